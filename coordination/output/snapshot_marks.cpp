#include "output/snapshot_marks.hpp"

#include <algorithm>
#include <utility>

#include "results/checksums.hpp"
#include "support/hashes.hpp"

namespace mase::inline output {

SnapshotMarks::SnapshotMarks(const Communicator& communicator, std::span<const FilePiece> pieces,
                             int snapshots, std::optional<std::uint64_t> checksums)
    : communicator_(communicator), snapshots_(snapshots), checksums_(checksums) {
  for (const FilePiece& piece : pieces) {
    const ColumnSpec& spec = piece.column->spec();
    if (!communicator.is_first() || !spec.computed || !spec.describes_snapshots()) continue;
    const ResultColumn blank = blanks(spec, snapshots);
    held_.push_back({&piece, {blank.bytes().begin(), blank.bytes().end()}});
  }
}

void SnapshotMarks::add(const FilePiece& piece, std::uint64_t cell, std::span<const char> bytes) {
  const ColumnSpec& spec = piece.column->spec();
  if (spec.describes_snapshots()) {
    HeldColumn& column = *std::ranges::find(held_, &piece, &HeldColumn::piece);
    std::ranges::copy(bytes, &column.cells[cell * spec.cell_bytes()]);
  } else {
    sum_ += sum_cells(spec, cell, bytes);
  }
}

bool SnapshotMarks::conclude(int snapshot) {
  if (sums_.empty()) first_ = snapshot;
  sums_.push_back(std::exchange(sum_, 0));
  return snapshot + 1 < snapshots_ && communicator_.any(clock_.seconds() >= due_seconds_);
}

bool SnapshotMarks::commit(RawFile& file, const std::function<void()>& sync) {
  if (sums_.empty()) return false;
  const double start = clock_.seconds();
  // A failed sync has dropped its data, although the next may succeed: these snapshots get no second try.
  std::vector<std::uint64_t> sums = add_over_ranks(communicator_, std::exchange(sums_, {}));
  communicator_.together(sync);
  communicator_.on_first([&] { write_marks(file, sums); });

  // The interval doubles, so a short run syncs a few times, and a long one loses at most half a minute. It is
  // also kept long beside the time that a commit takes.
  constexpr double kLongestSeconds = 30, kWorkPerCommit = 20;
  const double now = clock_.seconds();
  due_seconds_ = now + std::min(std::max(now, kWorkPerCommit * (now - start)), kLongestSeconds);
  return true;
}

void SnapshotMarks::write_marks(RawFile& file, std::span<std::uint64_t> sums) {
  const auto cells_of = [](const HeldColumn& column, std::size_t first, std::size_t count) {
    const std::size_t each = column.piece->column->spec().cell_bytes();
    return std::span(column.cells).subspan(first * each, count * each);
  };
  std::string texts;
  for (std::size_t k = 0; k < sums.size(); ++k) {
    for (const HeldColumn& column : held_)
      sums[k] += sum_cells(column.piece->column->spec(), first_ + k, cells_of(column, first_ + k, 1));
    texts += hash_text(sums[k]);
  }
  if (checksums_) file.write(*checksums_ + first_ * snapshot_checksum_spec().cell_bytes(), texts);

  // A run that resumes at a damaged snapshot must also take back the marks of those after it.
  const std::size_t count = std::exchange(has_marked_, true) ? sums.size() : snapshots_ - first_;
  for (const HeldColumn& column : held_) {
    file.write(column.piece->offset + first_ * column.piece->column->spec().cell_bytes(),
               cells_of(column, first_, count));
  }
  file.sync();
}

std::vector<std::uint64_t> add_over_ranks(const Communicator& communicator,
                                          const std::vector<std::uint64_t>& mine) {
  // MPI does not say what a sum that overflows gives, so the halves are added, which cannot overflow.
  constexpr int kHalfBits = 32;
  std::vector<std::uint64_t> halves;
  for (const std::uint64_t sum : mine) halves.insert(halves.end(), {sum >> kHalfBits, sum & UINT32_MAX});
  MPI_Allreduce(MPI_IN_PLACE, halves.data(), static_cast<int>(halves.size()), MPI_UINT64_T, MPI_SUM,
                communicator.handle());
  std::vector<std::uint64_t> sums(mine.size());
  for (std::size_t k = 0; k < sums.size(); ++k) sums[k] = (halves[2 * k] << kHalfBits) + halves[2 * k + 1];
  return sums;
}

}  // namespace mase::inline output
