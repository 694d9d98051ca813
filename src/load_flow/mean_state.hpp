#pragma once

#include <functional>
#include <vector>

#include "estimation/estimator.hpp"

namespace mase::inline load_flow {

/// The mean of several load flows, in this rank's areas. Voltages and the currents of branches are mean
/// phasors, but a phase's voltage has its mean magnitude, as a meter gives it. A leg has the current that
/// gives its mean power at that voltage, and a reading with Channel::mean_seconds has its mean value. All
/// else is as the last load flow left it.
class MeanState {
 public:
  /// The estimator must outlive it.
  explicit MeanState(Estimator& estimator) : estimator_(&estimator), sums_(estimator.areas().size()) {}

  /// Adds the areas' present estimates.
  void add();

  /// Calls `use` while the areas hold the mean in place of their estimates, and then starts a new mean.
  void show(const std::function<void()>& use);

 private:
  struct Sums {
    std::vector<Complex> phasors;
    Table<NodeIndex, double> volts;
    Table<LegIndex, Complex> powers;
    std::vector<double> readings;
    bool failed = false;
  };

  [[nodiscard]] AreaEstimate mean_of(const AreaState& area, const Sums& sums) const;

  Estimator* estimator_;
  std::vector<Sums> sums_;
  int count_ = 0;
};

}  // namespace mase::inline load_flow
