#include <algorithm>
#include <cmath>
#include <map>

#include "load_flow/load_flow.hpp"

namespace mase::inline load_flow {
namespace {

constexpr double kMargin = 1e-6;

struct Machine {
  LegIndex leg;
  const Device* device = nullptr;

  [[nodiscard]] double within_limits(double vars) const {
    return std::max(std::min(vars, device->most_vars), device->least_vars);
  }
};

/// The first machine holds the voltage for all. Returns whether anything changed.
bool review_node(AreaState& area, std::span<const Machine> machines, bool may_release) {
  Observations& observations = area.observations();
  const Solution& solution = area.estimate().solution;
  const Machine& holder = machines.front();

  const Complex v = solution.voltage(area.model().network.legs[holder.leg]);
  const auto vars_of = [&](const Machine& m) { return observations.assumed_power(m.leg).imag(); };
  const auto assume = [&](const Machine& m, double vars) {
    observations.set_assumed_power(m.leg, {observations.assumed_power(m.leg).real(), vars});
  };

  if (!observations.holds_voltage(holder.leg)) {
    const double excess = magnitude(v) / holder.device->held_volts - 1;
    const auto can_help = [&](const Machine& m) {
      return excess > 0 ? vars_of(m) < m.device->most_vars : vars_of(m) > m.device->least_vars;
    };
    const bool release = may_release && std::abs(excess) > kMargin && std::ranges::any_of(machines, can_help);
    if (release) observations.set_holds_voltage(holder.leg, true);
    return release;
  }

  const double vars = (v * std::conj(solution.current(holder.leg))).imag();
  const double negligible = kMargin * observations.scale_va(area.model(), holder.leg);
  double beyond = vars - holder.within_limits(vars);
  if (std::abs(beyond) <= negligible) return false;
  assume(holder, holder.within_limits(vars));
  for (const Machine& other : machines.subspan(1)) {
    const double wanted = vars_of(other) + beyond;
    assume(other, other.within_limits(wanted));
    beyond = wanted - vars_of(other);
  }
  if (beyond != 0) observations.set_holds_voltage(holder.leg, false);
  return true;
}

}  // namespace

LimitReview review_reactive_limits(AreaState& area, bool may_release, bool with_polyphase) {
  const Network& network = area.model().network;
  std::map<std::pair<NodeIndex, NodeIndex>, std::vector<Machine>> nodes;
  for (const Device& device : network.devices) {
    if (device.held_volts <= 0 || !device.in_service || (device.leg_count > 1 && !with_polyphase)) continue;
    for (const LegIndex leg : device.legs()) {
      if (area.observations().has_supply(leg))
        nodes[{network.legs[leg].from, network.legs[leg].to}].push_back({leg, &device});
    }
  }
  LimitReview review;
  for (const auto& [ends, machines] : nodes) {
    review.changed = review_node(area, machines, may_release) || review.changed;
    if (!area.observations().holds_voltage(machines.front().leg))
      review.limited_legs += static_cast<int>(machines.size());
  }
  return review;
}

}  // namespace mase::inline load_flow
