#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "diagnosis/causes/demand.hpp"
#include "diagnosis/causes/mending.hpp"
#include "diagnosis/causes/zoning.hpp"

namespace mase::inline causes {

/// Copies one zone out of the whole network, and adds what stands for its neighbours.
struct Zoning::Builder {
  const Zoning& zoning;
  int index;
  ZonePlaces& places;
  Zone zone;
  const Network& whole = *zoning.network_;
  const Cut& cut = zoning.zones_[index];
  Network& network = zone.model.network;
  std::map<PrimitiveIndex, PrimitiveIndex> primitives{};
  std::map<ShapeIndex, ShapeIndex> shapes{};

  [[nodiscard]] BusIndex local(BusIndex bus) const {
    return BusIndex(places.local(Target::bus, bus.value()));
  }
  [[nodiscard]] NodeIndex local(NodeIndex node) const {
    return node.valid() ? NodeIndex(places.local(Target::node, node.value())) : node;
  }
  [[nodiscard]] ElementIndex local(ElementIndex e) const {
    return ElementIndex(places.local(Target::element, e.value()));
  }

  void copy_buses() {
    std::set<BusIndex> buses{cut.head};
    for (const int e : zoning.elements_[index]) {
      for (const Terminal& terminal : whole.terminals_of(ElementIndex(e))) buses.insert(terminal.bus);
    }
    for (const BusIndex bus : buses) {
      const BusIndex here = network.buses.add(whole.buses[bus]);
      network.buses[here].first_node = NodeIndex(network.nodes.count());
      places[Target::bus].push_back(bus.value());
      for (const NodeIndex node : whole.buses[bus].nodes()) {
        network.nodes.add({here, whole.nodes[node].number});
        places[Target::node].push_back(node.value());
      }
    }
  }

  void copy_elements() {
    for (const int number : zoning.elements_[index]) {
      const ElementIndex e(number);
      Element element = whole.elements[e];
      const auto [primitive, is_new] = primitives.try_emplace(element.primitive, network.primitives.count());
      if (is_new) network.primitives.add(whole.primitive_of(e));
      element.primitive = primitive->second;
      element.first_terminal = static_cast<int>(network.terminals.size());
      element.first_conductor = static_cast<int>(network.conductors.size());
      for (const Terminal& t : whole.terminals_of(e))
        network.terminals.push_back({local(t.bus), t.tap, t.rated_amps});
      for (const Conductor& c : whole.conductors_of(e)) network.conductors.push_back({local(c.node), c.open});
      const ElementIndex here = network.elements.add(element);
      places[Target::element].push_back(number);
      if (element.kind == ElementKind::transformer)
        network.tap_changers.push_back({.transformer = here, .step = off_load_step(whole, e)});
    }
    for (const Source& source : whole.sources) {
      if (local(source.element).valid())
        network.sources.push_back({local(source.element), local(source.emf_bus), source.emf});
    }
  }

  void copy_devices() {
    for (const int number : zoning.devices_[index]) {
      const Device& original = whole.devices[DeviceIndex(number)];
      Device device = original;
      device.bus = local(device.bus);
      device.first_leg = LegIndex(network.legs.count());
      if (device.shape.valid()) {
        const auto [shape, is_new] = shapes.try_emplace(device.shape, zone.shapes.size());
        if (is_new) zone.shapes.push_back(whole.shapes[device.shape]);
        device.shape = shape->second;
      }
      for (const LegIndex leg : original.legs())
        network.legs.add(
            {local(whole.legs[leg].from), local(whole.legs[leg].to), whole.legs[leg].nominal_power});
      network.devices.add(device);
      places[Target::device].push_back(number);
    }
  }

  ChannelIndex add_channel(const Channel& channel, int number, Trace trace) {
    places[Target::channel].push_back(number);
    zone.traces.push_back(std::move(trace));
    return zone.model.channels.add(channel);
  }

  /// A setting is numbered after everything else, since no cause names it.
  void copy_channels(const SeriesStore& store, bool settings) {
    for (const int number : zoning.channels_by_zone_[index]) {
      Channel channel = (*zoning.channels_)[ChannelIndex(number)];
      if (is_setting(channel.quantity) != settings) continue;
      const Target target = channel.site == Site::bus      ? Target::bus
                            : channel.site == Site::device ? Target::device
                                                           : Target::element;
      channel.target = places.local(target, channel.target);
      add_channel(channel, settings ? std::numeric_limits<int>::max() : number,
                  store.trace(ChannelIndex(number)));
    }
  }

