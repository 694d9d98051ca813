#include "load_flow/load_flow.hpp"

#include <algorithm>

namespace mase::inline load_flow {
namespace {

/// A network file's own limit is often too low for the feeder that it describes.
constexpr int kLeastControlIterations = 100;
constexpr int kMostLimitRounds = 50;

/// Inverters on steep curves took up to 50 rounds on random weak feeders, and mostly under 10.
constexpr int kMostInverterRounds = 200;

/// Later rounds only add limits, so that generators cannot take turns for ever.
constexpr int kReleasingRounds = 20;

constexpr double kTolerancePerUnit = 1e-7;

/// Least squares also converge where the equations have no solution, but J then stays above this.
constexpr double kUnmet = 1e-6;

}  // namespace

LoadFlow::LoadFlow(Estimator& estimator, ControlPlan controls, LoadFlowOptions options)
    : estimator_(&estimator),
      controller_(estimator, std::move(controls)),
      dispatcher_(estimator, controller_.plan(), controller_.sites()),
      inverters_(estimator, controller_.plan(), controller_.sites()),
      polyphase_(estimator, options.reactive_limits),
      options_(options) {
  for (const AreaState& area : estimator.areas())
    samples_.resize(samples_.size() + area.model().channels.size());
}

void LoadFlow::fix_settings(std::span<const Sample> samples) {
  std::size_t k = 0;
  for (const AreaState& area : estimator_->areas()) {
    for (const Channel& channel : area.model().channels) {
      if (is_setting(channel.quantity)) samples_[k] = samples[k];
      ++k;
    }
  }
}

void LoadFlow::reset() {
  controller_.reset();
  dispatcher_.reset();
  inverters_.reset();
  fresh_ = true;
}

void LoadFlow::load(const Demand& demand) {
  estimator_->load(samples_, demand.hour, PseudoPolicy::load_flow);
  if (!demand.factor && !demand.leg_power) return;
  for (AreaState& area : estimator_->areas()) {
    const Network& network = area.model().network;
    Observations& observations = area.observations();
    for (const DeviceIndex device : network.devices.indices()) {
      const Device& own = network.devices[device];
      const double factor = demand.factor_of(network, device);
      for (const LegIndex leg : own.legs()) {
        Complex power = factor * observations.assumed_power(leg);
        if (demand.leg_power)
          power = demand.leg_power(network.device_names[device], own, leg - own.first_leg, power);
        observations.set_assumed_power(leg, power);
      }
    }
  }
}

bool LoadFlow::solve_once(Start start, LoadFlowOutcome& result) {
  if (start != Start::present) dispatcher_.set_sources();
  const int earlier = result.outcome.iterations;
  result.outcome = estimator_->solve({.start = start, .tolerance_pu = kTolerancePerUnit});
  result.outcome.iterations += earlier;
  ++result.solutions;
  if (!(result.outcome.objective < kUnmet)) result.outcome.status = Status::not_converged;
  return result.outcome.status != Status::not_converged;
}

// Newton's method finds only a solution near its start. On a large grid, whose angles spread over 100
// degrees, that may be the state that the file stores and not the flat one. The flat one still goes first, as
// a stale state can lead to a solution at collapsed voltages.
bool LoadFlow::solve(Start start, LoadFlowOutcome& result) {
  if (solve_once(start, result)) return true;
  if (start != Start::cold && solve_once(Start::cold, result)) return true;
  if (controller_.plan().operation.stored_voltages.empty()) return false;
  dispatcher_.use_other_start();
  if (solve_once(Start::cold, result)) return true;
  dispatcher_.use_other_start();
  return false;
}

bool LoadFlow::settle_limits(Start start, LoadFlowOutcome& result) {
  for (int round = 0; round < kMostLimitRounds; ++round) {
    if (!solve(round == 0 ? start : Start::present, result)) return false;
    if (polyphase_.is_active() && !polyphase_.settle([&] { return solve(Start::present, result); })) {
      result.hunting = result.outcome.status != Status::not_converged;
      return false;
    }
    if (!options_.reactive_limits) return true;

    bool changed = false;
    int limited = 0;
    for (AreaState& area : estimator_->areas()) {
      const LimitReview review =
          review_reactive_limits(area, round < kReleasingRounds, !polyphase_.is_active());
      changed = changed || review.changed;
      limited += review.limited_legs;
    }
    result.limited_legs = estimator_->communicator().sum(std::vector{limited + polyphase_.limited_legs()});
    if (!estimator_->communicator().any(changed)) return true;
  }
  result.hunting = true;
  return false;
}

// Each leg of a polyphase generator first holds its own voltage. That needs no guess of its vars, without
// which the network may have no solution, and it is the answer already where the phases are balanced.
bool LoadFlow::settle_generators(Start start, LoadFlowOutcome& result) {
  const bool solved = settle_limits(start, result);
  if (polyphase_.is_active() || !polyphase_.exist()) return solved;
  result.hunting = false;
  polyphase_.take_over(solved);
  return settle_limits(solved ? Start::present : Start::cold, result);
}

bool LoadFlow::settle_inverters(Start start, LoadFlowOutcome& result) {
  inverters_.forget_steps();
  for (int round = 0; round < kMostInverterRounds; ++round) {
    if (!settle_generators(round == 0 ? start : Start::present, result)) return false;
    if (!inverters_.act()) return true;
  }
  result.hunting = true;
  return false;
}

LoadFlowOutcome LoadFlow::run(const Demand& demand) {
  load(demand);
  const bool sources_moved = dispatcher_.begin(demand);
  inverters_.begin(demand, dispatcher_);
  polyphase_.begin();
  controller_.begin();

  LoadFlowOutcome result;
  const int most = std::max(controller_.plan().controls.most_iterations, kLeastControlIterations);
  bool solved = settle_inverters(fresh_ || sources_moved ? Start::cold : Start::warm, result);
  for (int iteration = 1; solved && controller_.act(demand.hour); ++iteration) {
    result.hunting = iteration == most;
    solved = !result.hunting && settle_inverters(Start::warm, result);
  }
  fresh_ = !solved;
  if (!solved) result.outcome.status = Status::not_converged;
  dispatcher_.end(solved);
  if (solved) inverters_.end();

  // An area's outcome is its island's: one that has a solution keeps it, whatever happened to the others.
  for (AreaState& area : estimator_->areas()) {
    Outcome& outcome = area.estimate().outcome;
    if (result.hunting || (!solved && !(outcome.objective < kUnmet))) outcome.status = Status::not_converged;
  }
  return result;
}

std::vector<double> LoadFlow::settings() const {
  std::vector<double> values;
  for (const ControlPlan::Lever& lever : controller_.plan().levers) {
    const double position = controller_.positions()[values.size()];
    values.push_back(lever.is_tap() ? position : std::min(position, 1.0));
  }
  return values;
}

bool LoadFlow::settings_tell_all() const {
  const ControlPlan& plan = controller_.plan();
  for (std::size_t c = 0; c < plan.controls.capacitors.size(); ++c) {
    const CapacitorControl& control = plan.controls.capacitors[c];
    const double steps = controller_.positions()[plan.capacitor_levers[c]];
    if (steps != 0 && steps != (control.steps_on > 0 ? control.steps_on : control.step_count)) return false;
  }
  return true;
}

}  // namespace mase::inline load_flow
