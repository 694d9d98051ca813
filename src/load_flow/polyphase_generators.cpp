#include "load_flow/polyphase_generators.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

namespace mase::inline load_flow {
namespace {

/// The load flow's own tolerance.
constexpr double kHeldPerUnit = 1e-7;
constexpr int kMostNewtonSteps = 60;

/// Steps after which slopes that have not led to the answer are measured anew.
constexpr int kStepsForSlopes = 10;
constexpr int kMostHalvings = 4;

/// A trial must move the voltage far more than the error of a solution. On a stiff bus it grows until it
/// does.
constexpr double kVisiblePerUnit = 1e-4;
constexpr double kTrialShare = 0.01;
constexpr double kTrialGrowth = 10;
constexpr int kMostTrials = 8;

/// Generators on one bus have the same slopes. This much of its own, added to each, makes them share the vars
/// if their set points agree, and else sends them to their limits.
constexpr double kOwnSlopeShare = 1e-4;

bool is_polyphase_holder(const Device& device) {
  return device.held_volts > 0 && device.leg_count > 1;
}

/// A generator of one leg may have left its voltage to a polyphase one on the same nodes, which now lets go.
void return_to_single_legs(AreaState& area, std::set<std::pair<NodeIndex, NodeIndex>> released) {
  const Network& network = area.model().network;
  for (const Device& device : network.devices) {
    if (device.held_volts <= 0 || device.leg_count != 1 || !device.in_service) continue;
    const Leg& leg = network.legs[device.first_leg];
    if (released.erase({leg.from, leg.to}) > 0) area.observations().set_holds_voltage(device.first_leg, true);
  }
}

}  // namespace

PolyphaseGenerators::PolyphaseGenerators(Estimator& estimator, bool with_limits)
    : estimator_(&estimator), with_limits_(with_limits) {
  for (const AreaState& area : estimator.areas())
    exist_ = exist_ || std::ranges::any_of(area.model().network.devices, is_polyphase_holder);
  exist_ = estimator.communicator().any(exist_);
}

void PolyphaseGenerators::begin() {
  active_ = false;
  generators_.clear();
}

void PolyphaseGenerators::take_over(bool solved) {
  std::vector<Generator> mine;
  for (int a = 0; a < std::ssize(estimator_->areas()); ++a) {
    AreaState& area = estimator_->areas()[a];
    const Network& network = area.model().network;
    const Solution& solution = area.estimate().solution;
    Observations& observations = area.observations();
    std::set<std::pair<NodeIndex, NodeIndex>> released;
    for (const DeviceIndex d : network.devices.indices()) {
      const Device& device = network.devices[d];
      if (!is_polyphase_holder(device) || !device.in_service) continue;
      Generator generator{estimator_->first_area() + a, d};
      if (with_limits_) {
        generator.least_vars = device.least_vars;
        generator.most_vars = device.most_vars;
      }
      bool supplied = false;
      for (const LegIndex leg : device.legs()) {
        const Leg& ends = network.legs[leg];
        const Complex power = solved ? solution.voltage(ends) * std::conj(solution.current(leg))
                                     : observations.assumed_power(leg);
        generator.vars += power.imag() / device.leg_count;
        generator.trial_vars =
            kTrialShare * std::max(observations.scale_va(area.model(), leg), magnitude(power));
        supplied = supplied || observations.has_supply(leg);
        if (observations.holds_voltage(leg)) released.emplace(ends.from, ends.to);
        observations.set_holds_voltage(leg, false);
      }
      if (supplied) mine.push_back(generator);
    }
    if (!released.empty()) return_to_single_legs(area, std::move(released));
  }
  generators_ = estimator_->communicator().gather(mine);
  const int count = static_cast<int>(generators_.size());
  for (int g = 0; g < count; ++g)
    set_vars(g, std::clamp(generators_[g].vars, generators_[g].least_vars, generators_[g].most_vars));
  slopes_ = Dense(count, count);
  active_ = true;
}

void PolyphaseGenerators::set_vars(int generator, double vars) {
  generators_[generator].vars = vars;
  const int place = estimator_->place_of(generators_[generator].area);
  if (place < 0) return;
  AreaState& area = estimator_->areas()[place];
  for (const LegIndex leg : area.model().network.devices[generators_[generator].device].legs())
    area.observations().set_assumed_power(leg, {area.observations().assumed_power(leg).real(), vars});
}

void PolyphaseGenerators::measure() {
  std::vector<double> mine;
  for (const Generator& generator : generators_) {
    const int place = estimator_->place_of(generator.area);
    if (place < 0) continue;
    const AreaState& area = estimator_->areas()[place];
    const Network& network = area.model().network;
    const Device& device = network.devices[generator.device];
    double volts = 0;
    for (const LegIndex leg : device.legs())
      volts += magnitude(area.estimate().solution.voltage(network.legs[leg]));
    mine.push_back(volts / (device.leg_count * device.held_volts) - 1);
  }
  excess_ = estimator_->communicator().gather(mine);
}

bool PolyphaseGenerators::is_at_limit(int generator) const {
  const Generator& g = generators_[generator];
  return excess_[generator] > 0 ? g.vars >= g.most_vars : g.vars <= g.least_vars;
}

int PolyphaseGenerators::limited_legs() const {
  int legs = 0;
  for (int g = 0; g < std::ssize(generators_); ++g) {
    const int place = estimator_->place_of(generators_[g].area);
    if (place >= 0 && is_at_limit(g))
      legs += estimator_->areas()[place].model().network.devices[generators_[g].device].leg_count;
  }
  return legs;
}

// The trial delivers more vars, which leads away from a collapse. It stays in place until the next step.
bool PolyphaseGenerators::find_slopes(int generator, const std::function<bool()>& solve) {
  Generator& g = generators_[generator];
  const std::vector<double> before = excess_;
  const double vars = g.vars;
  for (int trial = 1;; ++trial) {
    set_vars(generator, vars - g.trial_vars);
    if (!solve()) return false;
    measure();
    if (std::abs(excess_[generator] - before[generator]) > kVisiblePerUnit || trial == kMostTrials) break;
    g.trial_vars *= kTrialGrowth;
  }
  for (int k = 0; k < slopes_.rows(); ++k) slopes_(k, generator) = (before[k] - excess_[k]) / g.trial_vars;
  g.stiffness = 1 / std::abs(slopes_(generator, generator));
  return std::isfinite(g.stiffness);
}

// Those that the step would take beyond a limit stop there, and the step of the rest is found again.
std::vector<double> PolyphaseGenerators::newton_step(std::vector<int> free) const {
  std::vector<double> step(generators_.size());
  std::vector<double> excess = excess_;
  for (std::size_t before = 0; before != free.size() && !free.empty();) {
    before = free.size();
    const int count = static_cast<int>(free.size());
    Dense scaled(count, count);
    for (int c = 0; c < count; ++c) {
      for (int r = 0; r < count; ++r)
        scaled(r, c) = slopes_(free[r], free[c]) * generators_[free[c]].stiffness;
      scaled(c, c) *= 1 + kOwnSlopeShare;
    }
    const Dense inverse = pseudo_inverse(scaled);
    for (int r = 0; r < count; ++r) {
      step[free[r]] = 0;
      for (int c = 0; c < count; ++c)
        step[free[r]] -= inverse(r, c) * excess[free[c]] * generators_[free[r]].stiffness;
    }
    std::erase_if(free, [&](int k) {
      const Generator& g = generators_[k];
      const double allowed = std::clamp(step[k], g.least_vars - g.vars, g.most_vars - g.vars);
      if (allowed == step[k]) return false;
      step[k] = allowed;
      add_multiple(excess, allowed, slopes_.column(k));
      return true;
    });
  }
  return step;
}

bool PolyphaseGenerators::take_step(std::vector<double> step, const std::function<bool()>& solve) {
  const std::vector<Generator> from = generators_;
  const int count = static_cast<int>(from.size());
  for (int halvings = 0;; ++halvings) {
    for (int k = 0; k < count; ++k) {
      // A step to a limit must end exactly on it.
      const Generator& g = from[k];
      set_vars(k, step[k] >= g.most_vars - g.vars    ? g.most_vars
                  : step[k] <= g.least_vars - g.vars ? g.least_vars
                                                     : g.vars + step[k]);
    }
    if (solve()) break;
    if (halvings == kMostHalvings) return false;
    for (double& vars : step) vars /= 2;
  }

  // Broyden's update: the least change of the slopes, each scaled by its stiffness, that explains this step.
  std::vector<double> surprise(count);
  add_multiple(surprise, -1, excess_);
  measure();
  add_multiple(surprise, 1, excess_);
  std::vector<double> weights(count);
  for (int k = 0; k < count; ++k) {
    add_multiple(surprise, -step[k], slopes_.column(k));
    if (from[k].stiffness > 0) weights[k] = step[k] / squared(from[k].stiffness);
  }
  const double length = dot(weights, step);
  for (int k = 0; k < count && length > 0; ++k)
    add_multiple(slopes_.column(k), weights[k] / length, surprise);
  return true;
}

bool PolyphaseGenerators::settle(const std::function<bool()>& solve) {
  measure();
  for (int steps = 1; steps <= kMostNewtonSteps; ++steps) {
    std::vector<int> free;
    for (int g = 0; g < std::ssize(generators_); ++g) {
      if (!is_at_limit(g)) free.push_back(g);
    }
    if (std::ranges::all_of(free, [&](int g) { return std::abs(excess_[g]) < kHeldPerUnit; })) return true;
    for (const int g : free) {
      const bool is_due = generators_[g].stiffness == 0 || steps % kStepsForSlopes == 0;
      if (is_due && !find_slopes(g, solve)) return false;
    }
    if (!take_step(newton_step(free), solve)) return false;
  }
  return false;
}

}  // namespace mase::inline load_flow
