#include "snapshot_share.hpp"

namespace mase {
namespace {

std::vector<std::vector<Sample>> own_snapshots(const Communicator& communicator, const Share& share) {
  std::vector<std::vector<Sample>> snapshots(share.moments.size());
  std::vector<Sample> mine(share.channels);
  for (int snapshot = 0; snapshot < std::ssize(snapshots); ++snapshot) {
    share.stream->read(snapshot, mine);
    std::vector<Sample> all = communicator.gather(mine);
    if (snapshot % communicator.size() == communicator.rank()) snapshots[snapshot] = std::move(all);
  }
  return snapshots;
}

}  // namespace

bool shares_snapshots(Sharing sharing, const Share& share, const Communicator& communicator) {
  constexpr double kMostNodes = 20'000;
  constexpr double kMostBytes = 256e6;
  if (communicator.size() == 1 || sharing == Sharing::areas) return false;
  double nodes = 0;
  double channels = 0;
  for (const AreaSummary& area : share.layout.areas) {
    nodes += area.nodes;
    channels += area.channels;
  }
  const double each = static_cast<double>(share.moments.size()) / communicator.size();
  return sharing == Sharing::snapshots ||
         (each >= 1 && nodes <= kMostNodes && each * channels * sizeof(Sample) <= kMostBytes);
}

SnapshotShare::SnapshotShare(const Communicator& communicator, const Share& share, PseudoPolicy policy)
    : estimator_(Communicator::self(), share.layout, communicator.gather(share.areas)),
      snapshots_(own_snapshots(communicator, share)),
      series_{&snapshots_, share.moments, policy, &communicator} {}

}  // namespace mase
