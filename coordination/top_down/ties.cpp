#include "top_down/ties.hpp"

#include <algorithm>
#include <deque>
#include <map>
#include <numeric>

#include "network/element_equations.hpp"
#include "support/disjoint_sets.hpp"
#include "support/groups.hpp"

namespace mase::inline top_down {
namespace {

bool is_phase_at(const Boundaries& boundaries, SharedBusIndex bus, int place) {
  return is_phase(boundaries.nodes[boundaries.buses[bus].first_node + place].number);
}

/// That a connected part of an area has a shared bus.
struct Touch {
  AreaIndex area;
  int part = 0;
  SharedBusIndex bus;
  std::vector<int> nodes;

  void serialize(auto& archive) { archive(area, part, bus, nodes); }
};

void list_touches(const AreaModel& model, AreaIndex area, std::vector<Touch>& touches) {
  const Network& network = model.network;
  DisjointSets parts(network.buses.size());
  Table<NodeIndex, char> touched(network.nodes.size(), 0);
  for (const ElementIndex element : network.elements.indices()) {
    const auto terminals = network.terminals_of(element);
    int first = -1;
    for (int t = 0; t < static_cast<int>(terminals.size()); ++t) {
      if (!is_connected(network, element, t)) continue;
      if (first < 0) first = terminals[t].bus.value();
      parts.join(first, terminals[t].bus.value());
      for (const Conductor& conductor : network.conductors_of(element, t)) {
        if (!conductor.open && conductor.node.valid()) touched[conductor.node] = 1;
      }
    }
  }
  for (const BusIndex bus : network.buses.indices()) {
    if (!model.shared[bus].valid()) continue;
    Touch touch{area, parts.leader(bus.value()), model.shared[bus]};
    for (int k = 0; k < network.buses[bus].node_count; ++k) {
      if (touched[network.buses[bus].first_node + k] != 0) touch.nodes.push_back(k);
    }
    if (bus.value() < model.own_buses || !touch.nodes.empty()) touches.push_back(std::move(touch));
  }
}

/// Follows the supply from the sources, part by part.
class Tracer {
 public:
  Tracer(std::vector<Touch> touches, const Boundaries& boundaries)
      : touches_(std::move(touches)), boundaries_(boundaries), has_supplier_(boundaries.buses.size(), 0) {
    std::map<std::pair<AreaIndex, int>, int> parts;
    for (Touch& touch : touches_)
      touch.part = parts.try_emplace({touch.area, touch.part}, static_cast<int>(parts.size())).first->second;
    const int count = static_cast<int>(touches_.size());
    by_part_.assign(static_cast<int>(parts.size()), count, [&](int t) { return touches_[t].part; });
    by_bus_.assign(boundaries.buses.count(), count, [&](int t) { return touches_[t].bus.value(); });
    reached_.assign(parts.size(), 0);
  }

  std::vector<Tie> trace() {
    for (const Touch& touch : touches_) {
      if (boundaries_.buses[touch.bus].holds_emf != 0) reach(touch.part);
    }
    while (!fresh_.empty() || !waiting_.empty()) {
      const bool backwards = fresh_.empty();
      std::deque<int>& queue = backwards ? waiting_ : fresh_;
      const int part = queue.front();
      queue.pop_front();
      for (const int t : by_part_[part]) {
        if (backwards || is_owner(touches_[t])) supply(touches_[t]);
      }
    }
    return std::move(ties_);
  }

 private:
  [[nodiscard]] bool is_owner(const Touch& touch) const {
    return boundaries_.buses[touch.bus].owner == touch.area;
  }

  void reach(int part) {
    if (std::exchange(reached_[part], 1) != 0) return;
    fresh_.push_back(part);
    waiting_.push_back(part);
  }

  void supply(const Touch& supplier) {
    if (std::exchange(has_supplier_[supplier.bus], 1) != 0) return;
    for (const int t : by_bus_[supplier.bus.value()]) {
      const Touch& client = touches_[t];
      if (client.area == supplier.area) continue;
      Tie tie{supplier.area, client.area, client.bus, is_owner(client) ? supplier.nodes : client.nodes};

      // A lone neutral borrows a phase for its legs to start at.
      const auto phase = [&](int place) { return is_phase_at(boundaries_, tie.bus, place); };
      const auto spare = std::ranges::find_if(supplier.nodes, phase);
      if (std::ranges::none_of(tie.nodes, phase) && spare != supplier.nodes.end())
        tie.nodes.insert(tie.nodes.begin(), *spare);
      ties_.push_back(std::move(tie));
      reach(client.part);
    }
  }

  std::vector<Touch> touches_;
  const Boundaries& boundaries_;
  Groups by_part_;
  Groups by_bus_;
  std::vector<char> reached_;
  Table<SharedBusIndex, char> has_supplier_;
  std::deque<int> fresh_;    ///< Parts that have yet to supply their own buses.
  std::deque<int> waiting_;  ///< Likewise for other areas' buses, which only happens if nothing else does.
  std::vector<Tie> ties_;
};

void find_depths(Ties& ties, int areas) {
  constexpr int kUnknown = -2;
  Groups by_client;
  by_client.assign(areas, static_cast<int>(ties.list.size()),
                   [&](int t) { return ties.list[t].client.value(); });
  ties.depths.assign(areas, kUnknown);
  const auto depth_of = [&](const auto& self, AreaIndex area) -> int {
    if (ties.depths[area] != kUnknown) return ties.depths[area];
    ties.depths[area] = -1;  // Where a cycle comes back to it.
    int depth = 0;
    for (const int t : by_client[area.value()])
      depth = std::max(depth, 1 + self(self, ties.list[t].supplier));
    return ties.depths[area] = depth;
  };
  for (const AreaIndex area : ties.depths.indices())
    ties.stages = std::max(ties.stages, 1 + depth_of(depth_of, area));
}

}  // namespace

Ties find_ties(Estimator& estimator, const Layout& layout) {
  std::vector<Touch> mine;
  int count = 0;
  for (const AreaState& area : estimator.areas())
    list_touches(area.model(), estimator.first_area() + count++, mine);
  Ties ties{.list = Tracer(estimator.communicator().gather(mine), layout.boundaries).trace()};
  find_depths(ties, layout.areas.count());
  return ties;
}

TieLegs::TieLegs(const Tie& tie, const Boundaries& boundaries) {
  // Nodes are in rising order, so the phases come first.
  const int count = static_cast<int>(tie.nodes.size());
  phases_ = static_cast<int>(
      std::ranges::count_if(tie.nodes, [&](int place) { return is_phase_at(boundaries, tie.bus, place); }));
  if (phases_ == 0) phases_ = count;
  for (int k = 0; k < phases_; ++k) ends_.push_back({k, phases_ < count ? phases_ : kToEarth});
  for (int k = phases_; k < count; ++k) ends_.push_back({0, k == phases_ ? kToEarth : k});
}

Complex TieLegs::current(int leg, std::span<const Complex> drawn) const {
  if (leg > phases_) return -drawn[leg];
  if (leg == phases_) return std::accumulate(drawn.begin(), drawn.end(), Complex());
  Complex own = drawn[leg];
  for (int other = phases_; leg == 0 && other < static_cast<int>(ends_.size()); ++other)
    own -= current(other, drawn);
  return own;
}

}  // namespace mase::inline top_down
