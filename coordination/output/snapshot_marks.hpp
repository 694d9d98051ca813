#pragma once

#include <optional>

#include "output/shared_results.hpp"
#include "support/raw_file.hpp"
#include "support/stopwatch.hpp"

namespace mase::inline output {

/// Holds back what marks snapshots as finished in a file: their rows of /snapshots, and their checksums.
///
/// A write reaches a network file system, or a disk, only at some later time, and is lost if its node dies
/// first. So the first rank writes the marks only after every rank has synced the cells that they vouch for.
class SnapshotMarks {
 public:
  /// `checksums` is the offset of their dataset, which the partial file of an earlier release lacks.
  SnapshotMarks(const Communicator& communicator, std::span<const FilePiece> pieces, int snapshots,
                std::optional<std::uint64_t> checksums);

  /// Takes cells of the snapshot at hand. Those of /snapshots are kept; the caller writes the others.
  void add(const FilePiece& piece, std::uint64_t cell, std::span<const char> bytes);

  // All ranks call the rest.

  /// Ends the snapshot at hand, and returns whether it is time to commit.
  [[nodiscard]] bool conclude(int snapshot);

  /// Calls `sync` on every rank, and then marks the concluded snapshots. Returns whether there were any.
  bool commit(RawFile& file, const std::function<void()>& sync);

 private:
  struct HeldColumn {
    const FilePiece* piece;
    std::vector<char> cells;  ///< Of all snapshots.
  };

  void write_marks(RawFile& file, std::span<std::uint64_t> sums);

  Communicator communicator_;
  int snapshots_;
  std::optional<std::uint64_t> checksums_;
  std::vector<HeldColumn> held_;  ///< On the first rank. The status is the last.
  std::uint64_t sum_ = 0;
  std::vector<std::uint64_t> sums_;  ///< This rank's, of the concluded snapshots from `first_` on.
  int first_ = 0;
  bool has_marked_ = false;
  Stopwatch clock_;
  double due_seconds_ = 0;
};

/// The sums of all ranks, modulo 2^64.
std::vector<std::uint64_t> add_over_ranks(const Communicator& communicator,
                                          const std::vector<std::uint64_t>& mine);

}  // namespace mase::inline output
