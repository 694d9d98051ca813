#include "partition.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "support/groups.hpp"
#include "zones.hpp"

namespace mase::inline partition {
namespace {

struct Reach {
  int upstream = -1;
  BusIndex head;  ///< Where the zone was entered; none until it is.
};

/// Breadth first from the sources, then from whatever is left.
std::vector<Reach> reach_zones(const Network& network, const BusGraph& graph, const Zones& zones) {
  const int count = static_cast<int>(zones.levels.size());
  Groups members;
  members.assign(count, network.buses.count(), [&](int bus) { return zones.of[BusIndex(bus)]; });
  std::vector<Reach> reach(count);
  std::vector<int> queue;
  const auto enter = [&](BusIndex bus, int upstream) {
    if (zones.of[bus] < 0 || reach[zones.of[bus]].head.valid()) return;
    reach[zones.of[bus]] = {upstream, bus};
    queue.push_back(zones.of[bus]);
  };
  std::size_t done = 0;
  const auto spread = [&] {
    for (; done < queue.size(); ++done) {
      const int zone = queue[done];
      for (const int bus : members[zone]) {
        for (const BusGraph::Edge& edge : graph.edges(BusIndex(bus))) {
          if (edge.closed) enter(edge.to, zone);
        }
      }
    }
  };
  for (const Source& source : network.sources) enter(network.terminals_of(source.element)[0].bus, -1);
  spread();
  for (const BusIndex bus : network.buses.indices()) {
    enter(bus, -1);
    spread();
  }
  return reach;
}

std::string automatic_name(const Network& network, Level level, BusIndex head) {
  return fmt::format("{}.{}", level_name(level), network.bus_names[head]);
}

/// Moves each named bus to the automatic zone of that name, else to a new one. Returns the zones' names;
/// empty where the user gave none.
std::vector<std::string> apply_names(const Network& network, const BusGraph& graph,
                                     const PartitionOptions& options, Zones& zones) {
  std::vector<std::string> names(zones.levels.size());
  if (options.named.empty()) return names;
  const Zones automatic = zones;
  const std::vector<Reach> reach = reach_zones(network, graph, zones);
  std::map<std::string, int> known;
  for (int zone = 0; zone < std::ssize(reach); ++zone) {
    if (reach[zone].head.valid()) known[automatic_name(network, zones.levels[zone], reach[zone].head)] = zone;
  }
  for (const auto& [bus, name] : options.named) {
    if (automatic.of[bus] < 0) continue;
    const auto [entry, is_new] = known.try_emplace(name, static_cast<int>(names.size()));
    if (is_new) names.resize(zones.add(Level::secondary) + 1);
    const int zone = entry->second;
    names[zone] = name;
    zones.levels[zone] = std::min(zones.levels[zone], automatic.levels[automatic.of[bus]]);
    zones.of[bus] = zone;
  }
  return names;
}

}  // namespace

Partition partition_network(const Network& network, const PartitionOptions& options) {
  const BusGraph graph(network);
  Zones zones =
      is_transmission_grid(network, graph) ? find_grid_zones(network, graph) : find_zones(network, graph);
  split_meshed_zones(network, graph, options.most_nodes, zones);
  split_large_zones(network, graph, options.most_nodes, zones);
  const std::vector<std::string> names = apply_names(network, graph, options, zones);
  const std::vector<Reach> reach = reach_zones(network, graph, zones);

  const int count = static_cast<int>(zones.levels.size());
  Groups downstream;
  downstream.assign(count + 1, count, [&](int zone) {
    if (!reach[zone].head.valid()) return -1;
    return reach[zone].upstream < 0 ? count : reach[zone].upstream;
  });
  Partition partition;
  std::vector<AreaIndex> area_of_zone(count);
  std::vector<int> stack(downstream[count].rbegin(), downstream[count].rend());
  while (!stack.empty()) {
    const int zone = stack.back();
    stack.pop_back();
    const Level level = zones.levels[zone];
    area_of_zone[zone] = partition.areas.add(
        {names[zone].empty() ? automatic_name(network, level, reach[zone].head) : names[zone], level,
         reach[zone].upstream < 0 ? AreaIndex() : area_of_zone[reach[zone].upstream]});
    stack.insert(stack.end(), downstream[zone].rbegin(), downstream[zone].rend());
  }
  partition.area_of.resize(network.buses.size());
  for (const BusIndex bus : network.buses.indices()) {
    if (zones.of[bus] >= 0) partition.area_of[bus] = area_of_zone[zones.of[bus]];
  }
  for (const Source& source : network.sources) {
    partition.area_of[source.emf_bus] = partition.area_of[network.terminals_of(source.element)[0].bus];
  }
  return partition;
}

}  // namespace mase::inline partition
