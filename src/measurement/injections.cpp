#include "measurement/injections.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "measurement/functions.hpp"

namespace mase::inline measurement {
namespace {

using NodesByChannel = std::map<ChannelIndex, std::vector<NodeIndex>>;

bool is_injection(const Channel& channel) {
  return channel.site == Site::bus && (adds_up(channel.quantity) || channel.quantity == Quantity::current);
}

/// The channels that read an injection where nothing could draw it, with their nodes.
NodesByChannel find_unexplained(const Network& network, const Table<ChannelIndex, Channel>& channels) {
  if (std::ranges::none_of(channels, is_injection)) return {};
  Table<NodeIndex, char> draws(network.nodes.size());
  Table<DeviceIndex, char> is_switched(network.devices.size());
  for (const Channel& channel : channels) {
    if (channel.quantity == Quantity::status && channel.site == Site::device)
      is_switched[channel.device()] = 1;
  }
  for (const DeviceIndex d : network.devices.indices()) {
    if (!network.devices[d].in_service && is_switched[d] == 0) continue;
    for (const LegIndex leg : network.devices[d].legs()) {
      for (const NodeIndex node : {network.legs[leg].from, network.legs[leg].to}) {
        if (node.valid()) draws[node] = 1;
      }
    }
  }
  for (const Source& source : network.sources) {
    for (const Conductor& conductor : network.conductors_of(source.element, 0)) {
      if (conductor.node.valid()) draws[conductor.node] = 1;
    }
  }
  NodesByChannel found;
  for (const ChannelIndex c : channels.indices()) {
    const Channel& channel = channels[c];
    if (!is_injection(channel)) continue;
    std::vector<NodeIndex> nodes;
    for (const NodeIndex node : network.phase_nodes(channel.bus())) {
      if (channel.phase == Channel::kAll || channel.phase == network.nodes[node].number)
        nodes.push_back(node);
    }
    if (std::ranges::none_of(nodes, [&](NodeIndex node) { return draws[node] != 0; }))
      found[c] = std::move(nodes);
  }
  return found;
}

std::set<NodeIndex> find_loaded_nodes(NodesByChannel waiting, Readings& readings) {
  constexpr double kNoiseSigmas = 3;
  std::set<NodeIndex> loaded;
  const auto take = [&](const auto& draws_power) {
    std::erase_if(waiting, [&](const auto& entry) {
      if (!draws_power(entry.first)) return false;
      loaded.insert(entry.second.begin(), entry.second.end());
      return true;
    });
  };
  if (!readings.stream) take([](ChannelIndex) { return true; });
  std::vector<Sample> samples;
  for (int snapshot = 0; snapshot < std::ssize(readings.timestamps) && !waiting.empty(); ++snapshot) {
    samples.resize(readings.channels.size());
    readings.stream->read(snapshot, samples);
    take([&](ChannelIndex c) {
      return std::abs(samples[c.value()].value) > kNoiseSigmas * samples[c.value()].sigma;
    });
  }
  return loaded;
}

}  // namespace

void add_unrecorded_loads(Network& network, Readings& readings) {
  BusIndex last;
  for (const NodeIndex node : find_loaded_nodes(find_unexplained(network, readings.channels), readings)) {
    const BusIndex bus = network.nodes[node].bus;
    if (!last.valid()) network.responses.add({});
    if (std::exchange(last, bus) != bus) {
      network.devices.add({.bus = bus,
                           .first_leg = LegIndex(network.legs.size()),
                           .response = ResponseIndex(network.responses.size() - 1),
                           .rated_volts = network.buses[bus].base_volts});
      network.device_names.add("injection." + std::string(network.bus_names[bus]));
    }
    network.legs.add({node, network.find_node(bus, kNeutral), 0});
    ++network.devices.back().leg_count;
  }
}

}  // namespace mase::inline measurement
