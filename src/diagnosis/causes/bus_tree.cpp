#include "diagnosis/causes/bus_tree.hpp"

#include <algorithm>
#include <set>

#include "network/element_equations.hpp"

namespace mase::inline causes {

std::vector<BusIndex> connected_buses(const Network& network, ElementIndex element) {
  std::vector<BusIndex> buses;
  const auto terminals = network.terminals_of(element);
  for (int t = 0; t < std::ssize(terminals); ++t) {
    if (is_connected(network, element, t) && std::ranges::count(buses, terminals[t].bus) == 0)
      buses.push_back(terminals[t].bus);
  }
  return buses;
}

BusTree::BusTree(const Network& network)
    : places_(network.buses.size()), far_buses_(network.elements.size()) {
  grow(network);
  Table<ElementIndex, char> is_link(network.elements.size());
  for (const ElementIndex e : network.elements.indices()) is_link[e] = place_element(network, e) ? 1 : 0;
  children_.assign(network.buses.count(), network.buses.count(),
                   [&](int bus) { return parent(BusIndex(bus)).value(); });
  links_.assign(network.buses.count(), network.elements.count(),
                [&](int e) { return is_link[ElementIndex(e)] != 0 ? far_bus(ElementIndex(e)).value() : -1; });
}

void BusTree::grow(const Network& network) {
  std::vector<std::pair<BusIndex, ElementIndex>> ends;
  for (const ElementIndex e : network.elements.indices()) {
    for (const BusIndex bus : connected_buses(network, e)) ends.emplace_back(bus, e);
  }
  Groups at_bus;
  at_bus.assign(network.buses.count(), static_cast<int>(ends.size()),
                [&](int end) { return ends[end].first.value(); });
  for (const Source& source : network.sources) {
    places_[source.emf_bus] = {.part = source.emf_bus, .depth = 0};
    order_.push_back(source.emf_bus);
  }
  for (std::size_t next = 0; next < order_.size(); ++next) {
    const BusIndex bus = order_[next];
    for (const int end : at_bus[bus.value()]) {
      const ElementKind kind = network.elements[ends[end].second].kind;
      const bool begins_part = kind == ElementKind::transformer || kind == ElementKind::source;
      for (const BusIndex other : connected_buses(network, ends[end].second)) {
        if (is_supplied(other)) continue;
        places_[other] = {bus, begins_part ? other : part(bus), depth(bus) + 1};
        order_.push_back(other);
      }
    }
  }
}

/// Returns whether it is a link.
bool BusTree::place_element(const Network& network, ElementIndex element) {
  const std::vector<BusIndex> buses = connected_buses(network, element);
  if (buses.empty() || !is_supplied(buses.front())) return false;
  const BusIndex far = std::ranges::max(buses, {}, [&](BusIndex bus) { return depth(bus); });
  far_buses_[element] = far;
  if (buses.size() == 2 && std::ranges::count(buses, parent(far)) > 0) return true;
  for (const BusIndex other : buses) {
    const auto [near_side, far_side] = way(other, far);
    for (const BusIndex bus : near_side) places_[bus].is_radial = false;
    for (const BusIndex bus : far_side) places_[bus].is_radial = false;
  }
  return false;
}

std::vector<BusIndex> BusTree::beyond(BusIndex bus) const {
  std::vector<BusIndex> buses{bus};
  for (std::size_t next = 0; next < buses.size(); ++next) {
    for (const int child : children(buses[next])) buses.emplace_back(child);
  }
  return buses;
}

std::pair<std::vector<BusIndex>, std::vector<BusIndex>> BusTree::way(BusIndex a, BusIndex b) const {
  std::pair<std::vector<BusIndex>, std::vector<BusIndex>> sides;
  while (a != b) {
    const bool from_a = !b.valid() || (a.valid() && depth(a) >= depth(b));
    BusIndex& deeper = from_a ? a : b;
    (from_a ? sides.first : sides.second).push_back(deeper);
    deeper = parent(deeper);
  }
  return sides;
}

bool is_transmission_grid(const Network& network) {
  constexpr int kMostBusesPerLoop = 10;
  if (!network.balanced) return false;
  std::set<std::vector<BusIndex>> branches;  // Parallel ones count once.
  for (const ElementIndex e : network.elements.indices()) {
    std::vector<BusIndex> ends = connected_buses(network, e);
    std::ranges::sort(ends);
    if (ends.size() > 1) branches.insert(std::move(ends));
  }
  const auto loops = std::ssize(branches) - network.buses.count() + 1;
  return loops > 2 && loops * kMostBusesPerLoop >= network.buses.count();
}

}  // namespace mase::inline causes
