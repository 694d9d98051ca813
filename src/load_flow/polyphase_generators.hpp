#pragma once

#include <functional>
#include <span>
#include <vector>

#include "estimation/estimator.hpp"
#include "support/dense.hpp"

namespace mase::inline load_flow {

/// The generators of several legs that hold a voltage: the mean of their legs', with the same vars on each.
///
/// A row of the estimator reads one leg, so it cannot say that. The vars q are therefore found outside it, by
/// Newton's method on the excess e(q) = mean |V| / set point - 1 of every generator that is not pressed
/// against a limit. The slopes de/dq come from one trial solution for each, and Broyden's update keeps them
/// fresh. All ranks call each function together, and take the same steps.
class PolyphaseGenerators {
 public:
  /// The estimator must outlive it.
  PolyphaseGenerators(Estimator& estimator, bool with_limits);

  [[nodiscard]] bool exist() const { return exist_; }

  /// Starts a snapshot, in which each leg holds its own voltage until take_over().
  void begin();

  /// Gives each generator's legs the mean of their vars: those of the solution if `solved`, else the assumed.
  void take_over(bool solved);
  [[nodiscard]] bool is_active() const { return active_; }

  /// From a solution. `solve` finds the next, and returns whether there is one. False if the generators do
  /// not settle.
  bool settle(const std::function<bool()>& solve);

  /// Of this rank's areas.
  [[nodiscard]] int limited_legs() const;

 private:
  struct Generator {
    AreaIndex area;
    DeviceIndex device;
    double vars = 0;  ///< Consumed by each leg, like the limits.
    double least_vars = -kInfinity;
    double most_vars = kInfinity;
    double trial_vars = 0;  ///< A change that should show in its voltage.
    double stiffness = 0;   ///< Vars for each pu of its own voltage; 0 while its slopes are unknown.
  };

  void set_vars(int generator, double vars);
  void measure();
  [[nodiscard]] bool is_at_limit(int generator) const;
  bool find_slopes(int generator, const std::function<bool()>& solve);
  [[nodiscard]] std::vector<double> newton_step(std::vector<int> free) const;
  bool take_step(std::vector<double> step, const std::function<bool()>& solve);

  Estimator* estimator_;
  bool with_limits_;
  bool exist_ = false;
  bool active_ = false;
  std::vector<Generator> generators_;  ///< Of all ranks.
  std::vector<double> excess_;
  Dense slopes_;
};

}  // namespace mase::inline load_flow
