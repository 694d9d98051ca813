#include "diagnosis/causes/held_circuit.hpp"

#include <algorithm>

#include "diagnosis/circuit/equations.hpp"

namespace mase::inline causes {
namespace {

SparseLu factor_held(const Network& network, const Solution& layout) {
  CircuitEquations equations(network, layout);
  for (const LegIndex leg : network.legs.indices()) equations.add_leg(leg, 0);
  std::vector<char> is_held(layout.phasors().size());
  for (const Source& source : network.sources) {
    for (const NodeIndex node : network.buses[source.emf_bus].nodes()) is_held[Solution::place(node)] = 1;
  }
  std::vector<MatrixEntry> entries;
  std::ranges::copy_if(equations.entries(), std::back_inserter(entries),
                       [&](const MatrixEntry& entry) { return is_held[entry.row] == 0; });
  return {static_cast<int>(is_held.size()), std::move(entries)};
}

}  // namespace

HeldCircuit::HeldCircuit(const Network& network)
    : network_(&network),
      layout_(network, true),
      factors_(factor_held(network, layout_)),
      is_wired_(network.nodes.size()) {
  for (const Conductor& conductor : network.conductors) {
    if (conductor.node.valid() && !conductor.open) is_wired_[conductor.node] = 1;
  }
}

void HeldCircuit::draw(std::span<Complex> f, const Port& port, Complex amps) const {
  if (port.leg.valid()) {
    f[layout_.place(port.leg)] += amps;
    return;
  }
  if (port.from.valid()) f[Solution::place(port.from)] -= amps;
  if (port.to.valid()) f[Solution::place(port.to)] += amps;
}

Solution HeldCircuit::without_load() {
  Solution state = layout_;
  for (const Source& source : network_->sources)
    std::ranges::copy(source.emf,
                      &state.phasors()[Solution::place(network_->buses[source.emf_bus].first_node)]);
  solve(state.phasors());
  return state;
}

Complex HeldCircuit::current(const Port& port, Complex volts, Complex watts) const {
  constexpr double kLeastPerUnit = 0.6;
  const NodeIndex node = port.from.valid() ? port.from : port.to;
  const auto is_loose = [&](NodeIndex end) { return end.valid() && is_wired_[end] == 0; };
  if (!node.valid() || is_loose(port.from) || is_loose(port.to)) return 0;
  const double least = kLeastPerUnit * network_->buses[network_->nodes[node].bus].base_volts;
  return times(std::conj(watts), volts) * (1 / std::max(squared(volts), least * least));
}

bool HeldCircuit::flow(std::span<const Complex> emf, std::span<const Port> ports,
                       std::span<const Complex> watts, Solution& state) {
  constexpr int kMostRounds = 60;
  constexpr double kTolerance = 2e-4;  // Of a round's change; what is left after it is far less.
  for (int round = 0; round < kMostRounds; ++round) {
    next_.assign(emf.begin(), emf.end());
    for (std::size_t p = 0; p < ports.size(); ++p)
      draw(next_, ports[p], current(ports[p], state.voltage(ports[p].from, ports[p].to), watts[p]));
    solve(next_);
    const auto at = [&](NodeIndex node) { return node.valid() ? next_[Solution::place(node)] : 0; };
    const bool has_settled = std::ranges::all_of(ports, [&](const Port& port) {
      const Complex before = state.voltage(port.from, port.to);
      return squared(at(port.from) - at(port.to) - before) <= kTolerance * kTolerance * (squared(before) + 1);
    });
    std::ranges::copy(next_, state.phasors().begin());
    if (has_settled) return true;
  }
  return false;
}

}  // namespace mase::inline causes
