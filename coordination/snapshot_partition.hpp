#pragma once

#include <cstdint>

#include "rank_partition.hpp"

namespace mase::inline coordination {

enum class Sharing : std::uint8_t { automatic, areas, snapshots };

/// Left to itself it says yes for a small network, whose few areas cannot keep the ranks busy, if each rank's
/// snapshots fit in memory.
bool shares_snapshots(Sharing sharing, const RankPartition& part, const Communicator& communicator);

/// For a problem that is shared the other way: every so many of the snapshots, with the samples of all areas.
/// All ranks call it. It reads the partition's stream to the end.
StoredSnapshots own_snapshots(const Communicator& communicator, const RankPartition& part);

}  // namespace mase::inline coordination
