#include <array>

#include "results/classification.hpp"
#include "results/labels.hpp"
#include "results/result_table.hpp"

namespace mase::inline results {
namespace {

/// A source's last terminal is at its EMF, which is no part of the network.
int shown_terminals(const Network& network, ElementIndex element) {
  return network.primitive_of(element).terminals -
         (network.elements[element].kind == ElementKind::source ? 1 : 0);
}

int node_row(const AreaView& area, NodeIndex node) {
  if (!node.valid()) return -1;
  if (node.value() < area.model().own_nodes) return area.first_node + node.value();
  const BusIndex bus = area.network().nodes[node].bus;
  return area.shared_rows[area.model().shared[bus].value()] + (node - area.network().buses[bus].first_node);
}

class BranchTable final : public ResultTable {
 public:
  void describe(const AreaView& area) override {
    const Network& network = area.network();
    for (const ElementIndex e : network.elements.indices()) {
      const auto terminals = network.terminals_of(e).first(shown_terminals(network, e));
      name_.add_text(network.element_names[e]);
      kind_.add_text(kind_name(network.elements[e].kind));
      from_bus_.add_text(network.bus_names[terminals[0].bus]);
      to_bus_.add_text(terminals.size() > 1 ? network.bus_names[terminals[1].bus] : "");
      area_.add_integer(area.index.value());
      for (int t = 0; t < std::ssize(terminals); ++t) {
        for (const Conductor& conductor : network.conductors_of(e, t)) {
          branch_.add_integer(area.first_branch + e.value());
          terminal_.add_code(t + 1);
          node_.add_integer(node_row(area, conductor.node));
        }
      }
    }
  }

  void record(const AreaView& area) override {
    const Network& network = area.network();
    const double scale = shown_scale(network, Quantity::active_power);
    const auto unknown = area.unobservable.empty() ? std::vector<char>()
                                                   : unobservable_elements(area.solver, area.unobservable);
    for (const ElementIndex e : network.elements.indices()) {
      area.estimate().solution.at_conductors(network, e, voltages_, currents_);
      if (!unknown.empty() && unknown[e.value()] != 0) std::ranges::fill(currents_, Complex(kNaN, kNaN));
      record_element(network, e, scale);
    }
  }

 private:
  struct End {
    Complex power;
    double amps = 0;  ///< The largest in a conductor that does not go to earth.
  };

  End record_terminal(const Network& network, ElementIndex element, int terminal, double scale) {
    const auto conductors = network.conductors_of(element, terminal);
    End end;
    for (std::size_t k = 0; k < conductors.size(); ++k) {
      const std::size_t c = terminal * conductors.size() + k;
      const Complex power = times(voltages_[c], std::conj(currents_[c])) * scale;
      const double amps = magnitude(currents_[c]);
      p_.add(power.real());
      q_.add(power.imag());
      i_.add(amps);
      end.power += power;
      if (conductors[k].node.valid() && !(amps <= end.amps)) end.amps = amps;
    }
    return end;
  }

  void record_element(const Network& network, ElementIndex element, double scale) {
    std::array<End, 2> ends{End{}, End{{kNaN, kNaN}, kNaN}};
    Complex loss;
    double loading = kNaN;
    const int terminals = shown_terminals(network, element);
    for (int t = 0; t < terminals; ++t) {
      const End end = record_terminal(network, element, t, scale);
      if (t < 2) ends[t] = end;
      loss += end.power;
      const double rated = network.terminals_of(element)[t].rated_amps;
      if (rated > 0 && !(100 * end.amps / rated <= loading)) loading = 100 * end.amps / rated;
    }
    // A source's impedance stands for the grid beyond the network.
    if (network.elements[element].kind == ElementKind::source) loss = 0;
    p_from_.add(ends[0].power.real());
    q_from_.add(ends[0].power.imag());
    i_from_.add(ends[0].amps);
    p_to_.add(ends[1].power.real());
    q_to_.add(ends[1].power.imag());
    i_to_.add(ends[1].amps);
    p_loss_.add(loss.real());
    q_loss_.add(loss.imag());
    loading_.add(loading);
  }

  std::vector<Complex> voltages_;
  std::vector<Complex> currents_;
  ResultColumn& name_ = fixed({"branches/name", CellType::text});
  ResultColumn& kind_ = fixed({"branches/kind", CellType::text});
  ResultColumn& from_bus_ = fixed({"branches/from_bus", CellType::text});
  ResultColumn& to_bus_ = fixed({"branches/to_bus", CellType::text});
  ResultColumn& area_ = rows_of("areas/name", "branches/area");
  ResultColumn& p_from_ = series({.path = "branches/p_from", .units = "kW"});
  ResultColumn& q_from_ = series({.path = "branches/q_from", .units = "kvar"});
  ResultColumn& i_from_ = series({.path = "branches/i_from", .units = "A"});
  ResultColumn& p_to_ = series({.path = "branches/p_to", .units = "kW"});
  ResultColumn& q_to_ = series({.path = "branches/q_to", .units = "kvar"});
  ResultColumn& i_to_ = series({.path = "branches/i_to", .units = "A"});
  ResultColumn& p_loss_ = series({.path = "branches/p_loss", .units = "kW"});
  ResultColumn& q_loss_ = series({.path = "branches/q_loss", .units = "kvar"});
  ResultColumn& loading_ = series({.path = "branches/loading", .units = "%"});
  ResultColumn& branch_ = rows_of("branches/name", "branches/conductors/branch");
  ResultColumn& terminal_ = fixed({"branches/conductors/terminal", CellType::code});
  ResultColumn& node_ = rows_of("nodes/name", "branches/conductors/node");
  ResultColumn& p_ = series({.path = "branches/conductors/p", .units = "kW"});
  ResultColumn& q_ = series({.path = "branches/conductors/q", .units = "kvar"});
  ResultColumn& i_ = series({.path = "branches/conductors/i", .units = "A"});
};

}  // namespace

std::unique_ptr<ResultTable> make_branch_table() {
  return std::make_unique<BranchTable>();
}

}  // namespace mase::inline results
