#include "partitioned_testbed.hpp"

namespace mase::inline coordination {
namespace {

AreaPlaces places_of(const Network& network, const Splitter& splitter, AreaIndex area) {
  AreaPlaces places;
  for (const int bus : splitter.buses_of(area)) {
    places.buses.add(BusIndex(bus));
    for (const NodeIndex node : network.buses[BusIndex(bus)].nodes()) places.nodes.add(node);
  }
  for (const int element : splitter.elements_of(area)) places.elements.add(ElementIndex(element));
  for (const int device : splitter.devices_of(area)) places.devices.add(DeviceIndex(device));
  for (const int channel : splitter.channels_of(area)) places.channels.add(ChannelIndex(channel));
  return places;
}

}  // namespace

Table<BusIndex, Level> bus_levels(const Partition& partition) {
  Table<BusIndex, Level> levels;
  for (const AreaIndex area : partition.area_of) levels.add(partition.areas[area].level);
  return levels;
}

PartitionedTestbed::PartitionedTestbed(const Communicator& communicator, Network network, Partition partition)
    : communicator_(communicator),
      network_(std::move(network)),
      partition_(std::move(partition)),
      levels_(bus_levels(partition_)) {}

WholeEstimator PartitionedTestbed::make_estimator(const Network& network,
                                                  const Table<ChannelIndex, Channel>& channels,
                                                  const Names<ChannelIndex>& ids,
                                                  std::string_view scheme) const {
  Splitter splitter(network, partition_, channels, ids);
  Table<AreaIndex, AreaPlaces> places;
  for (const AreaIndex area : partition_.areas.indices()) places.add(places_of(network, splitter, area));
  RankPartition part = whole_partition(splitter);
  return {make_scheme(scheme, Communicator::self(), part), std::move(places), network.nodes.count()};
}

}  // namespace mase::inline coordination
