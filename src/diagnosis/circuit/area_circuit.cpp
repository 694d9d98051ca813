#include "diagnosis/circuit/area_circuit.hpp"

#include <map>

#include "diagnosis/circuit/equations.hpp"

namespace mase::inline circuit {

void AreaCircuit::place_neighbours(const AreaState& area, const Boundaries& boundaries) {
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

AreaCircuit::AreaCircuit(const AreaState& area, const Boundaries& boundaries)
    : size_(static_cast<int>(area.estimate().solution.phasors().size())) {
  place_neighbours(area, boundaries);
  const Network& network = area.model().network;
  CircuitEquations equations(network, area.estimate().solution);
  for (const Device& device : network.devices) {
    if (!device.in_service) continue;
    for (const LegIndex leg : device.legs()) equations.add_leg(leg, area.tree().legs[leg].admittance);
  }
  for (std::size_t k = 0; k < children_.size(); ++k) equations.add_child(area.children()[k], children_[k]);

  std::vector<int> on_boundary(size_, -1);
  for (int k = 0; k < std::ssize(boundary_); ++k) on_boundary[boundary_[k]] = k;
  std::vector<MatrixEntry> inside;

  for (const MatrixEntry& entry : equations.entries()) {
    const int row = on_boundary[entry.row];
    const int column = on_boundary[entry.column];
    if (row >= 0 && column < 0) boundary_rows_.push_back({row, entry.column, entry.value});
    if (row < 0 && column >= 0) boundary_columns_.push_back({column, entry.row, entry.value});
    if (row < 0 && column < 0) inside.push_back(entry);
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

}  // namespace mase::inline circuit
