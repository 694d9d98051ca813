// What totals, bus injections and currents say of the legs whose own powers are not read.
//
// Where they determine a power, it needs no pseudo-measurement. Where they give only a sum or a size, the
// pseudo-measurements are moved to agree with it: these then say how the sum divides, and cannot dispute it.

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

#include "estimation/leg_priors.hpp"
#include "estimation/observations.hpp"
#include "measurement/sites.hpp"

namespace mase::inline estimation {
namespace {

int part_read_by(const Channel& channel) {
  return channel.quantity == Quantity::active_power ? 0 : 1;
}

/// The leg's part in a difference between a sum and the models, in proportion to its sigma. Loads count by
/// their size, so that they all get one factor.
double yield_of(const Network& network, const Device& device, LegIndex leg, Complex power, int part) {
  constexpr double kLoadShare = 0.2;
  if (leg_size(network, device, leg) == 0) return free_sigma(network, device);
  if (generates(network, device, leg)) return generation_sigma(network, device, leg, power, part);
  return kLoadShare * magnitude(power) + std::numeric_limits<float>::min();
}

bool has_source_at(const Network& network, BusIndex bus) {
  return std::ranges::any_of(network.sources, [&](const Source& source) {
    return network.terminals_of(source.element)[0].bus == bus;
  });
}

}  // namespace

/// Divides among `sharers_` what a channel reads of them all.
void Observations::share(const AreaModel& area, int channel, double sum, Clue clue) {
  const Network& network = area.network;
  const int part = part_read_by(area.channels[ChannelIndex(channel)]);
  const auto yield = [&](LegIndex leg) {
    return yield_of(network, network.devices[legs_[leg].device], leg, legs_[leg].expected, part);
  };
  std::erase_if(sharers_, [&](LegIndex leg) { return !legs_[leg].supplied; });
  for (const LegIndex leg : sharers_)
    sum -= as_reals(is_read(leg, part) ? &legs_[leg].metered : &legs_[leg].expected)[part];
  std::erase_if(sharers_, [&](LegIndex leg) { return is_read(leg, part) || legs_[leg].clues[part] > clue; });

  // An excluded reading, like a leg's own, keeps away the pseudo-measurement that it made needless.
  if (sharers_.size() == 1) legs_[sharers_[0]].clues[part] = Clue::determined;
  if (is_excluded(channel)) return;
  double yields = 0;
  for (const LegIndex leg : sharers_) yields += yield(leg);
  for (const LegIndex leg : sharers_) {
    LegState& state = legs_[leg];
    const double change = sum * yield(leg) / yields;
    if (part == 0 && state.expected.real() != 0 && state.clues[1] == Clue::none) {
      state.expected *= 1 + change / state.expected.real();
    } else {
      as_reals(&state.expected)[part] += change;
    }
    state.clues[part] = std::max(state.clues[part], clue);
    state.weights[part] = static_cast<float>(1 / samples_[channel].sigma);
  }
}

// A phase's injection is the sum of the legs on its node, unless some lie between phases: then only the sum
// over all phases is one of legs.
void Observations::share_injection(const AreaModel& area, int channel) {
  const Network& network = area.network;
  const Channel& read = area.channels[ChannelIndex(channel)];
  if (is_on_neutral(read) || has_source_at(network, read.bus())) return;
  sharers_.clear();
  for (const int d : bus_devices_[read.target]) {
    const Device& device = network.devices[DeviceIndex(d)];
    if (!device.in_service) continue;
    for (const LegIndex leg : device.legs()) sharers_.push_back(leg);
  }
  const auto is_between_phases = [&](LegIndex leg) {
    return network.is_phase_node(network.legs[leg].from) && network.is_phase_node(network.legs[leg].to);
  };
  double sum = samples_[channel].value;
  if (read.phase != Channel::kAll && std::ranges::any_of(sharers_, is_between_phases)) {
    InjectionSum& all = injections_[read.bus()];
    const int bit = 1 << read.phase;
    if ((all.phases & bit) != 0 || is_excluded(channel)) return;
    all = {all.value + sum, all.phases | bit};
    if (std::popcount(static_cast<unsigned>(all.phases)) < network.phase_nodes(read.bus()).size()) return;
    sum = all.value;
  } else if (read.phase != Channel::kAll) {
    const NodeIndex node = network.find_node(read.bus(), read.phase);
    std::erase_if(sharers_, [&](LegIndex leg) {
      return network.legs[leg].from != node && network.legs[leg].to != node;
    });
  }
  share(area, channel, sum, Clue::bus_share);
}

void Observations::follow_current(const AreaModel& area, LegIndex leg) {
  const Phasors& read = phasors_[leg];
  LegState& state = legs_[leg];
  const auto value = [&](Quantity quantity) { return read.values[static_cast<int>(quantity)]; };
  const auto either = [](double first, double second) { return std::isnan(first) ? second : first; };
  const double volts = either(value(Quantity::voltage), area.network.devices[state.device].rated_volts);
  const double size = either(value(Quantity::apparent_power), volts * std::abs(value(Quantity::current)));
  const double lag =
      either(value(Quantity::power_angle), value(Quantity::voltage_angle) - value(Quantity::current_angle));
  const bool has_power = is_read(leg, 0) || is_read(leg, 1);
  if (!std::isnan(size) && !(has_power && std::isnan(lag))) {
    state.expected = std::polar(std::abs(size), either(lag, std::arg(state.expected)));
    state.clues[0] = state.clues[1] = Clue::device_share;
  }
  if (read.has_angle && (read.has_size || has_power)) state.clues[0] = state.clues[1] = Clue::determined;
}

void Observations::follow_currents(const AreaModel& area) {
  Phasors unread;
  std::ranges::fill(unread.values, kNaN);
  phasors_.assign(legs_.size(), unread);
  for (int c = 0; c < area.readings; ++c) {
    const Channel& channel = area.channels[ChannelIndex(c)];
    if (channel.site != Site::device || std::isnan(samples_[c].value) || is_cut_off(c)) continue;
    const Quantity quantity = channel.quantity;
    const double value = is_excluded(c) ? kNaN : rows_[c].value;
    const Device& device = area.network.devices[channel.device()];
    if (const LegIndex leg = leg_of(area.network, channel); leg.valid()) {
      Phasors& read = phasors_[leg];
      read.has_size = read.has_size || quantity == Quantity::current || quantity == Quantity::apparent_power;
      read.has_angle =
          read.has_angle || quantity == Quantity::power_angle || quantity == Quantity::current_angle;
      if (!is_excluded(c)) read.values[static_cast<int>(quantity)] = value;
    } else if (quantity == Quantity::apparent_power) {
      for (const LegIndex each : device.legs())
        phasors_[each].values[static_cast<int>(quantity)] = value / device.leg_count;
    }
  }
  for (const LegIndex leg : legs_.indices()) follow_current(area, leg);
}

// From the particular to the general: a leg's own current, its device's total, its bus's injection.
void Observations::find_clues(const AreaModel& area) {
  const Network& network = area.network;
  const auto is_whole = [](const LegState& leg) {
    return !std::isnan(leg.metered.real() + leg.metered.imag());
  };
  if (!has_clues_ || std::ranges::all_of(legs_, is_whole)) return;
  follow_currents(area);
  if (injections_.empty()) {
    bus_devices_.assign(network.buses.count(), network.devices.count(),
                        [&](int d) { return network.devices[DeviceIndex(d)].bus.value(); });
  }
  for (const Quantity quantity : {Quantity::active_power, Quantity::reactive_power}) {
    injections_.assign(network.buses.size(), {});
    for (const Site site : {Site::device, Site::bus}) {
      for (int c = 0; c < area.readings; ++c) {
        const Channel& channel = area.channels[ChannelIndex(c)];
        if (channel.quantity != quantity || channel.site != site || std::isnan(samples_[c].value) ||
            is_cut_off(c))
          continue;
        if (site == Site::bus) share_injection(area, c);
        if (site == Site::bus || leg_of(network, channel).valid()) continue;
        sharers_.clear();
        for (const LegIndex leg : network.devices[channel.device()].legs()) sharers_.push_back(leg);
        share(area, c, samples_[c].value, Clue::device_share);
      }
    }
  }
}

}  // namespace mase::inline estimation
