#pragma once

#include <span>
#include <vector>

#include "estimation/estimator.hpp"
#include "load_flow/control_plan.hpp"
#include "load_flow/plan_sites.hpp"

namespace mase::inline load_flow {

/// Runs a network's regulator and capacitor controls on an estimator with flows. Each rank senses what its
/// areas hold; all take the same decisions, and each moves its own levers. If there are any, the estimator
/// must have no settings channels.
class Controller {
 public:
  Controller(Estimator& estimator, ControlPlan plan);

  [[nodiscard]] const ControlPlan& plan() const { return plan_; }
  [[nodiscard]] const PlanSites& sites() const { return sites_; }

  /// Of each lever: the tap's ratio, or the capacitor's steps that are on.
  [[nodiscard]] std::span<const double> positions() const { return positions_; }

  /// Returns every lever to where the network file has it.
  void reset();

  /// Starts a load flow: the capacitors that earlier ones opened have had time to discharge.
  void begin();

  /// One control iteration at the estimator's solution; all ranks call it together. Returns whether any
  /// control acted.
  bool act(double hour);

  /// Gives a whole network the present positions.
  void copy_to(Network& network) const;

 private:
  struct Sensed;

  [[nodiscard]] Sensed sense() const;
  void move(int lever, double position);
  void set(Network& network, ElementIndex element, int lever) const;

  Estimator* estimator_;
  ControlPlan plan_;
  PlanSites sites_;
  std::vector<double> positions_;
  std::vector<char> reversed_;  ///< For each regulator control.
  std::vector<char> opened_;    ///< For each lever: a capacitor that this load flow has opened.
};

}  // namespace mase::inline load_flow
