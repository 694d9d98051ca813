#pragma once

#include <filesystem>
#include <span>
#include <string_view>
#include <vector>

#include "rank_partition.hpp"
#include "support/hashes.hpp"

// The prepared form: a partitioned network and its snapshots, as they stand in memory.
//
//     header     signature, format, the sizes of the stored types, and the directory's place and checksum
//     areas      each AreaModel
//     snapshots  for each: all samples, area after area; then a checksum for each area's
//     directory  the Layout, the timestamps, and each area's place and checksum
//
// So a rank reads the directory, one piece of the areas and one piece of each snapshot, and checks all it
// reads.

namespace mase::inline coordination {

/// Writes from one process, a snapshot at a time. `sources` and `options` say what the problem was read from.
Layout write_prepared(const std::filesystem::path& path, Problem& problem, std::span<const InputFile> sources,
                      std::string_view options);

/// All ranks call it. `files` receives the prepared file, with a hash of its contents, and then its sources.
RankPartition read_prepared(const Communicator& communicator, const std::filesystem::path& path,
                            std::vector<InputFile>& files);

}  // namespace mase::inline coordination
