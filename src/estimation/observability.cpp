#include "estimation/observability.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "estimation/residuals.hpp"
#include "measurement/sites.hpp"

namespace mase::inline estimation {
namespace {

/// Each costs about a solve. A tree of areas has one or two busbars at which its feeders part.
constexpr int kMostReferences = 64;

bool is_known(const AreaState& area, NodeIndex node) {
  const Network& network = area.model().network;
  const PhasorVariance variance = area.estimate().node_variances[node.value()];
  const double base = network.buses[network.nodes[node].bus].base_volts;
  return variance.real + variance.imaginary <= squared(SourceBlock::kUnknownPerUnit * base);
}

bool is_known(const AreaState& area, LegIndex leg) {
  constexpr double kUnknownPower = 30;  // Times the leg's size.
  const double limit = squared(kUnknownPower * area.observations().scale_va(area.model(), leg));
  const int row = Observations::leg_row(area.model(), leg);
  return !(area.estimate().variances[row] > limit || area.estimate().variances[row + 1] > limit);
}

bool is_marked(const AreaState& area, NodeIndex node) {
  return area.estimate().node_states[node.value()] == NodeState::unobservable;
}

/// Marks what the probe leaves unknown, or with `only_clears` unmarks what it shows. Returns whether any mark
/// is left.
bool mark(AreaState& area, bool only_clears) {
  Observations& observations = area.observations();
  bool any = false;
  for (const LegIndex leg : area.model().network.legs.indices()) {
    if (!observations.has_supply(leg) || (only_clears && !observations.is_anchored(leg))) continue;
    observations.anchor(leg, !is_known(area, leg));
    any = any || observations.is_anchored(leg);
  }
  for (const NodeIndex node : IndexRange(NodeIndex(0), area.model().own_nodes)) {
    if (only_clears && !is_marked(area, node)) continue;
    const bool known = is_known(area, node);
    if (!known || only_clears)
      area.estimate().node_states[node.value()] = known ? NodeState::estimated : NodeState::unobservable;
    any = any || !known;
  }
  return any;
}

/// Of the buses whose phases are marked, those that the probe shows.
int count_shown_buses(const AreaState& area) {
  int count = 0;
  for (const BusIndex bus : IndexRange(BusIndex(0), area.model().own_buses)) {
    bool is_shown = false;
    for (const NodeIndex node : area.model().network.phase_nodes(bus))
      is_shown = is_shown || (is_marked(area, node) && is_known(area, node));
    count += is_shown ? 1 : 0;
  }
  return count;
}

/// Moves the reference of each tree of areas from bus to bus, upstream first.
class ReferenceSearch {
 public:
  explicit ReferenceSearch(Estimator& estimator) : estimator_(estimator), tried_(estimator.areas().size()) {}

  /// Returns false if no tree has a bus left to try.
  bool pin_next() {
    std::vector<BusIndex> buses;
    std::vector<AreaIndex> offers;
    for (int a = 0; a < std::ssize(tried_); ++a) {
      if (buses.emplace_back(next_bus(a)).valid()) offers.push_back(estimator_.first_area() + a);
    }
    pinned_.clear();
    for (const AreaIndex area : estimator_.communicator().gather(offers))
      pinned_.try_emplace(estimator_.island_of(area), area);
    for (int a = 0; a < std::ssize(tried_); ++a) {
      const auto found = pinned_.find(tree_of(a));
      const bool is_chosen = found != pinned_.end() && found->second == estimator_.first_area() + a;
      if (is_chosen) tried_[a].insert(buses[a]);
      estimator_.areas()[a].observations().pin_angles(is_chosen ? buses[a] : BusIndex());
    }
    return !pinned_.empty();
  }

  /// After the probe. A bus by itself is no island: its angle would mean nothing. Returns whether any is
  /// found.
  bool accept_islands() {
    std::map<AreaIndex, int> shown = count_shown();
    std::erase_if(shown, [&](const auto& tree) { return tree.second < 2 || !pinned_.contains(tree.first); });
    for (int a = 0; a < std::ssize(tried_); ++a) {
      if (shown.contains(tree_of(a))) mark(estimator_.areas()[a], /*only_clears=*/true);
    }
    return !shown.empty();
  }

 private:
  [[nodiscard]] AreaIndex tree_of(int a) const { return estimator_.island_of(estimator_.first_area() + a); }

  std::map<AreaIndex, int> count_shown() {
    std::vector<int> mine;
    for (const AreaState& area : estimator_.areas()) mine.push_back(count_shown_buses(area));
    std::map<AreaIndex, int> sums;
    int area = 0;
    for (const int each : estimator_.communicator().gather(mine))
      sums[estimator_.island_of(AreaIndex(area++))] += each;
    return sums;
  }

  // Secondaries under a dark feeder are too many to try one by one.
  [[nodiscard]] BusIndex next_bus(int a) const {
    const AreaState& area = estimator_.areas()[a];
    const AreaModel& model = area.model();
    const bool is_root = tree_of(a) == estimator_.first_area() + a;
    if (model.level == Level::secondary && !is_root) return {};
    BusIndex first;
    for (int c = 0; c < model.readings; ++c) {
      const Channel& channel = model.channels[ChannelIndex(c)];
      if (channel.quantity != Quantity::voltage || area.observations().rows()[c].weight == 0) continue;
      const BusIndex bus = bus_of(model.network, channel);
      const bool is_open = is_marked(area, model.network.buses[bus].first_node) && !tried_[a].contains(bus);
      if (is_open && (!first.valid() || bus < first)) first = bus;
    }
    return first;
  }

  Estimator& estimator_;
  std::vector<std::set<BusIndex>> tried_;
  std::map<AreaIndex, AreaIndex> pinned_;  ///< By root.
};

}  // namespace

void forget_observability(AreaState& area) {
  area.observations().lift_anchors();
  std::ranges::replace(area.estimate().node_states, NodeState::unobservable, NodeState::estimated);
}

Observability judge_observability(Estimator& estimator, const std::function<void()>& probe) {
  probe();
  bool any = false;
  for (AreaState& area : estimator.areas()) any = mark(area, /*only_clears=*/false) || any;
  if (!estimator.communicator().any(any)) return Observability::whole;

  Observability found = Observability::partial;
  ReferenceSearch search(estimator);
  for (int tries = 0; tries < kMostReferences && search.pin_next(); ++tries) {
    probe();
    if (search.accept_islands()) found = Observability::by_islands;
  }
  for (AreaState& area : estimator.areas()) area.observations().pin_angles(std::nullopt);
  return found;
}

double anchors_redundancy(const AreaState& area) {
  const auto rows = area.observations().rows();
  double sum = 0;
  for (const LegIndex leg : area.model().network.legs.indices()) {
    if (!area.observations().is_anchored(leg)) continue;
    const int first = Observations::leg_row(area.model(), leg);
    for (int row = first; row < first + 2; ++row) {
      if (rows[row].weight > 0) sum += residual_of(area, row).redundancy;
    }
  }
  return sum;
}

}  // namespace mase::inline estimation
