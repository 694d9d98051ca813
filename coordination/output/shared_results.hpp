#pragma once

#include <filesystem>
#include <memory>
#include <span>
#include <vector>

#include "communicator.hpp"
#include "results/memory_results.hpp"

namespace mase::inline output {

/// One rank's part of a dataset.
struct FilePiece {
  ResultColumn* column = nullptr;
  std::uint64_t rows = 0;
  std::uint64_t first_row = 0;
  std::uint64_t all_rows = 0;
  std::uint64_t offset = 0;   ///< Of the dataset in the file.
  std::uint64_t written = 0;  ///< Cells so far, of the snapshot at hand.
};

/// Results that all ranks write at once, each its own pieces.
class SharedResults {
 public:
  virtual ~SharedResults() = default;

  /// All ranks call it, and learn the pieces' offsets. The first rank's attributes and tables count.
  virtual void lay_out(std::span<FilePiece> pieces, int snapshots, std::vector<Attribute> attributes,
                       std::vector<WholeColumn> tables) = 0;

  /// All ranks call it when they have written a snapshot, the one after the last. It may commit.
  virtual void conclude(int /*snapshot*/) {}

  /// All ranks call it. From then on the concluded snapshots outlive any failure, if they are in a file.
  virtual void commit() {}

  /// All ranks call it. Adds the first rank's attributes and tables, and completes the results.
  virtual void publish(std::vector<Attribute> attributes, std::vector<WholeColumn> tables) = 0;

  /// `cell` counts from the start of the piece's dataset.
  virtual void write(const FilePiece& piece, std::uint64_t cell, std::span<const char> bytes) = 0;
};

/// Gives `write(cell, bytes)` "unknown" for all ranks' rows of these snapshots, if the piece is of a series.
void write_blanks(const FilePiece& piece, int first, int count,
                  const std::function<void(std::uint64_t, std::span<const char>)>& write);

/// All ranks call it. With `resume`, the partial file must exist. `side_files` are those that the first rank
/// may write and a resumed run needs; each commit syncs them too.
std::unique_ptr<SharedResults> share_file(const Communicator& communicator,
                                          const std::filesystem::path& output, bool resume,
                                          std::vector<std::filesystem::path> side_files);

/// Every rank gets a whole copy.
std::unique_ptr<SharedResults> share_memory(const Communicator& communicator, MemoryResults& results);

}  // namespace mase::inline output
