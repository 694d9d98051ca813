#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "measurement/channel.hpp"
#include "network/network.hpp"

namespace mase::inline estimation {

using SharedBusIndex = Index<struct SharedBusTag>;
using SharedNodeIndex = Index<struct SharedNodeTag>;

enum class Level : std::uint8_t { substation, feeder, secondary };

constexpr std::string_view level_name(Level level) {
  return level == Level::substation ? "substation" : level == Level::feeder ? "feeder" : "secondary";
}

/// A bus that elements of several areas touch, or the EMF bus of a source.
struct SharedBus {
  SharedNodeIndex first_node;
  std::int32_t node_count = 0;
  double base_volts = 0;
  AreaIndex owner;
  std::int32_t holds_emf = 0;
};

struct SharedNode {
  SharedBusIndex bus;
  std::int32_t number = 0;
  Complex emf;  ///< On an EMF bus, the model's.
};

/// The only part of the network that every rank knows. Its size goes with the number of areas.
struct Boundaries {
  Table<SharedBusIndex, SharedBus> buses;
  Table<SharedNodeIndex, SharedNode> nodes;
  Names<SharedBusIndex> names;

  void serialize(auto& archive) { archive(buses, nodes, names); }
};

/// One area's elements, devices and channels, numbered within the area.
struct AreaModel {
  std::string name;
  Level level = Level::feeder;

  /// The area's own buses come first, then EMF buses and the other areas' buses that its elements touch.
  /// Devices name load shapes by their place in the whole network; `network.shapes` is empty.
  Network network;
  std::int32_t own_buses = 0;
  std::int32_t own_nodes = 0;
  Table<BusIndex, SharedBusIndex> shared;  ///< None for a bus that is not shared.

  /// Readings first, then settings. A voltage is always a bus's or a device's, never an element's.
  Table<ChannelIndex, Channel> channels;
  std::int32_t readings = 0;
  Names<ChannelIndex> ids;

  void serialize(auto& archive) {
    Network& n = network;
    archive(name, level, own_buses, own_nodes, shared, channels, readings, ids);
    archive(n.balanced, n.buses, n.nodes, n.primitives, n.elements, n.terminals, n.conductors, n.devices,
            n.legs, n.responses, n.sources, n.tap_changers, n.bus_names, n.element_names, n.device_names);
  }
};

/// The shared buses of other areas that the area's elements connect to in their present state.
std::vector<SharedBusIndex> connected_neighbours(const AreaModel& area, const Boundaries& boundaries);

}  // namespace mase::inline estimation
