#pragma once

#include <span>
#include <vector>

#include "estimation/area_solver.hpp"
#include "load_flow/controller.hpp"
#include "load_flow/dispatcher.hpp"
#include "load_flow/inverter_controller.hpp"
#include "load_flow/polyphase_generators.hpp"

namespace mase::inline load_flow {

struct LoadFlowOptions {
  bool reactive_limits = true;  ///< A generator that cannot hold its voltage stays at its limit.
};

struct LoadFlowOutcome {
  Outcome outcome;  ///< With the iterations of all solutions; not converged also if `hunting`.
  int solutions = 0;
  int limited_legs = 0;  ///< Of generators at a reactive limit.
  bool hunting = false;  ///< The controls or the limits never settled.
};

/// A load flow is an estimate without readings: the load model then gives as many equations as there are
/// unknowns, J is zero, and Gauss-Newton is Newton's method. Afterwards each area's AreaEstimate::readings
/// hold the true value of its channels.
///
/// Three loops stand around that solution, each settled before the next acts: the generators that hold a
/// voltage, the inverters' controls, and the regulators and capacitors.
class LoadFlow {
 public:
  /// An empty ControlPlan turns the controls off. The estimator must outlive the load flow.
  LoadFlow(Estimator& estimator, ControlPlan controls, LoadFlowOptions options = {});
  LoadFlow(const LoadFlow&) = delete;
  LoadFlow& operator=(const LoadFlow&) = delete;

  /// Fixes taps and states: samples as Estimator::load() takes them, of which only the settings count.
  void fix_settings(std::span<const Sample> samples);

  /// Solves, from the state, the controls' positions and the batteries' charge that the last run left. All
  /// ranks call it together.
  LoadFlowOutcome run(const Demand& demand);

  /// Makes the next run the same as a first one.
  void reset();

  [[nodiscard]] const Controller& controller() const { return controller_; }

  /// The value of each of lever_channels().
  [[nodiscard]] std::vector<double> settings() const;

  /// False if a capacitor is on with other steps than the network file's, which its status cannot tell.
  [[nodiscard]] bool settings_tell_all() const;

 private:
  using Start = SolveOptions::Start;

  void load(const Demand& demand);

  // Each returns whether it ended with a solution, and otherwise leaves the reason in `result`.
  bool solve_once(Start start, LoadFlowOutcome& result);
  bool solve(Start start, LoadFlowOutcome& result);
  bool settle_limits(Start start, LoadFlowOutcome& result);
  bool settle_generators(Start start, LoadFlowOutcome& result);
  bool settle_inverters(Start start, LoadFlowOutcome& result);

  Estimator* estimator_;
  Controller controller_;
  Dispatcher dispatcher_;
  InverterController inverters_;
  PolyphaseGenerators polyphase_;
  LoadFlowOptions options_;
  std::vector<Sample> samples_;
  bool fresh_ = true;
};

struct LimitReview {
  bool changed = false;  ///< The load flow must be solved again.
  int limited_legs = 0;
};

/// Keeps the generators that hold a voltage within their reactive limits, given a solved load flow. Those on
/// one node help each other; once all are at a limit, the voltage goes free. With `may_release` they take it
/// up again when it has crossed to the other side of its set point. Generators of several legs count only
/// `with_polyphase`, and then leg by leg.
LimitReview review_reactive_limits(AreaState& area, bool may_release, bool with_polyphase);

}  // namespace mase::inline load_flow
