#include "measurement/injections.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <map>
#include <set>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "measurement/floors.hpp"
#include "measurement/functions.hpp"

namespace mase::inline measurement {
namespace {

/// What the records connect to a node.
enum class Draws : std::uint8_t { nothing, between_phases, freely };

bool is_injection(const Channel& channel) {
  return channel.site == Site::bus && (adds_up(channel.quantity) || channel.quantity == Quantity::current);
}

double most_power(const Network& network, const Device& device) {
  double sum = 0;
  for (const LegIndex leg : device.legs())
    sum += credible_va(device, std::max(device.rated_va, magnitude(network.legs[leg].nominal_power)));
  return sum;
}

/// The injections that the records may fail to explain, and the statuses of devices that decide it.
class InjectionCheck {
 public:
  InjectionCheck(const Network& network, const Table<ChannelIndex, Channel>& channels)
      : network_(network), channels_(channels) {
    for (const ChannelIndex c : channels.indices()) {
      if (is_injection(channels[c])) injections_.push_back(c);
      if (channels[c].quantity == Quantity::status && channels[c].site == Site::device)
        statuses_[channels[c].device()] = c;
    }
    if (injections_.empty()) return;
    const Table<NodeIndex, Draws> least = connections([](ChannelIndex, bool) { return false; });
    for (const ChannelIndex c : injections_) {
      if (has_empty_node(least, c)) most_va_[channels[c].bus()] = 0;
    }
    std::erase_if(injections_, [&](ChannelIndex c) { return !most_va_.contains(channels[c].bus()); });
    for (const Device& device : network.devices) {
      if (const auto bus = most_va_.find(device.bus); bus != most_va_.end())
        bus->second += most_power(network, device);
    }
    for (const Source& source : network.sources)
      most_va_[network.terminals_of(source.element)[0].bus] = kInfinity;
  }

  /// Whether no further snapshot could add a node.
  [[nodiscard]] bool is_done() const { return injections_.empty(); }
  [[nodiscard]] const std::set<NodeIndex>& loaded() const { return loaded_; }

  /// Without samples, any injection may be other than zero, and any switched device in service.
  void look_at(std::span<const Sample> samples) {
    constexpr double kNoiseSigmas = 3;
    const Table<NodeIndex, Draws> draws = connections([&](ChannelIndex status, bool in_file) {
      if (samples.empty()) return true;
      return std::isnan(samples[status.value()].value) ? in_file : samples[status.value()].value != 0;
    });

    // A total also has the phases without a device, if those with one cannot account for it.
    for (const ChannelIndex c : injections_) {
      if (samples.empty() || !has_empty_node(draws, c)) continue;
      const Sample sample = samples[c.value()];
      if (std::abs(sample.value) > most_va_.at(channels_[c].bus()) + kNoiseSigmas * sample.sigma &&
          channels_[c].phase == Channel::kAll) {
        for (const NodeIndex node : nodes_of(c)) loaded_.insert(node);
      }
    }

    // Once a bus is known to lack a load, its legs between phases need not explain the other phases.
    for (const Draws most : {Draws::nothing, Draws::between_phases}) {
      for (const ChannelIndex c : injections_) {
        if (most_of(draws, c) != most || (most != Draws::nothing && !lacking_.contains(channels_[c].bus())))
          continue;
        if (!samples.empty() &&
            !(std::abs(samples[c.value()].value) > kNoiseSigmas * samples[c.value()].sigma))
          continue;
        for (const NodeIndex node : nodes_of(c)) loaded_.insert(node);
        if (!samples.empty()) lacking_.insert(channels_[c].bus());
      }
    }
    std::erase_if(injections_, [&](ChannelIndex c) {
      return std::ranges::all_of(nodes_of(c), [&](NodeIndex node) { return loaded_.contains(node); });
    });
  }

 private:
  [[nodiscard]] std::vector<NodeIndex> nodes_of(ChannelIndex c) const {
    std::vector<NodeIndex> nodes;
    for (const NodeIndex node : network_.phase_nodes(channels_[c].bus())) {
      if (channels_[c].phase == Channel::kAll || channels_[c].phase == network_.nodes[node].number)
        nodes.push_back(node);
    }
    return nodes;
  }

  [[nodiscard]] Draws most_of(const Table<NodeIndex, Draws>& draws, ChannelIndex c) const {
    Draws most = Draws::nothing;
    for (const NodeIndex node : nodes_of(c)) most = std::max(most, draws[node]);
    return most;
  }

  [[nodiscard]] bool has_empty_node(const Table<NodeIndex, Draws>& draws, ChannelIndex c) const {
    return std::ranges::any_of(nodes_of(c), [&](NodeIndex node) { return draws[node] == Draws::nothing; });
  }

  /// `is_on` takes a device's status channel, and its state in the file.
  [[nodiscard]] Table<NodeIndex, Draws> connections(
      const std::function<bool(ChannelIndex, bool)>& is_on) const {
    Table<NodeIndex, Draws> draws(network_.nodes.size());
    const auto connect = [&](NodeIndex node, NodeIndex other) {
      if (node.valid())
        draws[node] =
            std::max(draws[node], network_.is_phase_node(other) ? Draws::between_phases : Draws::freely);
    };
    for (const DeviceIndex d : network_.devices.indices()) {
      const Device& device = network_.devices[d];
      const auto status = statuses_.find(d);
      if (!(status == statuses_.end() ? device.in_service : is_on(status->second, device.in_service)))
        continue;
      for (const LegIndex leg : device.legs()) {
        connect(network_.legs[leg].from, network_.legs[leg].to);
        connect(network_.legs[leg].to, network_.legs[leg].from);
      }
    }
    for (const Source& source : network_.sources) {
      for (const Conductor& conductor : network_.conductors_of(source.element, 0))
        connect(conductor.node, kEarth);
    }
    return draws;
  }

  const Network& network_;
  const Table<ChannelIndex, Channel>& channels_;
  std::vector<ChannelIndex> injections_;
  std::map<DeviceIndex, ChannelIndex> statuses_;
  std::map<BusIndex, double> most_va_;  ///< Of the devices on each bus that may have an empty phase.
  std::set<BusIndex> lacking_;
  std::set<NodeIndex> loaded_;
};

std::set<NodeIndex> find_loaded_nodes(const Network& network, Readings& readings) {
  InjectionCheck check(network, readings.channels);
  if (check.is_done()) return {};
  if (!readings.stream) {
    check.look_at({});
    return check.loaded();
  }
  std::vector<Sample> samples(readings.channels.size());
  for (int snapshot = 0; snapshot < std::ssize(readings.timestamps) && !check.is_done(); ++snapshot) {
    readings.stream->read(snapshot, samples);
    check.look_at(samples);
  }
  return check.loaded();
}

}  // namespace

void add_unrecorded_loads(Network& network, Readings& readings) {
  BusIndex last;
  for (const NodeIndex node : find_loaded_nodes(network, readings)) {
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
