#include "diagnosis/causes/mending.hpp"

#include <algorithm>
#include <cmath>

#include "network/element_equations.hpp"

namespace mase::inline causes {
namespace {

int turned_number(int number, int steps) {
  return is_phase(number) ? (number - 1 + steps) % 3 + 1 : number;
}

std::span<Conductor> edit_conductors(Network& network, ElementIndex element) {
  return {&network.conductors[network.elements[element].first_conductor],
          network.conductors_of(element).size()};
}

/// The conductors keep their places beyond the element, and only get other numbers, up to a transformer.
void turn_branch(Network& network, const BusTree& tree, ElementIndex element, int steps) {
  const BusIndex far = tree.far_bus(element);
  for (const int link : tree.links(far)) {
    for (Conductor& conductor : edit_conductors(network, ElementIndex(link))) {
      if (conductor.node.valid() && network.nodes[conductor.node].bus != far)
        conductor.node = turned_node(network, conductor.node, steps);
    }
  }
  for (const BusIndex bus : tree.beyond(far)) {
    if (tree.part(bus) != tree.part(tree.parent(far))) continue;
    for (const NodeIndex node : network.buses[bus].nodes())
      network.nodes[node].number = turned_number(network.nodes[node].number, steps);
  }
}

/// As a shunt across the primary's legs.
void add_core_loss(Network& network, ElementIndex transformer, Complex power) {
  const BusIndex bus = network.terminals_of(transformer).front().bus;
  const auto conductors = network.conductors_of(transformer, 0);
  const std::vector<Leg> legs =
      legs_between(network, touched_nodes(network, std::array{transformer.value()}, bus));
  PrimitiveModel primitive = network.primitive_of(transformer);
  for (const Leg& leg : legs) {
    const double volts = network.buses[bus].base_volts *
                         (network.is_phase_node(leg.to) ? std::numbers::sqrt3 : 1) /
                         network.terminals_of(transformer).front().tap;
    const Complex siemens = std::conj(power) / (double(legs.size()) * volts * volts);
    const auto place = [&](NodeIndex node) {
      return int(std::ranges::find(conductors, node, &Conductor::node) - conductors.begin());
    };
    const int from = place(leg.from), to = place(leg.to);
    primitive.core.push_back({from, from, siemens});
    if (leg.to.valid())
      primitive.core.insert(primitive.core.end(),
                            {{to, to, siemens}, {from, to, -siemens}, {to, from, -siemens}});
  }
  network.elements[transformer].primitive = network.primitives.add(std::move(primitive));
}

void scale_constant(Network& network, ElementIndex line, int part, double factor) {
  PrimitiveModel primitive = network.primitive_of(line);
  for (Complex& ohms : primitive.impedance) as_reals(&ohms)[part] *= factor;
  network.elements[line].primitive = network.primitives.add(std::move(primitive));
}

void turn_device(Network& network, DeviceIndex device, int steps) {
  for (const LegIndex index : network.devices[device].legs()) {
    Leg& leg = network.legs[index];
    if (!can_turn(network, std::array{leg.from, leg.to}, steps)) return;
    leg.from = turned_node(network, leg.from, steps);
    leg.to = turned_node(network, leg.to, steps);
  }
}

}  // namespace

NodeIndex turned_node(const Network& network, NodeIndex node, int steps) {
  if (!node.valid()) return node;
  return network.find_node(network.nodes[node].bus, turned_number(network.nodes[node].number, steps));
}

bool can_turn(const Network& network, std::span<const NodeIndex> nodes, int steps) {
  return std::ranges::all_of(
      nodes, [&](NodeIndex node) { return !node.valid() || turned_node(network, node, steps).valid(); });
}

std::vector<NodeIndex> touched_nodes(const Network& network, std::span<const int> elements, BusIndex bus) {
  std::vector<NodeIndex> nodes;
  for (const int e : elements) {
    for (const Conductor& conductor : network.conductors_of(ElementIndex(e))) {
      if (!conductor.open && conductor.node.valid() && network.nodes[conductor.node].bus == bus &&
          std::ranges::count(nodes, conductor.node) == 0)
        nodes.push_back(conductor.node);
    }
  }
  std::ranges::sort(nodes);
  return nodes;
}

std::vector<Leg> legs_between(const Network& network, std::span<const NodeIndex> nodes) {
  if (nodes.size() == 1) return {{nodes.front(), kEarth}};
  const bool has_neutral = !network.is_phase_node(nodes.back());
  std::vector<Leg> legs;
  for (std::size_t k = 0; k < (has_neutral || nodes.size() == 2 ? nodes.size() - 1 : nodes.size()); ++k)
    legs.push_back({nodes[k], has_neutral ? nodes.back() : nodes[(k + 1) % nodes.size()]});
  return legs;
}

void mend(Network& network, const BusTree& tree, const std::vector<Explanation::Entry>& amounts) {
  // A device turns on its own bus, whose numbers a turn of its branch would change.
  for (const auto& [cause, amount] : amounts) {
    if (cause.fault == Fault::device_phase) turn_device(network, DeviceIndex(cause.target), int(amount));
  }
  for (const auto& [cause, amount] : amounts) {
    const ElementIndex element(cause.target);
    switch (cause.fault) {
      case Fault::tap:
      case Fault::odd_tap:
        network.terminals[network.elements[element].first_terminal + cause.choice].tap += amount;
        break;
      case Fault::branch_phase:
        turn_branch(network, tree, element, static_cast<int>(amount));
        break;
      case Fault::status:
        set_closed(network, element, !is_connected(network, element, 0));
        break;
      case Fault::conductor:
      case Fault::length:
      case Fault::leakage:
        network.elements[element].length *= std::exp(amount);
        break;
      case Fault::line_constant:
        scale_constant(network, element, cause.choice, std::exp(amount));
        break;
      case Fault::core_loss:
        add_core_loss(network, element, cause.choice == 0 ? amount : Complex(0, amount));
        break;
      default:
        break;
    }
  }
}

void move_device(Network& network, DeviceIndex device, BusIndex bus) {
  network.devices[device].bus = bus;
  for (const LegIndex leg : network.devices[device].legs()) {
    for (NodeIndex* node : {&network.legs[leg].from, &network.legs[leg].to}) {
      if (node->valid()) *node = network.find_node(bus, network.nodes[*node].number);
    }
  }
}

void set_closed(Network& network, ElementIndex element, bool closed) {
  network.elements[element].in_service = true;
  const auto conductors = edit_conductors(network, element);
  const std::size_t count = closed ? conductors.size() : network.primitive_of(element).conductors;
  for (Conductor& conductor : conductors.first(count)) conductor.open = !closed;
}

DeviceIndex add_device(Network& network, BusIndex bus, std::span<const Leg> legs) {
  const bool is_delta = network.is_phase_node(legs.front().to);
  const Device device{.bus = bus,
                      .first_leg = LegIndex(network.legs.count()),
                      .leg_count = static_cast<int>(legs.size()),
                      .response = network.responses.add({}),
                      .rated_volts = network.buses[bus].base_volts * (is_delta ? std::numbers::sqrt3 : 1)};
  network.legs.insert(network.legs.end(), legs.begin(), legs.end());
  return network.devices.add(device);
}

double rated_power(const Network& network, ElementIndex transformer) {
  const Terminal& primary = network.terminals_of(transformer).front();
  const auto phases = std::ranges::count_if(network.conductors_of(transformer, 0), [&](const Conductor& c) {
    return network.is_phase_node(c.node);
  });
  return primary.rated_amps * network.buses[primary.bus].base_volts * static_cast<double>(phases);
}

// Files give a regulator's 32 steps to every transformer that states none. Off-load changers have 2.5 %.
double off_load_step(const Network& network, ElementIndex transformer) {
  constexpr double kUsualStep = 0.025, kLeastStep = 0.01;
  const auto range = std::ranges::lower_bound(network.tap_changers, transformer, {}, &TapRange::transformer);
  const bool is_given = range != network.tap_changers.end() && range->transformer == transformer;
  return is_given && std::abs(range->step) >= kLeastStep ? std::abs(range->step) : kUsualStep;
}

}  // namespace mase::inline causes
