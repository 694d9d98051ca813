#include "splitter.hpp"

#include <algorithm>
#include <optional>
#include <tuple>

#include "measurement/functions.hpp"
#include "network/element_equations.hpp"

namespace mase::inline partition {
namespace {

/// Of a regulator: the tap changer that its control moves; without one, its last.
std::optional<TapRange> regulating_tap(const Network& network, ElementIndex element) {
  if (network.elements[element].kind != ElementKind::regulator) return {};
  const std::vector<RegulatorControl>& controls = network.controls.regulators;
  const auto control = std::ranges::find(controls, element, &RegulatorControl::transformer);
  std::optional<TapRange> found;
  for (auto range = std::ranges::lower_bound(network.tap_changers, element, {}, &TapRange::transformer);
       range != network.tap_changers.end() && range->transformer == element; ++range) {
    if (range->highest > range->lowest &&
        (control == controls.end() || range->terminal == control->tap_terminal))
      found = *range;
  }
  return found;
}

}  // namespace

Splitter::Splitter(const Network& network, const Partition& partition,
                   const Table<ChannelIndex, Channel>& channels, const Names<ChannelIndex>& ids)
    : network_(&network),
      partition_(&partition),
      channels_(&channels),
      ids_(&ids),
      shared_(network.buses.size()),
      local_buses_(network.buses.size()),
      local_elements_(network.elements.size()),
      local_devices_(network.devices.size()),
      local_primitives_(network.primitives.size()),
      local_responses_(network.responses.size()) {
  find_boundaries();
  const int areas = partition.areas.count();
  buses_.assign(areas, network.buses.count(), [&](int b) {
    const SharedBusIndex shared = shared_[BusIndex(b)];
    return shared.valid() && layout_.boundaries.buses[shared].holds_emf != 0
               ? -1
               : partition.area_of[BusIndex(b)].value();
  });
  elements_.assign(areas, network.elements.count(), [&](int e) { return area_of(ElementIndex(e)).value(); });
  devices_.assign(areas, network.devices.count(),
                  [&](int d) { return partition.area_of[network.devices[DeviceIndex(d)].bus].value(); });
  summarise();
  order_channels();
}

// A tie that is open at one end stays with the end that is closed, so that it does not couple its two
// feeders.
AreaIndex Splitter::area_of(ElementIndex element) const {
  const auto terminals = network_->terminals_of(element);
  const auto area = [&](int t) { return partition_->area_of[terminals[t].bus]; };
  const auto claim = [&](int t) {
    return std::tuple(is_connected(*network_, element, t), partition_->areas[area(t)].level, area(t));
  };
  if (network_->elements[element].kind == ElementKind::source) return area(0);
  int owner = 0;
  for (int t = 1; t < static_cast<int>(terminals.size()); ++t) {
    if (area(t) != area(owner) && claim(t) > claim(owner)) owner = t;
  }
  return area(owner);
}

// A voltage at a terminal is its bus's, whether or not the element is closed there.
Channel Splitter::placed(ChannelIndex channel) const {
  Channel c = (*channels_)[channel];
  if (c.site == Site::element && is_voltage(c.quantity)) {
    c.target = network_->terminals_of(c.element())[c.terminal].bus.value();
    c.site = Site::bus;
    c.terminal = 0;
  }
  return c;
}

void Splitter::find_boundaries() {
  const Network& network = *network_;
  Boundaries& boundaries = layout_.boundaries;
  const auto share = [&](BusIndex bus, std::span<const Complex> emf) {
    if (shared_[bus].valid()) return;
    const Bus& b = network.buses[bus];
    shared_[bus] = boundaries.buses.add({SharedNodeIndex(boundaries.nodes.size()), b.node_count, b.base_volts,
                                         partition_->area_of[bus], emf.empty() ? 0 : 1});
    boundaries.names.add(network.bus_names[bus]);
    for (int k = 0; k < b.node_count; ++k) {
      boundaries.nodes.add({shared_[bus], network.nodes[b.first_node + k].number, emf.empty() ? 0 : emf[k]});
    }
  };
  for (const Source& source : network.sources) share(source.emf_bus, source.emf);
  for (const ElementIndex element : network.elements.indices()) {
    const AreaIndex owner = area_of(element);
    for (const Terminal& terminal : network.terminals_of(element)) {
      if (partition_->area_of[terminal.bus] != owner) share(terminal.bus, {});
    }
  }
}

void Splitter::summarise() {
  layout_.name = network_->name;
  layout_.balanced = network_->balanced;
  layout_.shapes = network_->shapes;
  for (const AreaIndex area : partition_->areas.indices()) {
    AreaSummary summary{.level = partition_->areas[area].level,
                        .upstream = partition_->areas[area].upstream,
                        .buses = static_cast<int>(buses_of(area).size()),
                        .elements = static_cast<int>(elements_of(area).size())};
    for (const int bus : buses_of(area)) summary.nodes += network_->buses[BusIndex(bus)].node_count;
    for (const int device : devices_of(area))
      summary.legs += network_->devices[DeviceIndex(device)].leg_count;
    layout_.areas.add(summary);
    layout_.area_names.add(partition_->areas[area].name);
  }
}

void Splitter::order_channels() {
  Groups groups;
  groups.assign(2 * layout_.areas.count(), channels_->count(), [&](int c) {
    const Channel channel = placed(ChannelIndex(c));
    const AreaIndex area = channel.site == Site::element ? area_of(channel.element())
                           : channel.site == Site::bus
                               ? partition_->area_of[channel.bus()]
                               : partition_->area_of[network_->devices[channel.device()].bus];
    return 2 * area.value() + (is_setting(channel.quantity) ? 1 : 0);
  });
  channel_order_.reserve(channels_->size());
  channel_starts_.push_back(0);
  for (const AreaIndex area : layout_.areas.indices()) {
    const auto readings = groups[2 * area.value()];
    const auto settings = groups[2 * area.value() + 1];
    channel_order_.insert(channel_order_.end(), readings.begin(), readings.end());
    channel_order_.insert(channel_order_.end(), settings.begin(), settings.end());
    channel_starts_.push_back(static_cast<int>(channel_order_.size()));
    layout_.areas[area].readings = static_cast<int>(readings.size());
    layout_.areas[area].channels = static_cast<int>(readings.size() + settings.size());
  }
}

BusIndex Splitter::copy_bus(BusIndex bus, AreaModel& model) {
  if (local_buses_[bus].valid()) return local_buses_[bus];
  Network& local = model.network;
  Bus copy = network_->buses[bus];
  copy.first_node = NodeIndex(local.nodes.size());
  local_buses_[bus] = local.buses.add(copy);
  for (const NodeIndex node : network_->buses[bus].nodes())
    local.nodes.add({local_buses_[bus], network_->nodes[node].number});
  local.bus_names.add(network_->bus_names[bus]);
  model.shared.add(shared_[bus]);
  return local_buses_[bus];
}

NodeIndex Splitter::local_node(NodeIndex node, const Network& local) const {
  if (!node.valid()) return kEarth;
  const BusIndex bus = network_->nodes[node].bus;
  return local.buses[local_buses_[bus]].first_node + (node - network_->buses[bus].first_node);
}

void Splitter::copy_element(ElementIndex element, AreaModel& model) {
  Network& local = model.network;
  Element copy = network_->elements[element];
  if (!local_primitives_[copy.primitive].valid())
    local_primitives_[copy.primitive] = local.primitives.add(network_->primitives[copy.primitive]);
  copy.primitive = local_primitives_[copy.primitive];
  copy.first_terminal = static_cast<int>(local.terminals.size());
  copy.first_conductor = static_cast<int>(local.conductors.size());
  local_elements_[element] = local.elements.add(copy);
  local.element_names.add(network_->element_names[element]);
  for (Terminal terminal : network_->terminals_of(element)) {
    terminal.bus = copy_bus(terminal.bus, model);
    local.terminals.push_back(terminal);
  }
  for (const Conductor& conductor : network_->conductors_of(element)) {
    local.conductors.push_back({local_node(conductor.node, local), conductor.open});
  }
  if (const auto range = regulating_tap(*network_, element)) {
    local.tap_changers.push_back(*range);
    local.tap_changers.back().transformer = local_elements_[element];
  }
  if (copy.kind != ElementKind::source) return;
  for (const Source& source : network_->sources) {
    if (source.element == element)
      local.sources.push_back({local_elements_[element], local_buses_[source.emf_bus], source.emf});
  }
}

void Splitter::copy_device(DeviceIndex device, Network& local) {
  Device copy = network_->devices[device];
  if (!local_responses_[copy.response].valid()) {
    local_responses_[copy.response] = local.responses.add(network_->responses[copy.response]);
  }
  copy.response = local_responses_[copy.response];
  copy.bus = local_buses_[copy.bus];
  copy.first_leg = LegIndex(local.legs.size());
  for (const LegIndex l : network_->devices[device].legs()) {
    const Leg& leg = network_->legs[l];
    local.legs.add({local_node(leg.from, local), local_node(leg.to, local), leg.nominal_power});
  }
  local_devices_[device] = local.devices.add(copy);
  local.device_names.add(network_->device_names[device]);
}

AreaModel Splitter::extract(AreaIndex area) {
  const AreaSummary& summary = layout_.areas[area];
  AreaModel model{.name = partition_->areas[area].name,
                  .level = summary.level,
                  .own_buses = summary.buses,
                  .own_nodes = summary.nodes,
                  .readings = summary.readings};
  Network& local = model.network;
  local.balanced = network_->balanced;
  local.elements.reserve(summary.elements);
  local.devices.reserve(devices_of(area).size());
  local.legs.reserve(summary.legs);
  model.channels.reserve(summary.channels);
  for (const int bus : buses_of(area)) copy_bus(BusIndex(bus), model);
  for (const int element : elements_of(area)) copy_element(ElementIndex(element), model);
  for (const int device : devices_of(area)) copy_device(DeviceIndex(device), local);
  for (const int c : channels_of(area)) {
    Channel channel = placed(ChannelIndex(c));
    channel.target = channel.site == Site::bus       ? local_buses_[channel.bus()].value()
                     : channel.site == Site::element ? local_elements_[channel.element()].value()
                                                     : local_devices_[channel.device()].value();
    model.channels.add(channel);
    model.ids.add((*ids_)[ChannelIndex(c)]);
  }

  for (const int bus : buses_of(area)) local_buses_[BusIndex(bus)] = {};
  for (const int element : elements_of(area)) {
    local_primitives_[network_->elements[ElementIndex(element)].primitive] = {};
    for (const Terminal& terminal : network_->terminals_of(ElementIndex(element)))
      local_buses_[terminal.bus] = {};
  }
  for (const int device : devices_of(area))
    local_responses_[network_->devices[DeviceIndex(device)].response] = {};
  return model;
}

}  // namespace mase::inline partition
