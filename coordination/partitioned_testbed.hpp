#pragma once

#include "communicator.hpp"
#include "rank_partition.hpp"
#include "simulation/testbed.hpp"

namespace mase::inline coordination {

/// The level of each bus's area.
Table<BusIndex, Level> bus_levels(const Partition& partition);

/// The testbed of a network that every rank of the communicator has read and partitioned.
class PartitionedTestbed final : public Testbed {
 public:
  PartitionedTestbed(const Communicator& communicator, Network network, Partition partition);

  /// With the automatic partition.
  PartitionedTestbed(const Communicator& communicator, const Network& network)
      : PartitionedTestbed(communicator, network, partition_network(network)) {}

  [[nodiscard]] const Network& network() const override { return network_; }
  [[nodiscard]] const Table<BusIndex, Level>& levels() const override { return levels_; }
  [[nodiscard]] const CommunicatorBase& communicator() const override { return communicator_; }
  [[nodiscard]] WholeEstimator make_estimator(const Network& network,
                                              const Table<ChannelIndex, Channel>& channels,
                                              const Names<ChannelIndex>& ids,
                                              std::string_view scheme) const override;

 private:
  Communicator communicator_;
  Network network_;
  Partition partition_;
  Table<BusIndex, Level> levels_;
};

}  // namespace mase::inline coordination