  /// The legs through which a lower zone draws, and the power of each from those of the nodes against earth.
  /// Where its currents sum to nothing, legs to earth could drive a network that has no earth.
  void add_stand_in(int lower, const ZoneResult& result) {
    const Cut& below = zoning.zones_[lower];
    const int count = static_cast<int>(below.nodes.size()), snapshots = static_cast<int>(zone.hours.size());
    const auto amps = [&](int k, int t) {
      const Complex watts(-result.drawn[2 * k].values[t], -result.drawn[2 * k + 1].values[t]);
      return whole.is_phase_node(below.nodes[k]) ? std::conj(watts / below.volts[k]) : 0;
    };
    TimeSeries sums(snapshots), sizes(snapshots);
    for (int t = 0; t < snapshots && !result.drawn.empty(); ++t) {
      Complex sum;
      for (int k = 0; k < count; ++k) {
        sum += amps(k, t);
        sizes[t] += std::abs(amps(k, t));
      }
      sums[t] = std::abs(sum);
    }
    std::vector<NodeIndex> nodes;
    for (const NodeIndex node : below.nodes) nodes.push_back(local(node));
    if (network.is_phase_node(nodes.back()) && count > 1 && mean_of(sums) > 0.01 * mean_of(sizes))
      nodes.push_back(kEarth);
    const std::vector<Leg> legs = legs_between(network, nodes);
    const DeviceIndex device = add_device(network, network.nodes[nodes.front()].bus, legs);
    places[Target::device].push_back(whole.devices.count() + lower);
    if (result.drawn.empty()) return;

    std::vector<Complex> volts;
    const bool is_delta = legs.size() == 3 && network.is_phase_node(legs.front().to);
    for (int k = 0; k < std::ssize(legs); ++k) {
      const auto to = std::ranges::find(nodes, legs[k].to) - nodes.begin();
      volts.push_back(below.volts[k] - (to < count ? below.volts[to] : 0));
    }
    add_level(lower, result, device, volts);
    for (int k = 0; k < 2 * std::ssize(legs); ++k) {
      Trace trace = result.drawn[k];
      for (int t = 0; t < snapshots; ++t) {
        const Complex current = is_delta ? (amps(k / 2, t) - amps((k / 2 + 1) % 3, t)) / 3.0 : amps(k / 2, t);
        const Complex watts = volts[k / 2] * std::conj(current);
        trace.values[t] = as_reals(&watts)[k % 2];
      }
      add_channel({.target = device.value(),
                   .quantity = k % 2 == 0 ? Quantity::active_power : Quantity::reactive_power,
                   .site = Site::device,
                   .phase = static_cast<std::int16_t>(k / 2)},
                  zoning.level_channel(lower) + 1 + k, std::move(trace));
    }
  }

  void add_level(int lower, const ZoneResult& result, DeviceIndex device, std::span<const Complex> volts) {
    constexpr double kFirstGuess = 5e-4;  // Of its noise, pu.
    double sum = 0;
    for (const Complex leg : volts) sum += std::abs(leg);
    Trace trace{TimeSeries(zone.hours.size(), kNaN), TimeSeries(zone.hours.size(), kFirstGuess * sum)};
    for (std::size_t t = 0; t < result.level.size(); ++t) trace.values[t] = result.level[t] * sum;
    StandIn stand_in{device,
                     add_channel({.target = device.value(), .site = Site::device, .phase = Channel::kAll},
                                 zoning.level_channel(lower), std::move(trace))};
    stand_in.gain_sigma = std::min(result.level_sigma, 1.0);
    const ElementIndex link(zoning.tree_->links(zoning.head(lower)).front());
    if (whole.elements[link].kind == ElementKind::transformer && !result.level.empty() &&
        whole.terminals_of(link).front().bus != zoning.head(lower)) {
      stand_in.tap = whole.terminals_of(link).front().tap;
      stand_in.tap_step = off_load_step(whole, link);
    }
    zone.stand_ins.push_back(stand_in);
  }

  /// An EMF of the voltages without load, behind ideal paths whose flows are the probes.
  void add_source() {
    const int count = static_cast<int>(cut.nodes.size());
    const BusIndex fed = local(zoning.tree_->parent(cut.head));
    const BusIndex inner =
        network.buses.add({NodeIndex(network.nodes.count()), count, network.buses[fed].base_volts});
    PrimitiveModel paths{2, count, count, std::vector<Complex>(static_cast<std::size_t>(count) * count)};
    const ElementIndex element =
        network.elements.add({PrimitiveIndex(network.primitives.count()), int(network.terminals.size()),
                              int(network.conductors.size()), ElementKind::source});
    network.terminals.insert(network.terminals.end(), {{fed}, {inner}});
    for (const NodeIndex node : cut.nodes) network.conductors.push_back({local(node)});
    for (int k = 0; k < count; ++k) {
      const auto number = static_cast<std::int16_t>(whole.nodes[cut.nodes[k]].number);
      network.conductors.push_back({network.nodes.add({inner, number})});
      paths.incidence.insert(paths.incidence.end(), {{k, k, 1}, {count + k, k, -1}});
      for (const Quantity quantity : {Quantity::active_power, Quantity::reactive_power}) {
        const TimeSeries none(zone.hours.size(), kNaN);
        zone.probes.push_back(add_channel(
            {.target = element.value(), .quantity = quantity, .site = Site::element, .phase = number},
            std::numeric_limits<int>::max(), {none, none}));
      }
    }
    network.primitives.add(std::move(paths));
    network.sources.push_back({element, inner, cut.volts});
    places[Target::bus].push_back(whole.buses.count() + index);
  }
};

Zone Zoning::extract(int zone, const SeriesStore& store, const TimeSeries& hours,
                     std::span<const ZoneResult> results, ZonePlaces& places) const {
  places = {};
  Builder builder{*this, zone, places, {.hours = hours}};
  builder.network.balanced = network_->balanced;
  builder.copy_buses();
  builder.copy_elements();
  builder.copy_devices();
  builder.copy_channels(store, false);
  for (const int lower : zones_[zone].below) builder.add_stand_in(lower, results[lower]);
  if (above(zone) >= 0) builder.add_source();
  builder.zone.model.readings = builder.zone.model.channels.count();
  builder.copy_channels(store, true);
  return std::move(builder.zone);
}

}  // namespace mase::inline causes
