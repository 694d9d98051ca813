#pragma once

#include <string>
#include <string_view>

#include "estimation/area_model.hpp"
#include "measurement/functions.hpp"
#include "measurement/sites.hpp"
#include "measurement/words.hpp"

// One meter's id may serve several readings. These names tell them apart, alike in a whole network and in its
// areas, and before and after a consumer's phase is mended.

namespace mase::inline naming {

/// "load.mill leg 2", "bus.n1 node 1.0" or "line.head terminal 1 total".
inline std::string reading_place(const Network& network, const Channel& channel) {
  const bool is_total = channel.phase == Channel::kAll;
  if (channel.site == Site::device) {
    const LegIndex leg = leg_of(network, channel);
    return std::string(network.device_names[channel.device()]) +
           (leg.valid() ? " leg " + std::to_string(is_total ? 1 : channel.phase + 1) : " total");
  }
  const std::string nodes =
      is_total ? " total"
               : " node " + std::to_string(channel.phase) + '.' + std::to_string(channel.reference);
  if (channel.site == Site::bus || is_voltage(channel.quantity))
    return "bus." + std::string(network.bus_names[bus_of(network, channel)]) + nodes;
  return std::string(network.element_names[channel.element()]) + " terminal " +
         std::to_string(channel.terminal + 1) + nodes;
}

/// The id alone, if there is no `place`.
inline std::string reading_key(std::string_view id, Quantity quantity, const std::string& place) {
  return std::string(id) + (place.empty() ? "" : ' ' + std::string(quantity_name(quantity)) + ' ' + place);
}

inline std::string reading_key(const AreaModel& area, ChannelIndex c) {
  return reading_key(area.ids[c], area.channels[c].quantity, reading_place(area.network, area.channels[c]));
}

}  // namespace mase::inline naming
