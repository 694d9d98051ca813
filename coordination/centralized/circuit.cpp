#include "centralized/circuit.hpp"

#include <Eigen/LU>
#include <algorithm>
#include <utility>

#include "measurement/sites.hpp"
#include "network/element_equations.hpp"
#include "support/groups.hpp"

namespace mase::inline centralized {
namespace {

using Kind = Circuit::Kind;
using Part = Circuit::Part;
using Sum = Circuit::Sum;

constexpr int kNone = -1;

/// An element is stiff if the bus's voltage would drive more through it; rounding then stays below 1e-9 A.
constexpr double kStiffAmps = 1e7;

class Describer {
 public:
  Describer(const AreaSolver& area, const Boundaries& boundaries)
      : model_(area.model()),
        network_(model_.network),
        solution_(area.estimate().solution),
        open_phasors_(network_.conductors.size(), kNone),
        leg_phasors_(network_.legs.size(), kNone),
        first_paths_(network_.elements.size(), kNone) {
    add_nodes(boundaries);
    for (const ElementIndex element : network_.elements.indices()) add_element(element);
    for (const DeviceIndex device : network_.devices.indices()) add_device(network_.devices[device]);
    add_earthings(area.tree().earthings, boundaries);
    bus_devices_.assign(network_.buses.count(), network_.devices.count(),
                        [&](int d) { return network_.devices[DeviceIndex(d)].bus.value(); });
    for (int c = 0; c < model_.readings; ++c) add_channel(c);
    for (const LegIndex leg : network_.legs.indices()) {
      for (const int part : {0, 1}) add_leg_term(Observations::leg_row(model_, leg) + part, leg, true);
    }
  }

  Circuit take() { return std::move(circuit_); }

 private:
  int add_phasor(const Circuit::Phasor& phasor) {
    circuit_.phasors.push_back(phasor);
    return static_cast<int>(circuit_.phasors.size()) - 1;
  }

  /// An EMF takes whatever current it is given.
  void add_current(int at, int phasor, Complex factor) {
    if (at != kNone && circuit_.phasors[at].kind == Kind::voltage)
      circuit_.laws.push_back({at, phasor, factor});
  }

  /// Closes the sum in `pending_`, with one part for each phasor.
  Sum close_sum() {
    std::vector<Part>& parts = circuit_.parts;
    const int begin = static_cast<int>(parts.size());
    for (const Part& part : pending_) {
      if (part.phasor == kNone) continue;
      const auto known = std::ranges::find(parts.begin() + begin, parts.end(), part.phasor, &Part::phasor);
      if (known == parts.end()) {
        parts.push_back(part);
      } else {
        known->factor += part.factor;
      }
    }
    pending_.clear();
    return {begin, static_cast<int>(parts.size())};
  }

  Sum voltage(NodeIndex from, NodeIndex to) {
    pending_ = {{from.value(), 1}, {to.value(), -1}};
    return close_sum();
  }

  [[nodiscard]] int phasor_at(ElementIndex element, int conductor) const {
    const int k = network_.elements[element].first_conductor + conductor;
    return network_.conductors[k].open ? open_phasors_[k] : network_.conductors[k].node.value();
  }

  [[nodiscard]] double base_at(ElementIndex element, int conductor) const {
    const int terminal = conductor / network_.primitive_of(element).conductors;
    return network_.buses[network_.terminals_of(element)[terminal].bus].base_volts;
  }

  void add_nodes(const Boundaries& boundaries) {
    for (const NodeIndex node : network_.nodes.indices()) {
      const BusIndex b = network_.nodes[node].bus;
      const Bus& bus = network_.buses[b];
      Circuit::Phasor phasor{.place = Solution::place(node), .base_volts = bus.base_volts};
      if (const SharedBusIndex shared = model_.shared[b]; shared.valid()) {
        phasor.shared = boundaries.buses[shared].first_node + (node - bus.first_node);
        phasor.kind = boundaries.buses[shared].holds_emf != 0 ? Kind::emf : Kind::voltage;
        phasor.owned = phasor.kind == Kind::emf || b.value() < model_.own_buses;
      }
      if (phasor.kind == Kind::emf) {
        const Complex emf = boundaries.nodes[phasor.shared].emf;
        if (emf == Complex()) phasor.kind = Kind::zero_emf;
        circuit_.laws.push_back({node.value(), node.value(), emf == Complex() ? 1 : inverse(emf)});
      }
      add_phasor(phasor);
    }
  }

