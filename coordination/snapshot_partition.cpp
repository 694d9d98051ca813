#include "snapshot_partition.hpp"

namespace mase::inline coordination {

StoredSnapshots own_snapshots(const Communicator& communicator, const RankPartition& part) {
  std::vector<std::vector<Sample>> snapshots(part.timestamps.size());
  std::vector<Sample> mine(part.channels);
  for (int snapshot = 0; snapshot < std::ssize(snapshots); ++snapshot) {
    part.stream->read(snapshot, mine);
    std::vector<Sample> all = communicator.gather(mine);
    if (snapshot % communicator.size() == communicator.rank()) snapshots[snapshot] = std::move(all);
  }
  return StoredSnapshots(std::move(snapshots));
}

bool shares_snapshots(Sharing sharing, const RankPartition& part, const Communicator& communicator) {
  constexpr double kMostNodes = 20'000;
  constexpr double kMostBytes = 256e6;
  if (communicator.size() == 1 || sharing == Sharing::areas) return false;
  double nodes = 0;
  double channels = 0;
  for (const AreaSummary& area : part.layout.areas) {
    nodes += area.nodes;
    channels += area.channels;
  }
  const double each = static_cast<double>(part.timestamps.size()) / communicator.size();
  return sharing == Sharing::snapshots ||
         (each >= 1 && nodes <= kMostNodes && each * channels * sizeof(Sample) <= kMostBytes);
}

}  // namespace mase::inline coordination
