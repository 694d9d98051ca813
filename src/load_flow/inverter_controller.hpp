#pragma once

#include <vector>

#include "load_flow/dispatcher.hpp"
#include "load_flow/fixed_point.hpp"

namespace mase::inline load_flow {

/// Runs the volt-var and volt-watt controls.
///
/// Each inverter delivers what its curves give at a trial voltage u, and the network answers with the voltage
/// g(u). The controls have settled where the two agree. All ranks seek that point together, and each sets the
/// powers of the inverters that its areas hold.
class InverterController {
 public:
  /// The arguments must outlive it.
  InverterController(Estimator& estimator, const ControlPlan& plan, const PlanSites& sites);

  /// Forgets the voltages of earlier snapshots.
  void reset();

  /// Starts a snapshot, once the dispatcher has.
  void begin(const Demand& demand, const Dispatcher& dispatcher);

  /// For a network that has changed, so that earlier trials say nothing of it.
  void forget_steps() { search_ = {}; }

  /// One trial, given the estimator's solution; all ranks call it together. False once they have settled.
  bool act();

  /// Ends a snapshot that has a solution.
  void end();

 private:
  struct Running {
    Offer offer;
    double factor = 1;            ///< The demand's.
    std::vector<double> earlier;  ///< The sensed voltages of the snapshots in its window, pu.
    double mean_pu = 0;           ///< Of those; 0 if there are none.
  };

  [[nodiscard]] Complex output(std::size_t inverter, double sensed_pu) const;
  [[nodiscard]] bool has_settled() const;

  Estimator* estimator_;
  const ControlPlan* plan_;
  const PlanSites* sites_;
  std::vector<Running> running_;
  std::vector<double> trial_pu_;  ///< Empty while the inverters are at their own settings.
  std::vector<double> sensed_pu_;
  FixedPointSearch search_;
};

}  // namespace mase::inline load_flow
