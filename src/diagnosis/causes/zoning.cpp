#include "diagnosis/causes/zoning.hpp"

#include <algorithm>

#include "diagnosis/causes/held_circuit.hpp"
#include "diagnosis/causes/mending.hpp"
#include "measurement/sites.hpp"
#include "support/disjoint_sets.hpp"

namespace mase::inline causes {

int ZonePlaces::local(Target target, int whole) const {
  if (target == Target::none) return whole;
  const std::vector<int>& places = (*this)[target];
  const auto found = std::ranges::lower_bound(places, whole);
  return found != places.end() && *found == whole ? static_cast<int>(found - places.begin()) : -1;
}

Cause ZonePlaces::in_whole(Cause cause) const {
  const Target target = target_of(cause.fault);
  if (target != Target::none) cause.target = (*this)[target][cause.target];
  if (cause.fault == Fault::transfer) cause.choice = (*this)[target][cause.choice];
  return cause;
}

Zoning::Zoning(const Network& network, const Table<ChannelIndex, Channel>& channels, const BusTree& tree)
    : network_(&network), channels_(&channels), tree_(&tree), zone_of_(network.buses.size(), -1) {
  const Table<BusIndex, char> is_cut = find_cuts();
  DisjointSets joined(network.buses.size());
  for (const ElementIndex e : network.elements.indices()) {
    const BusIndex far = tree.far_bus(e);
    if (!far.valid()) continue;
    const bool is_link = std::ranges::count(tree.links(far), e.value()) > 0;
    if (is_link && is_cut[far] != 0) continue;
    for (const BusIndex bus : connected_buses(network, e)) joined.join(bus.value(), far.value());
  }
  const Solution unloaded = HeldCircuit(network).without_load();
  Table<BusIndex, int> zone_of_leader(network.buses.size(), -1);
  for (const BusIndex bus : tree.order()) {
    int& zone = zone_of_leader[BusIndex(joined.leader(bus.value()))];
    if (zone < 0) {
      zone = count();
      zones_.push_back({bus, is_cut[bus] != 0 ? zone_of_[tree.parent(bus)] : -1});
    }
    zone_of_[bus] = zone;
  }
  for (int zone = count() - 1; zone >= 0; --zone) {
    Cut& cut = zones_[zone];
    if (cut.above < 0) continue;
    cut.nodes = touched_nodes(network, tree.links(cut.head), tree.parent(cut.head));
    for (const NodeIndex node : cut.nodes) cut.volts.push_back(unloaded.voltage(node));
    Cut& upper = zones_[cut.above];
    upper.height = std::max(upper.height, cut.height + 1);
    upper.below.insert(upper.below.begin(), zone);
  }
  regroup();
}

// A secondary needs voltmeters enough to do without the supply's level. A line is cut only to bound the size,
// and a secondary's last, since each cut takes evidence from it. The work goes with the cube of the checks.
Table<BusIndex, char> Zoning::find_cuts() const {
  constexpr int kWholeChecks = 300, kLeastVoltmeters = 12, kFeederChecks = 150, kSecondaryChecks = 600;
  constexpr std::size_t kMostNodes = 4;
  Table<BusIndex, int> checks(network_->buses.size()), voltmeters(network_->buses.size());
  int all = 0;
  for (const Channel& channel : *channels_) {
    if (!is_check(channel)) continue;
    ++all;
    ++checks[home_of(channel)];
    voltmeters[home_of(channel)] += channel.quantity == Quantity::voltage ? 1 : 0;
  }
  Table<BusIndex, char> is_cut(network_->buses.size());
  for (auto at = tree_->order().rbegin(); at != tree_->order().rend() && all > kWholeChecks; ++at) {
    const BusIndex bus = *at, parent = tree_->parent(bus);
    if (!parent.valid() || !tree_->parent(parent).valid()) continue;
    const bool is_low = network_->buses[bus].base_volts <= kMostLowVolts;
    const bool is_large = checks[bus] >= (is_low ? kSecondaryChecks : kFeederChecks);
    const bool is_secondary = is_low && tree_->part(bus) == bus && voltmeters[bus] >= kLeastVoltmeters;
    if ((is_large || is_secondary) && tree_->is_radial(bus)) {
      const std::vector<NodeIndex> nodes = touched_nodes(*network_, tree_->links(bus), parent);
      is_cut[bus] = nodes.size() <= kMostNodes && network_->is_phase_node(nodes.front()) ? 1 : 0;
    }
    checks[parent] += is_cut[bus] != 0 ? 1 : checks[bus];
    voltmeters[parent] += is_cut[bus] != 0 ? 1 : voltmeters[bus];
  }
  return is_cut;
}

/// An open switch or a capacitor that is off belongs to a bus that has supply, if it has one.
BusIndex Zoning::home_of(ElementIndex element) const {
  if (tree_->far_bus(element).valid()) return tree_->far_bus(element);
  return std::ranges::max(network_->terminals_of(element), {},
                          [&](const Terminal& t) { return tree_->depth(t.bus); })
      .bus;
}

BusIndex Zoning::home_of(const Channel& channel) const {
  return channel.site == Site::element ? home_of(channel.element()) : bus_of(*network_, channel);
}

void Zoning::regroup() {
  elements_.assign(count(), network_->elements.count(),
                   [&](int e) { return zone_of_[home_of(ElementIndex(e))]; });
  devices_.assign(count(), network_->devices.count(),
                  [&](int d) { return zone_of_[network_->devices[DeviceIndex(d)].bus]; });
  channels_by_zone_.assign(count(), channels_->count(),
                           [&](int c) { return zone_of_[home_of((*channels_)[ChannelIndex(c)])]; });
}

}  // namespace mase::inline causes
