#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "network/controls.hpp"
#include "network/load_shape.hpp"
#include "network/operation.hpp"
#include "network/primitive_model.hpp"
#include "network/voltage_response.hpp"
#include "support/index.hpp"
#include "support/names.hpp"
#include "support/numbers.hpp"

namespace mase::inline network {

/// Where a node is expected, "none" is the earth.
inline constexpr NodeIndex kEarth{};

/// Nodes 1 to 3 of a bus are its phases a to c, and node 4 is its neutral by custom.
inline constexpr int kNeutral = 4;
constexpr bool is_phase(int number) {
  return number >= 1 && number < kNeutral;
}

/// A voltage below this share of its bus's base is no supply.
inline constexpr double kLivePerUnit = 0.02;

struct Bus {
  NodeIndex first_node;  ///< Its nodes are consecutive, by rising number.
  std::int32_t node_count = 0;
  double base_volts = 0;  ///< To neutral; always positive.
  double x = kNaN;        ///< Map coordinates, where the model has them.
  double y = kNaN;

  [[nodiscard]] IndexRange<NodeIndex> nodes() const { return {first_node, node_count}; }
};

/// One conductor at a bus.
struct Node {
  BusIndex bus;
  std::int32_t number = 0;  ///< Any above 0 is allowed.
};

enum class ElementKind : std::uint8_t {
  line,
  switch_gear,
  transformer,
  regulator,
  capacitor,
  reactor,
  source
};

/// A passive element: a primitive model, connected to nodes.
struct Element {
  PrimitiveIndex primitive;
  std::int32_t first_terminal = 0;
  std::int32_t first_conductor = 0;
  ElementKind kind = ElementKind::line;
  bool in_service = true;
  double length = 1;  ///< In the network file's unit for this element; 1 for all but lines.
};

struct Terminal {
  BusIndex bus;  ///< Always valid, even where every conductor goes to earth.
  double tap = 1;
  double rated_amps = kNaN;  ///< Of one conductor, for the loading.
};

/// The steps of a winding's tap changer, for readings of its position.
struct TapRange {
  ElementIndex transformer;
  std::int32_t terminal = 0;
  double at_zero = 1;  ///< The ratio at position 0.
  double step = 0;
  double lowest = 0;  ///< Ratios.
  double highest = 0;
};

struct Conductor {
  NodeIndex node;  ///< On its terminal's bus, or kEarth.
  bool open = false;
};

enum class DeviceKind : std::uint8_t { load, generator, solar, storage };

/// A load or a generator of any kind: a set of legs on one bus.
struct Device {
  BusIndex bus;
  LegIndex first_leg;
  std::int32_t leg_count = 0;
  ResponseIndex response;  ///< Always valid.
  ShapeIndex shape;        ///< None: constant in time.
  DeviceKind kind = DeviceKind::load;
  bool in_service = true;
  double rated_volts = 0;  ///< Across one leg; always positive.
  double rated_va = 0;     ///< Of one leg, where the file rates the device apart from its nominal power.

  /// Above 0, a load flow varies the reactive power to hold the mean voltage across the legs at this,
  /// with the same vars on each, and within limits on each leg's consumption.
  double held_volts = 0;
  double least_vars = -kInfinity;
  double most_vars = kInfinity;

  [[nodiscard]] IndexRange<LegIndex> legs() const { return {first_leg, leg_count}; }
};

/// An unknown current that leaves the network at `from` and returns at `to`.
struct Leg {
  NodeIndex from;
  NodeIndex to;
  Complex nominal_power;  ///< Consumed at rated voltage, in W and var; generation is negative.
};

/// An EMF behind an impedance. The EMF is the voltage of a bus of its own, which only the last terminal of
/// `element` touches and which results do not list.
struct Source {
  ElementIndex element;
  BusIndex emf_bus;
  std::vector<Complex> emf;  ///< Volts, for each node of `emf_bus`.

  void serialize(auto& archive) { archive(element, emf_bus, emf); }
};

/// One of the generators that a source stands for, which readings may name.
struct SourceUnit {
  ElementIndex source;
  std::string name;
};

/// A network in SI units. Names are lower case; those of elements and devices start with their class
/// ("line.650632", "load.s1a") and those of buses do not.
struct Network {
  std::string name;
  double hertz = kNaN;  ///< Where the file has one; only for writing capacitances back.

  /// A balanced network has one node a bus, which stands for three phases: voltages are to neutral and
  /// powers are per phase here, and line-to-line and three-phase in readings and results.
  bool balanced = false;

  Table<BusIndex, Bus> buses;
  Table<NodeIndex, Node> nodes;
  Table<PrimitiveIndex, PrimitiveModel> primitives;
  Table<ElementIndex, Element> elements;
  std::vector<Terminal> terminals;
  std::vector<Conductor> conductors;
  Table<DeviceIndex, Device> devices;
  Table<LegIndex, Leg> legs;
  Table<ResponseIndex, VoltageResponse> responses;
  Table<ShapeIndex, LoadShape> shapes;
  std::vector<Source> sources;
  std::vector<SourceUnit> source_units;  ///< An area's network has none.
  Controls controls;
  Operation operation;
  std::vector<TapRange> tap_changers;  ///< By rising transformer. An area has only those that regulate.

  Names<BusIndex> bus_names;
  Names<ElementIndex> element_names;
  Names<DeviceIndex> device_names;

  [[nodiscard]] const PrimitiveModel& primitive_of(ElementIndex e) const {
    return primitives[elements[e].primitive];
  }

  [[nodiscard]] std::span<const Terminal> terminals_of(ElementIndex e) const {
    return {terminals.data() + elements[e].first_terminal,
            static_cast<std::size_t>(primitive_of(e).terminals)};
  }

  /// Terminal by terminal.
  [[nodiscard]] std::span<const Conductor> conductors_of(ElementIndex e) const {
    const PrimitiveModel& primitive = primitive_of(e);
    return {conductors.data() + elements[e].first_conductor,
            static_cast<std::size_t>(primitive.terminals) * primitive.conductors};
  }

  /// `terminal` counts from 0.
  [[nodiscard]] std::span<const Conductor> conductors_of(ElementIndex e, int terminal) const {
    const auto count = static_cast<std::size_t>(primitive_of(e).conductors);
    return conductors_of(e).subspan(terminal * count, count);
  }

  /// The node with this number, or none.
  [[nodiscard]] NodeIndex find_node(BusIndex bus, int number) const {
    for (const NodeIndex node : buses[bus].nodes()) {
      if (nodes[node].number == number) return node;
    }
    return {};
  }

  /// Neither a neutral nor the earth is.
  [[nodiscard]] bool is_phase_node(NodeIndex node) const {
    return node.valid() && is_phase(nodes[node].number);
  }

  [[nodiscard]] IndexRange<NodeIndex> phase_nodes(BusIndex bus) const {
    int count = 0;
    for (const NodeIndex node : buses[bus].nodes()) count += is_phase_node(node) ? 1 : 0;
    return {buses[bus].first_node, count};
  }

  [[nodiscard]] DeviceIndex device_of(LegIndex leg) const {
    return DeviceIndex(std::ranges::upper_bound(devices, leg, {}, &Device::first_leg) - devices.begin() - 1);
  }

  /// Whether the bus is the inner bus of a source.
  [[nodiscard]] bool holds_emf(BusIndex bus) const {
    for (const Source& source : sources) {
      if (source.emf_bus == bus) return true;
    }
    return false;
  }
};

}  // namespace mase::inline network
