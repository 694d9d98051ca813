#pragma once

#include <memory>
#include <string_view>
#include <vector>

#include "measurement/readings.hpp"
#include "partition.hpp"
#include "scheme.hpp"
#include "splitter.hpp"

namespace mase::inline coordination {

/// One rank's share of a problem.
struct RankPartition {
  Layout layout;
  std::vector<AreaModel> areas;  ///< Those that Assignment(layout, ranks) gives this rank.
  std::vector<Timestamp> timestamps;

  /// Gives the samples of these areas' channels, area after area. All ranks must read together.
  std::unique_ptr<SnapshotStream> stream;
  int channels = 0;  ///< How many samples that is.
};

/// A whole problem, as a reader gives it.
struct Problem {
  Network network;
  Partition partition;
  Readings readings;
};

/// Sends each rank its share of the first rank's problem, which is consumed; the others pass an empty one.
RankPartition distribute(const Communicator& communicator, Problem problem);

/// All areas, for an estimator that runs on one rank alone. It has no timestamps and no stream:
/// Splitter::channel_order() says in which order the estimator takes samples.
RankPartition whole_partition(Splitter& splitter);

/// The scheme with this name, as for --coordination. It takes the partition's layout and areas.
std::unique_ptr<Scheme> make_scheme(std::string_view name, const Communicator& communicator,
                                    RankPartition& part, bool with_flows = true);

}  // namespace mase::inline coordination