  /// Returns whether the element is stiff, and else leaves its series admittance in `siemens_`.
  bool invert_impedance(ElementIndex element) {
    const int paths = network_.primitive_of(element).paths;
    if (paths == 0) return false;
    siemens_.resize(paths, paths);
    for (int p = 0; p < paths; ++p) {
      for (int q = 0; q < paths; ++q) siemens_(p, q) = series_ohms(network_, element, p, q);
    }
    siemens_ = siemens_.partialPivLu().inverse().eval();
    bool stiff = false;
    for_each_incidence(network_, element, [&](int c, int path, Complex ratio) {
      stiff = stiff || !(squared(times(ratio, ratio) * siemens_(path, path)) * squared(base_at(element, c)) <
                         kStiffAmps * kStiffAmps);
    });
    return stiff;
  }

  /// (D C)^H V - L Z i = 0. Leaves i in `pending_`.
  void add_stiff_path(ElementIndex element, int path, int first) {
    for (int other = 0; other < network_.primitive_of(element).paths; ++other)
      circuit_.laws.push_back({first + path, first + other, -series_ohms(network_, element, path, other)});
    for_each_incidence(network_, element, [&](int c, int p, Complex ratio) {
      if (p != path) return;
      circuit_.phasors[first + path].base_volts = magnitude(ratio) * base_at(element, c);
      if (phasor_at(element, c) != kNone)
        circuit_.laws.push_back({first + path, phasor_at(element, c), std::conj(ratio)});
    });
    pending_.push_back({first + path, 1});
  }

  void add_paths(ElementIndex element) {
    const int paths = network_.primitive_of(element).paths;
    const bool stiff = invert_impedance(element);
    const int first = static_cast<int>(circuit_.phasors.size());
    for (int path = 0; stiff && path < paths; ++path)
      add_phasor({Kind::series_current, solution_.place(element, path), base_at(element, 0)});
    first_paths_[element] = static_cast<int>(circuit_.flows.size());
    for (int path = 0; path < paths; ++path) {
      if (stiff) {
        add_stiff_path(element, path, first);
      } else {
        for_each_incidence(network_, element, [&](int c, int other, Complex ratio) {
          const Complex y = siemens_(path, other);
          if (y != Complex()) pending_.push_back({phasor_at(element, c), times(y, std::conj(ratio))});
        });
      }
      circuit_.flows.push_back({solution_.place(element, path), close_sum()});
    }
  }

  /// Calls `visit(conductor, phasor, factor)` for each part of the currents into the element.
  void for_each_current(ElementIndex element, auto&& visit) const {
    for_each_incidence(network_, element, [&](int c, int path, Complex ratio) {
      const Sum sum = circuit_.flows[first_paths_[element] + path].current;
      for (int k = sum.begin; k < sum.end; ++k)
        visit(c, circuit_.parts[k].phasor, times(ratio, circuit_.parts[k].factor));
    });
    for_each_shunt(network_, element, [&](int c, int other, Complex y) {
      if (phasor_at(element, other) != kNone) visit(c, phasor_at(element, other), y);
    });
  }

  void add_element(ElementIndex element) {
    bool connected = false;
    for (int t = 0; t < network_.primitive_of(element).terminals; ++t)
      connected = connected || is_connected(network_, element, t);
    if (!connected) return;
    const auto conductors = network_.conductors_of(element);
    for (int c = 0; c < static_cast<int>(conductors.size()); ++c) {
      const int k = network_.elements[element].first_conductor + c;
      if (conductors[c].open)
        open_phasors_[k] = add_phasor({Kind::voltage, solution_.place_of_open(k), base_at(element, c)});
    }
    add_paths(element);
    for_each_current(element,
                     [&](int c, int phasor, Complex y) { add_current(phasor_at(element, c), phasor, y); });
  }

  void add_device(const Device& device) {
    if (!device.in_service) return;
    for (const LegIndex leg : device.legs()) {
      leg_phasors_[leg] =
          add_phasor({Kind::leg_current, solution_.place(leg), network_.buses[device.bus].base_volts});
      add_current(network_.legs[leg].from.value(), leg_phasors_[leg], 1);
      add_current(network_.legs[leg].to.value(), leg_phasors_[leg], -1);
    }
  }

