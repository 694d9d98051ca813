#include "network/record_edit.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "network/element_equations.hpp"

namespace mase::inline network {
namespace {

using Edited = RecordEdit::Property;

/// No meter could tell a smaller change.
bool matters(double before, double after) {
  constexpr double kLeastShare = 1e-3;
  return std::abs(after - before) > kLeastShare * std::abs(before);
}

int number_or_earth(const Network& network, NodeIndex node) {
  return node.valid() ? network.nodes[node].number : 0;
}

RecordEdit terminal_connection(const Network& network, ElementIndex element, int terminal) {
  RecordEdit edit{.element = std::string(network.element_names[element]),
                  .terminal = terminal,
                  .bus = std::string(network.bus_names[network.terminals_of(element)[terminal].bus])};
  for (const Conductor& conductor : network.conductors_of(element, terminal))
    edit.nodes.push_back(number_or_earth(network, conductor.node));
  return edit;
}

bool is_same_connection(const RecordEdit& one, const RecordEdit& other) {
  return one.bus == other.bus && one.nodes == other.nodes;
}

/// What the element's core admittances draw at balanced base voltages and taps of 1.
Complex core_power(const Network& network, ElementIndex element) {
  const auto volts = [&](int conductor) {
    const NodeIndex node = network.conductors_of(element)[conductor].node;
    if (!network.is_phase_node(node)) return Complex();
    return std::polar(network.buses[network.nodes[node].bus].base_volts,
                      -2 * std::numbers::pi / 3 * network.nodes[node].number);
  };
  Complex power;
  for (const MatrixEntry& entry : network.primitive_of(element).core)
    power += volts(entry.row) * std::conj(entry.value * volts(entry.column));
  return power;
}

struct ElementDifference {
  const Network& before;
  const Network& after;
  ElementIndex element;
  std::vector<RecordEdit>& edits;
  ElementKind kind = before.elements[element].kind;
  int terminals = before.primitive_of(element).terminals;

  void add(Edited property, double value, int terminal = 0) const {
    edits.push_back({std::string(before.element_names[element]), property, terminal, value});
  }

  void add_connections() const {
    // A bank's second end follows its first, unless it is given again.
    const bool is_bank = kind == ElementKind::capacitor || kind == ElementKind::reactor;
    bool has_moved = false;
    for (int t = 0; t < terminals; ++t) {
      RecordEdit edit = terminal_connection(after, element, t);
      has_moved =
          (has_moved && is_bank) || !is_same_connection(edit, terminal_connection(before, element, t));
      if (has_moved) edits.push_back(std::move(edit));
    }
  }

  void add_states() const {
    if (kind == ElementKind::capacitor) {
      const bool is_on = is_connected(after, element, 0);
      if (is_on != is_connected(before, element, 0))
        edits.push_back(capacitor_switching(after, element, is_on));
      return;
    }
    const bool in_service = after.elements[element].in_service;
    if (in_service != before.elements[element].in_service) add(Edited::in_service, in_service ? 1 : 0);
    for (int t = 0; t < terminals; ++t) {
      const auto now = after.conductors_of(element, t);
      if (!std::ranges::equal(now, before.conductors_of(element, t), {}, &Conductor::open, &Conductor::open))
        add(now.front().open ? Edited::open : Edited::close, 0, t);
    }
  }

  void add_values() const {
    for (int t = 0; t < terminals; ++t) {
      const double tap = after.terminals_of(element)[t].tap;
      if (matters(before.terminals_of(element)[t].tap, tap)) add(Edited::tap, tap, t);
    }
    const double was = before.elements[element].length, length = after.elements[element].length;
    const bool is_line = kind == ElementKind::line || kind == ElementKind::switch_gear;
    if (matters(was, length))
      add(is_line ? Edited::length : Edited::impedance, is_line ? length : length / was);
    const Complex old = mean_self_ohms(before.primitive_of(element)),
                  now = mean_self_ohms(after.primitive_of(element));
    if (!is_line || (!matters(old.real(), now.real()) && !matters(old.imag(), now.imag()))) return;
    add(Edited::constants, old.real() == 0 ? 1 : now.real() / old.real());
    edits.back().reactance = old.imag() == 0 ? 1 : now.imag() / old.imag();
  }

  void add_core() const {
    constexpr double kLeastWatts = 1;  // For a core whose record is 0.
    if (before.elements[element].primitive == after.elements[element].primitive) return;
    const auto compare = [&](Edited property, double was, double now) {
      if (matters(was, now) && std::abs(now - was) >= kLeastWatts) add(property, now - was);
    };
    const Complex recorded = core_power(before, element), changed = core_power(after, element);
    compare(Edited::core_loss, recorded.real(), changed.real());
    compare(Edited::magnetising, recorded.imag(), changed.imag());
  }
};

RecordEdit present_connection(const Network& network, DeviceIndex index) {
  const Device& device = network.devices[index];
  return device_connection(network, index,
                           {&network.legs[device.first_leg], static_cast<std::size_t>(device.leg_count)});
}

}  // namespace

Complex mean_self_ohms(const PrimitiveModel& primitive) {
  Complex ohms;
  for (int p = 0; p < primitive.paths; ++p)
    ohms += primitive.impedance[p * (primitive.paths + 1L)] / static_cast<double>(primitive.paths);
  return ohms;
}

RecordEdit device_connection(const Network& network, DeviceIndex device, std::span<const Leg> legs) {
  RecordEdit edit{.element = std::string(network.device_names[device]),
                  .bus = std::string(network.bus_names[network.devices[device].bus])};
  for (const Leg& leg : legs) edit.nodes.push_back(number_or_earth(network, leg.from));
  const bool is_closed_delta = legs.size() > 2 && legs.back().to == legs.front().from;
  if (!is_closed_delta) edit.nodes.push_back(number_or_earth(network, legs.back().to));
  return edit;
}

RecordEdit capacitor_switching(const Network& network, ElementIndex capacitor, bool is_on) {
  const auto& controls = network.controls.capacitors;
  const auto control = std::ranges::find(controls, capacitor, &CapacitorControl::capacitor);
  const double steps = control == controls.end() ? 1 : std::max<double>(control->step_count, 1);
  return {std::string(network.element_names[capacitor]), Edited::steps, 0, is_on ? steps : 0};
}

std::vector<RecordEdit> edits_between(const Network& before, const Network& after) {
  std::vector<RecordEdit> edits;
  for (const ElementIndex element : before.elements.indices()) {
    const ElementDifference difference{before, after, element, edits};
    difference.add_connections();
    difference.add_states();
    difference.add_values();
    difference.add_core();
  }
  for (const DeviceIndex device : before.devices.indices()) {
    RecordEdit edit = present_connection(after, device);
    if (!is_same_connection(edit, present_connection(before, device))) edits.push_back(std::move(edit));
  }
  return edits;
}

}  // namespace mase::inline network
