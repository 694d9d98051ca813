#include "analysis/parameters/area_circuit.hpp"

#include <algorithm>
#include <map>

#include "network/element_equations.hpp"

namespace mase {
namespace {

/// Every node leaks this much at its base voltage, so that a floating winding has one solution.
constexpr double kLeakWatts = 1e-3;

class Equations {
 public:
  Equations(const Network& network, const Solution& solution) : network_(network), solution_(solution) {}

  void add(int row, int column, Complex value) {
    if (row >= 0 && column >= 0) entries_.push_back({row, column, value});
  }

  void add_leak(int place, BusIndex bus) {
    add(place, place, kLeakWatts / squared(network_.buses[bus].base_volts));
  }

  void add_element(ElementIndex e) {
    const Design& design = network_.design_of(e);
    const auto place = [&](int conductor) { return conductor_place(network_, solution_, e, conductor); };
    for (int c = 0; c < design.terminals * design.conductors; ++c) {
      if (network_.conductors_of(e)[c].open)
        add_leak(place(c), network_.terminals_of(e)[c / design.conductors].bus);
    }
    for (int p = 0; p < design.paths; ++p) {
      for (int q = 0; q < design.paths; ++q)
        add(solution_.place(e, p), solution_.place(e, q), series_ohms(network_, e, p, q));
    }
    for_each_incidence(network_, e, [&](int c, int path, Complex ratio) {
      add(place(c), solution_.place(e, path), ratio);
      add(solution_.place(e, path), place(c), -std::conj(ratio));
    });
    for_each_shunt(network_, e, [&](int c, int other, Complex y) { add(place(c), place(other), y); });
  }

  void add_leg(LegIndex leg, Complex admittance) {
    const int current = solution_.place(leg);
    add(current, current, 1);
    for (const auto& [node, sign] :
         {std::pair(network_.legs[leg].from, 1.0), {network_.legs[leg].to, -1.0}}) {
      add(Solution::place(node), current, sign);
      add(current, Solution::place(node), -sign * admittance);
    }
  }

  void add_child(const Equivalent& child, std::span<const int> places) {
    for (std::size_t r = 0; r < places.size(); ++r) {
      for (std::size_t c = 0; c < places.size(); ++c)
        add(places[r], places[c], child.norton[r * child.outer() + child.passed + c]);
    }
  }

  [[nodiscard]] std::span<const MatrixEntry> entries() const { return entries_; }

 private:
  const Network& network_;
  const Solution& solution_;
  std::vector<MatrixEntry> entries_;
};

}  // namespace

int conductor_place(const Network& network, const Solution& solution, ElementIndex element, int conductor) {
  const int index = network.elements[element].first_conductor + conductor;
  return network.conductors[index].open ? solution.place_of_open(index)
                                        : Solution::place(network.conductors[index].node);
}

void AreaCircuit::place_neighbours(const AreaSolver& area, const Boundaries& boundaries) {
  const AreaModel& model = area.model();
  std::map<SharedNodeIndex, int> known;
  for (const BusIndex bus : model.network.buses.indices()) {
    if (!model.shared[bus].valid()) continue;
    const Bus& b = model.network.buses[bus];
    for (int k = 0; k < b.node_count; ++k)
      known[boundaries.buses[model.shared[bus]].first_node + k] = Solution::place(b.first_node + k);
  }
  const auto places_of = [&](const Equivalent& equivalent) {
    std::vector<int> places;
    for (const SharedNodeIndex node : equivalent.nodes) {
      const auto [entry, is_new] = known.try_emplace(node, size_);
      size_ += is_new ? 1 : 0;
      places.push_back(entry->second);
    }
    return places;
  };
  boundary_ = places_of(area.equivalent());
  for (const Equivalent& child : area.children()) children_.push_back(places_of(child));
}

AreaCircuit::AreaCircuit(const AreaSolver& area, const Boundaries& boundaries)
    : size_(static_cast<int>(area.estimate().solution.phasors().size())) {
  place_neighbours(area, boundaries);
  const Network& network = area.model().network;
  Equations equations(network, area.estimate().solution);
  for (const NodeIndex node : network.nodes.indices())
    equations.add_leak(Solution::place(node), network.nodes[node].bus);
  for (const ElementIndex e : network.elements.indices()) {
    if (network.elements[e].in_service) equations.add_element(e);
  }
  for (const Device& device : network.devices) {
    if (!device.in_service) continue;
    for (const LegIndex leg : device.legs()) equations.add_leg(leg, area.tree().legs[leg].admittance);
  }
  for (std::size_t k = 0; k < children_.size(); ++k) equations.add_child(area.children()[k], children_[k]);

  std::vector<int> on_boundary(size_, -1);
  for (int k = 0; k < std::ssize(boundary_); ++k) on_boundary[boundary_[k]] = k;
  std::vector<MatrixEntry> inside;
  std::vector<char> has_equation(size_, 0);
  for (const MatrixEntry& entry : equations.entries()) {
    const int row = on_boundary[entry.row];
    const int column = on_boundary[entry.column];
    if (row >= 0 && column < 0) boundary_rows_.push_back({row, entry.column, entry.value});
    if (row < 0 && column >= 0) boundary_columns_.push_back({column, entry.row, entry.value});
    if (row >= 0 || column >= 0) continue;
    inside.push_back(entry);
    has_equation[entry.row] = 1;
  }
  for (int place = 0; place < size_; ++place) {
    if (has_equation[place] == 0) inside.push_back({place, place, 1});
  }
  interior_.emplace(size_, std::move(inside));
}

void AreaCircuit::up(std::span<Complex> f, Relay relay, bool adjoint) {
  for (std::size_t k = 0; k < children_.size(); ++k) {
    for (std::size_t n = 0; n < children_[k].size(); ++n) f[children_[k][n]] += (*relay.children[k])[n];
  }
  if (relay.parent == nullptr) return;
  std::vector<Complex>& sent = *relay.parent;
  sent.clear();
  for (const int place : boundary_) sent.push_back(f[place]);
  work_.assign(f.begin(), f.end());
  interior_->solve(work_, adjoint);
  for (const MatrixEntry& entry : adjoint ? boundary_columns_ : boundary_rows_)
    sent[entry.row] -= (adjoint ? std::conj(entry.value) : entry.value) * work_[entry.column];
}

void AreaCircuit::down(std::span<Complex> f, Relay relay, bool adjoint) {
  const auto given = [&](std::size_t k) { return relay.parent != nullptr ? (*relay.parent)[k] : Complex(); };
  for (const MatrixEntry& entry : adjoint ? boundary_rows_ : boundary_columns_)
    f[entry.column] -= (adjoint ? std::conj(entry.value) : entry.value) * given(entry.row);
  for (std::size_t k = 0; k < boundary_.size(); ++k) f[boundary_[k]] = given(k);
  interior_->solve(f, adjoint);
  for (std::size_t k = 0; k < children_.size(); ++k) {
    relay.children[k]->clear();
    for (const int place : children_[k]) relay.children[k]->push_back(f[place]);
  }
}

}  // namespace mase
