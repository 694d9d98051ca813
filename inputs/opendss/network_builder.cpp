#include "opendss/network_builder.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "opendss/circuit.hpp"

namespace mase::opendss {

Network NetworkBuilder::build() && {
  network_.name = circuit_->name;
  network_.hertz = circuit_->options.hertz;
  for (ObjectClass* objects : circuit_->connected) build_all(*objects);
  number_nodes();
  build_all(circuit_->regulator_controls);
  build_all(circuit_->capacitor_controls);
  build_all(circuit_->inverter_controls);
  network_.controls.most_iterations = circuit_->options.control_iterations;

  for (RatedBus& rated : ratings_) rated.bus = final_buses_[rated.bus];
  for (const RatedBus& emf : emf_bases_) network_.buses[final_buses_[emf.bus]].base_volts = emf.volts;
  assign_base_voltages(network_, circuit_->options.base_line_volts, ratings_);
  for (const BusIndex listed : final_buses_.indices()) {
    const double given = circuit_->buses.details[listed].base_volts;
    if (given > 0 && final_buses_[listed].valid()) network_.buses[final_buses_[listed]].base_volts = given;
  }
  return std::move(network_);
}

void NetworkBuilder::build_all(ObjectClass& objects) {
  for (const ObjectIndex object : IndexRange(ObjectIndex(0), objects.names().count())) {
    name_.assign(objects.name()).append(".").append(objects.names()[object]);
    part_ = objects.part(object);
    workspace_->place = part_->place;
    try {
      objects.build(object, *this, *circuit_);
    } catch (const Mistake& mistake) {
      throw workspace_->error(part_->place, fmt::format("{}: {}", name_, mistake.what()));
    }
  }
}

void NetworkBuilder::add_element(Part& part, ElementKind kind, PrimitiveIndex primitive, int phases,
                                 double length) {
  check_switchings(part, network_.primitives[primitive].terminals, network_.primitives[primitive].conductors);
  phases_ = phases;
  part.element = network_.elements.add({primitive, static_cast<std::int32_t>(network_.terminals.size()),
                                        static_cast<std::int32_t>(network_.conductors.size()), kind,
                                        part.enabled, length});
  network_.element_names.add(name_);
}

BusIndex NetworkBuilder::add_terminal(Connection connection, double rated_amps, double tap) {
  const Element& element = network_.elements.back();
  const int terminal = static_cast<int>(network_.terminals.size()) - element.first_terminal + 1;
  const BusIndex bus = bus_of(connection, terminal);
  network_.terminals.push_back({bus, tap, rated_amps > 0 ? rated_amps : kNaN});
  for (int k = 0; k < network_.primitives[element.primitive].conductors; ++k) {
    network_.conductors.push_back({mention(bus, circuit_->buses.node_number(connection, k, phases_)),
                                   circuit_->is_open(*part_, terminal, k + 1, phases_)});
  }
  return bus;
}

void NetworkBuilder::add_emf(std::vector<Complex> emf, double base_volts, ShapeIndex shape) {
  // The source's own name holds a dot, which no bus of the user's can.
  const BusIndex bus = circuit_->buses.find_or_add(name_);
  network_.terminals.push_back({bus});
  for (int k = 1; k <= phases_; ++k) network_.conductors.push_back({mention(bus, k)});
  network_.sources.push_back({part_->element, bus, std::move(emf)});
  emf_bases_.push_back({bus, base_volts});
  if (shape.valid()) network_.operation.source_shapes.push_back({bus, shape});
}

CurveIndex NetworkBuilder::curve(const Polyline& points) {
  fingerprint('c').add_all(points.x);
  fingerprint_.add_all(points.y);
  return curves_.find_or_add(fingerprint_, network_.controls.curves, [&] { return points; });
}

ShapeIndex NetworkBuilder::shared_shape(const LoadShape& made, const Shape* pattern) {
  fingerprint('p').add(pattern == nullptr ? nullptr : pattern->identity());
  fingerprint_.add_all(made.active);
  fingerprint_.add_all(made.reactive);
  return shape([&] { return made; });
}

void NetworkBuilder::switch_off_whole(bool off) {
  Element& element = network_.elements.back();
  const int count = network_.primitives[element.primitive].conductors;
  for (auto first = network_.conductors.begin() + element.first_conductor; first != network_.conductors.end();
       first += count) {
    if (!std::all_of(first, first + phases_, [](const Conductor& conductor) { return conductor.open; }))
      continue;
    off = true;
    std::for_each(first, first + count, [](Conductor& conductor) { conductor.open = false; });
  }
  element.in_service = element.in_service && !off;
}

Device& NetworkBuilder::add_device(const Converter& converter, DeviceKind kind, Complex consumed_kva,
                                   const VoltageResponse& response, ShapeIndex shape) {
  const int phases = converter.phases;
  const int conductors = converter.delta ? delta_conductors(phases) : phases + 1;
  check_switchings(converter, 1, conductors);
  Device device;
  device.bus = bus_of(converter.bus, 1);
  device.first_leg = LegIndex(network_.legs.size());
  device.shape = shape;
  device.kind = kind;
  device.rated_volts = volts_across(converter.kv, phases, converter.delta);
  if (!std::isfinite(squared(consumed_kva) + device.rated_volts))
    throw Mistake("its power or voltage is not finite");
  const VoltageResponse law = circuit_->options.loads_as_admittances ? impedance_response() : response;
  const ResponseFactors rated = respond(law, 1);
  if (!std::isfinite(rated.active + rated.reactive)) throw Mistake("its voltage limits give no finite power");
  fingerprint('v').add(law);
  device.response = responses_.find_or_add(fingerprint_, network_.responses, [&] { return law; });

  // With every phase open the device is out of service, and keeps its legs for the day it is closed.
  bool all_open = true;
  for (int k = 1; k <= phases; ++k) all_open = all_open && circuit_->is_open(converter, 1, k, phases);
  device.in_service = converter.enabled && !all_open;
  for (int start = 0; start < phases; ++start) {
    const int end = converter.delta ? (start + 1) % conductors : phases;
    const int from = circuit_->buses.node_number(converter.bus, start, phases);
    const int to = circuit_->buses.node_number(converter.bus, end, phases);
    Leg leg{mention(device.bus, from), mention(device.bus, to), consumed_kva * (1000.0 / phases)};
    if (from == 0) std::swap(leg.from, leg.to);
    if (from == to) {
      workspace_->note("a leg with both ends on one node takes no power and was left out");
    } else if (all_open || (!circuit_->is_open(converter, 1, start + 1, phases) &&
                            !circuit_->is_open(converter, 1, end + 1, phases))) {
      network_.legs.add(leg);
      ++device.leg_count;
    }
  }
  network_.device_names.add(name_);
  return network_.devices.emplace_back(device);
}

void NetworkBuilder::earth_last_device(Connection connection, int conductor) {
  fingerprint('e');
  const PrimitiveIndex earthing = primitive([] { return series_primitive(diagonal_matrix(1, 1e-6)); });
  Part part;
  part.enabled = network_.devices.back().in_service;
  name_.insert(0, "reactor.");
  add_element(part, ElementKind::reactor, earthing, 1);
  network_.terminals.insert(network_.terminals.end(), 2, {connection.bus});
  network_.conductors.push_back(
      {mention(connection.bus, circuit_->buses.node_number(connection, conductor, conductor))});
  network_.conductors.push_back({kEarth});
}

BusIndex NetworkBuilder::bus_of(Connection connection, int terminal) {
  if (connection.bus.valid()) return connection.bus;
  workspace_->note("a terminal has no bus, and was put on one of its own, as in OpenDSS");
  std::string name = fmt::format("{}_{}", name_.substr(name_.find('.') + 1), terminal);
  std::replace(name.begin(), name.end(), '.', '_');
  return circuit_->buses.find_or_add(name);
}

NodeIndex NetworkBuilder::mention(BusIndex bus, int number) {
  return number == 0 ? kEarth : mentions_.add({bus, number});
}

void NetworkBuilder::check_switchings(const Part& part, int terminals, int conductors) const {
  if (!part.switched) return;
  for (const Switching& switching : circuit_->switchings.at(&part)) {
    if (switching.open && switching.terminal > terminals) {
      throw Mistake("terminal {} is opened, but it has only {}", switching.terminal, terminals);
    }
    if (switching.open && switching.conductor > conductors) {
      throw Mistake("conductor {} is opened, but it has only {}", switching.conductor, conductors);
    }
  }
}

void NetworkBuilder::number_nodes() {
  const BusList& listed = circuit_->buses;
  std::vector<int> ends(listed.details.size() + 1);
  for (const Node& node : mentions_) ++ends[node.bus.value() + 1];
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  std::vector<NodeIndex> by_bus(mentions_.size());
  for (const NodeIndex m : mentions_.indices()) by_bus[ends[mentions_[m].bus.value()]++] = m;

  std::vector<bool> used(listed.details.size());
  for (const Terminal& terminal : network_.terminals) used[terminal.bus.value()] = true;
  for (const Device& device : network_.devices) used[device.bus.value()] = true;

  Table<NodeIndex, NodeIndex> final_nodes(mentions_.size());
  final_buses_.resize(listed.details.size());
  auto next = by_bus.begin();
  for (const BusIndex bus : listed.details.indices()) {
    if (!used[bus.value()]) continue;
    final_buses_[bus] = network_.bus_names.add(listed.names[bus]);
    Bus made{NodeIndex(network_.nodes.size()), 0, 0, listed.details[bus].x, listed.details[bus].y};
    const auto end = by_bus.begin() + ends[bus.value()];
    std::sort(next, end, [&](NodeIndex a, NodeIndex b) { return mentions_[a].number < mentions_[b].number; });
    for (; next != end; ++next) {
      if (made.node_count == 0 || network_.nodes.back().number != mentions_[*next].number) {
        network_.nodes.add({final_buses_[bus], mentions_[*next].number});
        ++made.node_count;
      }
      final_nodes[*next] = NodeIndex(network_.nodes.size() - 1);
    }
    network_.buses.add(made);
  }

  const auto renumber = [&](NodeIndex& node) { node = node.valid() ? final_nodes[node] : kEarth; };
  for (Conductor& conductor : network_.conductors) renumber(conductor.node);
  for (Leg& leg : network_.legs) {
    renumber(leg.from);
    renumber(leg.to);
  }
  for (Terminal& terminal : network_.terminals) terminal.bus = final_buses_[terminal.bus];
  for (Device& device : network_.devices) device.bus = final_buses_[device.bus];
  for (Source& source : network_.sources) source.emf_bus = final_buses_[source.emf_bus];
  for (SourceShape& source : network_.operation.source_shapes) source.emf_bus = final_buses_[source.emf_bus];
}

BusIndex NetworkBuilder::final_bus(BusIndex listed_bus) const {
  const BusIndex bus = final_buses_[listed_bus];
  if (!bus.valid() || network_.buses[bus].node_count == 0) {
    throw Mistake("nothing is connected to its bus {}", circuit_->buses.names[listed_bus]);
  }
  return bus;
}

NodeIndex NetworkBuilder::node_at(Connection connection, int conductor) const {
  const int number = circuit_->buses.node_number(connection, conductor, 3);
  const NodeIndex node = network_.find_node(final_bus(connection.bus), number);
  if (number != 0 && !node.valid()) {
    throw Mistake("its bus {} has no node {}", circuit_->buses.names[connection.bus], number);
  }
  return node;
}

NodeIndex NetworkBuilder::nth_node(BusIndex listed_bus, int position) const {
  const Bus& bus = network_.buses[final_bus(listed_bus)];
  return bus.first_node + position % bus.node_count;
}

}  // namespace mase::opendss