  void add_earthings(const Earthings& earthings, const Boundaries& boundaries) {
    const auto earth = [&](int at) { add_current(at, at, Earthings::kSiemens); };
    for (const NodeIndex node : earthings.nodes) earth(node.value());
    for (const std::vector<NodeIndex>& star : earthings.stars) {
      for (const NodeIndex node : star) {
        for (const NodeIndex other : star) add_current(node.value(), other.value(), Earthings::kSiemens);
      }
    }
    for (const int conductor : earthings.open_conductors) earth(open_phasors_[conductor]);
    for (const SharedNodeIndex node : earthings.shared_nodes) {
      const double base_volts = boundaries.buses[boundaries.nodes[node].bus].base_volts;
      earth(add_phasor({.base_volts = base_volts, .shared = node, .owned = false}));
    }
  }

  void add_leg_term(int row, LegIndex leg, bool with_current) {
    if (leg_phasors_[leg] == kNone) return;
    const Sum across = voltage(network_.legs[leg].from, network_.legs[leg].to);
    if (with_current) pending_.push_back({leg_phasors_[leg], 1});
    circuit_.terms.push_back({row, across, close_sum()});
  }

  void gather_terminal_current(ElementIndex element, int terminal, NodeIndex node) {
    if (first_paths_[element] == kNone) return;
    const int each = network_.primitive_of(element).conductors;
    for_each_current(element, [&](int c, int phasor, Complex y) {
      if (c / each == terminal && phasor_at(element, c) == node.value()) pending_.push_back({phasor, y});
    });
  }

  /// What the bus's devices and sources draw.
  void gather_consumption(BusIndex bus, NodeIndex node) {
    for (const int device : bus_devices_[bus.value()]) {
      for (const LegIndex leg : network_.devices[DeviceIndex(device)].legs()) {
        if (network_.legs[leg].from == node) pending_.push_back({leg_phasors_[leg], 1});
        if (network_.legs[leg].to == node) pending_.push_back({leg_phasors_[leg], -1});
      }
    }
    for (const Source& source : network_.sources) {
      const auto terminals = network_.terminals_of(source.element);
      for (int t = 0; t < static_cast<int>(terminals.size()) && terminals[0].bus == bus; ++t)
        gather_terminal_current(source.element, t, node);
    }
  }

  void add_channel(int row) {
    const Channel& channel = model_.channels[ChannelIndex(row)];
    const bool all = channel.phase == Channel::kAll;
    if (channel.site == Site::device) {
      const Device& device = network_.devices[channel.device()];
      for (const LegIndex leg : device.legs()) {
        if (all || leg == device.first_leg + channel.phase)
          add_leg_term(row, leg, !is_voltage(channel.quantity));
      }
      return;
    }
    const bool on_bus = channel.site == Site::bus;
    const BusIndex bus = bus_of(network_, channel);
    for (const NodeIndex node : network_.buses[bus].nodes()) {
      if (!all && network_.nodes[node].number != channel.phase) continue;
      Circuit::Term term{.row = row};
      if (is_voltage(channel.quantity) || adds_up(channel.quantity))
        term.voltage = voltage(node, network_.find_node(bus, channel.reference));
      if (!on_bus) gather_terminal_current(channel.element(), channel.terminal, node);
      if (on_bus && !is_voltage(channel.quantity)) gather_consumption(bus, node);
      term.current = close_sum();
      circuit_.terms.push_back(term);
    }
  }

  const AreaModel& model_;
  const Network& network_;
  const Solution& solution_;
  Circuit circuit_;
  std::vector<int> open_phasors_;
  Table<LegIndex, int> leg_phasors_;
  Table<ElementIndex, int> first_paths_;  ///< Among the flows; none for an element that touches nothing.
  Groups bus_devices_;
  std::vector<Part> pending_;
  Eigen::MatrixXcd siemens_;
};

/// Neighbouring elements add to the same entries.
void merge_entries(std::vector<MatrixEntry>& entries) {
  const auto place = [](const MatrixEntry& entry) { return std::pair(entry.row, entry.column); };
  std::ranges::stable_sort(entries, {}, place);
  std::size_t kept = 0;
  for (const MatrixEntry& entry : entries) {
    if (kept > 0 && place(entries[kept - 1]) == place(entry)) {
      entries[kept - 1].value += entry.value;
    } else {
      entries[kept++] = entry;
    }
  }
  entries.resize(kept);
}

}  // namespace

Circuit describe_circuit(const AreaSolver& area, const Boundaries& boundaries) {
  Circuit circuit = Describer(area, boundaries).take();
  merge_entries(circuit.laws);
  return circuit;
}

}  // namespace mase::inline centralized
