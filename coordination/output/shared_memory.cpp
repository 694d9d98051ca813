#include "output/shared_results.hpp"

#include <algorithm>

namespace mase::inline output {

namespace {

/// Results of which every rank gets a whole copy in its own memory. Each writes its rows among zeros, so a
/// bitwise OR over the ranks joins them at the end.
class SharedMemory final : public SharedResults {
 public:
  SharedMemory(const Communicator& communicator, MemoryResults& results)
      : communicator_(communicator), results_(&results) {}

  void lay_out(std::span<FilePiece> pieces, int snapshots, std::vector<Attribute> attributes,
               std::vector<WholeColumn> tables) override {
    add(std::move(attributes), std::move(tables));
    communicator_.together([&] {
      for (FilePiece& piece : pieces) {
        piece.offset = datasets_.size();
        datasets_.push_back(results_->allocate(piece.column->spec(), piece.all_rows, snapshots));
        if (piece.column->spec().describes_snapshots() && communicator_.is_first())
          write(piece, 0, blanks(piece.column->spec(), snapshots).bytes());
      }
    });
  }

  void publish(std::vector<Attribute> attributes, std::vector<WholeColumn> tables) override {
    constexpr std::size_t kBlockBytes = std::size_t{16} << 20;  // MPI takes as much again while it works.
    for (const std::span<char> bytes : datasets_) {
      for (std::size_t at = 0; communicator_.size() > 1 && at < bytes.size(); at += kBlockBytes) {
        const auto count = static_cast<int>(std::min(kBlockBytes, bytes.size() - at));
        MPI_Allreduce(MPI_IN_PLACE, &bytes[at], count, MPI_BYTE, MPI_BOR, communicator_.handle());
      }
    }
    add(std::move(attributes), std::move(tables));
  }

 private:
  void write(const FilePiece& piece, std::uint64_t cell, std::span<const char> bytes) override {
    std::ranges::copy(bytes, datasets_[piece.offset].data() + cell * piece.column->spec().cell_bytes());
  }

  void add(std::vector<Attribute> attributes, std::vector<WholeColumn> tables) {
    communicator_.broadcast(attributes);
    communicator_.broadcast(tables);
    for (const Attribute& attribute : attributes) results_->write(attribute);
    for (const WholeColumn& table : tables) results_->write(table);
  }

  Communicator communicator_;
  MemoryResults* results_;
  std::vector<std::span<char>> datasets_;  ///< By the pieces' offsets.
};

}  // namespace

std::unique_ptr<SharedResults> share_memory(const Communicator& communicator, MemoryResults& results) {
  return std::make_unique<SharedMemory>(communicator, results);
}

}  // namespace mase::inline output
