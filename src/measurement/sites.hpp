#pragma once

#include <algorithm>

#include "measurement/channel.hpp"
#include "network/network.hpp"

// Where in a network a channel reads.

namespace mase::inline measurement {

/// The first terminal's for an element as a whole.
inline BusIndex bus_of(const Network& network, const Channel& channel) {
  if (channel.site == Site::bus) return channel.bus();
  if (channel.site == Site::device) return network.devices[channel.device()].bus;
  return network.terminals_of(channel.element())[std::max<int>(channel.terminal, 0)].bus;
}

/// None unless the channel is on a single leg of a device, as is the total of a device that has only one.
inline LegIndex leg_of(const Network& network, const Channel& channel) {
  if (channel.site != Site::device) return {};
  const Device& device = network.devices[channel.device()];
  if (channel.phase != Channel::kAll) return device.first_leg + channel.phase;
  return device.leg_count == 1 ? device.first_leg : LegIndex();
}

/// Its voltage is then near the earth's, with supply or without.
constexpr bool is_on_neutral(const Channel& channel) {
  return channel.site != Site::device && channel.phase >= kNeutral;
}

}  // namespace mase::inline measurement
