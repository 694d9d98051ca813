#include "diagnosis/parameters/cause.hpp"

#include <algorithm>
#include <cmath>

#include "measurement/functions.hpp"

namespace mase::inline parameters {
namespace {

/// The terminal that the records give a tap; failing that, a regulator's output or a transformer's input.
int tapped_terminal(const AreaModel& model, ElementIndex element) {
  const auto terminals = model.network.terminals_of(element);
  for (int t = 0; t < std::ssize(terminals); ++t) {
    if (tap_channel(model, element, t).valid()) return t;
  }
  for (int t = 0; t < std::ssize(terminals); ++t) {
    if (terminals[t].tap != 1) return t;
  }
  return model.network.elements[element].kind == ElementKind::regulator ? 1 : 0;
}

void add_element(const AreaModel& model, AreaIndex area, ElementIndex element,
                 std::vector<PossibleCause>& causes) {
  const Network& network = model.network;
  const auto add = [&](CauseKind kind, int choice = 0) {
    causes.push_back({area, kind, element.value(), choice});
  };
  switch (network.elements[element].kind) {
    case ElementKind::line:
      add(CauseKind::impedance);
      if (!network.balanced) add(CauseKind::length);
      break;
    case ElementKind::transformer:
    case ElementKind::regulator:
      add(CauseKind::tap, tapped_terminal(model, element));
      if (network.balanced) add(CauseKind::impedance);
      break;
    case ElementKind::capacitor:
      if (network.primitive_of(element).paths > 0) break;
      add(CauseKind::state, 0);
      add(CauseKind::state, 1);
      break;
    default:
      break;
  }
}

}  // namespace

ChannelIndex tap_channel(const AreaModel& model, ElementIndex element, int terminal) {
  for (int c = model.readings; c < model.channels.count(); ++c) {
    const Channel& channel = model.channels[ChannelIndex(c)];
    if (channel.quantity == Quantity::tap && channel.element() == element && channel.terminal == terminal)
      return ChannelIndex(c);
  }
  return {};
}

std::optional<PossibleCause> paired_with(const AreaModel& model, const PossibleCause& cause) {
  if (cause.kind != CauseKind::meter_scale && cause.kind != CauseKind::meter_offset) return {};
  Channel other = model.channels[ChannelIndex(cause.target)];
  if (!is_power(other.quantity)) return {};
  other.quantity =
      other.quantity == Quantity::active_power ? Quantity::reactive_power : Quantity::active_power;
  const auto found = std::ranges::find(model.channels, other);
  if (found == model.channels.end()) return {};
  return PossibleCause{cause.area, CauseKind::meter_scale, static_cast<int>(found - model.channels.begin())};
}

Leg turned_leg(const Network& network, const Leg& leg, int steps) {
  Leg turned = leg;
  for (NodeIndex* node : {&turned.from, &turned.to}) {
    if (!network.is_phase_node(*node)) continue;
    *node = network.find_node(network.nodes[*node].bus, (network.nodes[*node].number - 1 + steps) % 3 + 1);
    if (!node->valid()) return {};
  }
  return turned;
}

std::vector<PossibleCause> lasting_causes(const AreaModel& model, AreaIndex area, int snapshots) {
  const Network& network = model.network;
  std::vector<PossibleCause> causes;
  for (const ElementIndex element : network.elements.indices()) add_element(model, area, element, causes);
  for (const DeviceIndex d : network.devices.indices()) {
    if (network.devices[d].leg_count != 1) continue;
    for (const int steps : {1, 2}) {
      if (turned_leg(network, network.legs[network.devices[d].first_leg], steps).from.valid())
        causes.push_back({area, CauseKind::phase, d.value(), steps});
    }
  }
  for (int c = 0; c < model.readings && snapshots > 1; ++c) {
    // A voltage varies too little to tell an offset from a scale error.
    const Quantity quantity = model.channels[ChannelIndex(c)].quantity;
    if (!is_angle(quantity)) causes.push_back({area, CauseKind::meter_scale, c});
    if (quantity != Quantity::voltage) causes.push_back({area, CauseKind::meter_offset, c});
  }
  std::ranges::sort(causes);
  return causes;
}

double meter_factor(double scale_error) {
  constexpr double kLeast = 1e-3;
  return std::copysign(std::max(std::abs(1 + scale_error), kLeast), 1 + scale_error);
}

// Undoing it adds g of the estimate, and makes the meter's own part of its residual's variance f^2 times as
// large.
double share_of_scale_error(double scale_error, double leverage) {
  const double factor = meter_factor(scale_error);
  return scale_error / std::sqrt(leverage + (1 - leverage) * factor * factor);
}

// The estimate follows a reading by K, so the reading stands at 1 + (1 - K) share of it before, and at
// 1 - K share after.
double scale_error_after(double scale_error, double share, double leverage) {
  return meter_factor(scale_error) * (1 + (1 - leverage) * share) / meter_factor(-leverage * share) - 1;
}

}  // namespace mase::inline parameters
