#include "output/shared_results.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <optional>
#include <utility>

#include "output/snapshot_marks.hpp"
#include "results/checksums.hpp"
#include "results/results_editor.hpp"
#include "support/errors.hpp"
#include "support/undo_file.hpp"

namespace mase::inline output {
namespace {

/// No less than what HDF5 needs to store these, beside the headers of so many other datasets.
std::uint64_t metadata_bytes(std::span<const Attribute> attributes, std::span<const WholeColumn> tables,
                             std::size_t datasets) {
  std::uint64_t bytes = 16384 + 1024 * (datasets + tables.size()) + 256 * attributes.size();
  for (const Attribute& attribute : attributes) {
    if (const auto* text = std::get_if<std::string>(&attribute.value)) bytes += text->size();
  }
  for (const WholeColumn& table : tables) {
    std::size_t width = sizeof(double);
    if (const auto* texts = std::get_if<std::vector<std::string>>(&table.cells)) {
      for (const std::string& text : *texts) width = std::max(width, text.size());
    }
    bytes += width * std::visit([](const auto& cells) { return cells.size(); }, table.cells);
  }
  return bytes;
}

// HDF5 leaves a file damaged, and itself too, if a write fails; so the space is tried first.
void make_room(RawFile& file, std::uint64_t from, std::uint64_t bytes) {
  file.write(from, std::vector<char>(bytes));
}

/// An HDF5 file that all ranks write at once, as OUTPUT.partial until it is published.
///
/// The first rank lays out every dataset, contiguous, and closes the file. Until it is published its
/// structure never changes, so it stays readable whenever a rank dies or the disk fills, and each rank writes
/// its pieces at known offsets. They use pwrite(): Open MPI's MPI-IO reports success on a full disk, and
/// loses the cause.
class SharedFile final : public SharedResults {
 public:
  SharedFile(const Communicator& communicator, const std::filesystem::path& output, bool resume,
             std::vector<std::filesystem::path> side_files)
      : communicator_(communicator),
        output_(output),
        path_(partial_path(output)),
        draft_(path_.string() + ".new"),
        side_files_(std::move(side_files)),
        resume_(resume),
        is_kept_(resume) {
    communicator_.on_first([&] { lock_.emplace(output); });
  }

  ~SharedFile() override {
    if (!lock_) return;
    std::error_code ignored;
    std::filesystem::remove(draft_, ignored);
    if (!is_kept_) std::filesystem::remove(path_, ignored);
  }
  SharedFile(const SharedFile&) = delete;
  SharedFile& operator=(const SharedFile&) = delete;

  void lay_out(std::span<FilePiece> pieces, int snapshots, std::vector<Attribute> attributes,
               std::vector<WholeColumn> tables) override {
    pieces_ = pieces;
    snapshots_ = snapshots;
    communicator_.on_first([&] {
      resume_ ? locate(attributes) : create(attributes, tables);
      for (const WholeColumn& table : tables) checksums_.add(table);
    });
    std::vector<std::uint64_t> offsets;
    for (const FilePiece& piece : pieces) offsets.push_back(piece.offset);
    communicator_.broadcast(offsets);
    for (std::size_t k = 0; k < pieces.size(); ++k) pieces[k].offset = offsets[k];
    fixed_sums_.resize(pieces.size());
    communicator_.together([&] {
      file_.emplace(path_, RawFile::Mode::write).forget_cached_pages();
      marks_.emplace(communicator_, pieces, snapshots, checksum_offset_);
    });
  }

  void conclude(int snapshot) override {
    if (marks_->conclude(snapshot)) commit();
  }

  void commit() override {
    const auto sync = [&] {
      file_->sync();
      for (const std::filesystem::path& side : side_files_) {
        if (lock_ && std::filesystem::exists(side)) RawFile(side, RawFile::Mode::write).close();
      }
    };
    if (marks_ && marks_->commit(*file_, sync)) is_kept_ = true;
  }

  void publish(std::vector<Attribute> attributes, std::vector<WholeColumn> tables) override {
    commit();
    communicator_.together([&] { file_->close(); });
    const std::vector<std::uint64_t> sums = add_over_ranks(communicator_, fixed_sums_);
    communicator_.on_first([&] {
      for (std::size_t k = 0; k < pieces_.size(); ++k) {
        const ColumnSpec& spec = pieces_[k].column->spec();
        if (spec.computed && !spec.per_snapshot) checksums_.add(spec.path, sums[k]);
      }
      for (const Attribute& attribute : attributes) checksums_.add(attribute);
      for (const WholeColumn& table : tables) checksums_.add(table);
      if (checksum_offset_) attributes.push_back(checksums_.attribute());
      amend(attributes, tables);
      rename_durably(path_, output_);
    });
  }

 private:
  void write(const FilePiece& piece, std::uint64_t cell, std::span<const char> bytes) override {
    const ColumnSpec& spec = piece.column->spec();
    if (spec.per_snapshot) {
      // A resumed run has read the file again since it was opened.
      if (!std::exchange(has_begun_series_, true)) file_->forget_cached_pages();
      marks_->add(piece, cell, bytes);
    } else {
      // The areas' costs are written a second time at the end.
      std::uint64_t& sum = fixed_sums_[&piece - pieces_.data()];
      sum = (cell == piece.first_row ? 0 : sum) + sum_cells(spec, cell, bytes);
    }
    if (!spec.describes_snapshots()) file_->write(piece.offset + cell * spec.cell_bytes(), bytes);
  }

  [[nodiscard]] std::uint64_t dataset_bytes(const FilePiece& piece) const {
    const ColumnSpec& spec = piece.column->spec();
    return spec.computed ? piece.all_rows * spec.cell_bytes() * (spec.per_snapshot ? snapshots_ : 1) : 0;
  }

  [[nodiscard]] std::uint64_t checksum_bytes() const {
    return snapshots_ * snapshot_checksum_spec().cell_bytes();
  }

  /// The file gets its name only when it is laid out and synced. So a partial file that cannot be read is
  /// always a damaged one, and none of these writes can land on top of another rank's.
  void create(std::vector<Attribute> attributes, std::span<const WholeColumn> tables) {
    discard_undo(path_);
    std::filesystem::remove(path_);
    for (const Attribute& attribute : attributes) checksums_.add(attribute);
    std::vector<std::string> series;
    for (const FilePiece& piece : pieces_) {
      const ColumnSpec& spec = piece.column->spec();
      if (spec.computed && spec.per_snapshot) series.push_back(spec.path);
    }
    attributes.push_back(list_series(series));
    allocate(attributes, tables);
    try {
      blank_if_small();
    } catch (const std::runtime_error&) {
      // The disk is nearly full, and what is left of it is better spent on finished snapshots.
      allocate(attributes, tables);
    }
    RawFile(draft_, RawFile::Mode::write).close();
    rename_durably(draft_, path_);
  }

  void allocate(std::span<const Attribute> attributes, std::span<const WholeColumn> tables) {
    constexpr std::uint64_t kAlignmentBytes = 4096;
    const std::uint64_t metadata = metadata_bytes(attributes, tables, pieces_.size()) + checksum_bytes();
    std::uint64_t size = metadata;
    for (const FilePiece& piece : pieces_)
      size += dataset_bytes(piece) + std::min(dataset_bytes(piece), kAlignmentBytes);
    RawFile file(draft_, RawFile::Mode::create);
    file.resize(0);
    file.resize(size);
    make_room(file, 0, metadata + std::uint64_t{64} * snapshots_);
    file.resize(0);  // NFS sends the writes only now, and may then find that there is no room.

    ResultsEditor editor(draft_, ResultsEditor::Mode::create);
    for (const Attribute& attribute : attributes) editor.write(attribute);
    for (const WholeColumn& table : tables) editor.write(table);
    for (FilePiece& piece : pieces_)
      piece.offset = editor.allocate(piece.column->spec(), piece.all_rows, snapshots_);
    checksum_offset_ = editor.allocate(snapshot_checksum_spec(), snapshots_, snapshots_);
    editor.close();
    make_room(file, *checksum_offset_, checksum_bytes());
  }

  /// Makes unfinished snapshots read as NaN in place of zeros, where that takes little time. Throws unless it
  /// leaves room for the fixed columns and the side files.
  void blank_if_small() const {
    constexpr std::uint64_t kMostBytes = std::uint64_t{128} << 20;
    constexpr std::uint64_t kSideFileBytes = std::uint64_t{1} << 20;
    std::uint64_t series = 0, fixed = 0;
    for (const FilePiece& piece : pieces_)
      (piece.column->spec().per_snapshot ? series : fixed) += dataset_bytes(piece);
    if (snapshots_ < 2 || series > kMostBytes) return;
    RawFile file(draft_, RawFile::Mode::write);
    for (const FilePiece& piece : pieces_) {
      write_blanks(piece, 0, snapshots_, [&](std::uint64_t cell, std::span<const char> bytes) {
        file.write(piece.offset + cell * piece.column->spec().cell_bytes(), bytes);
      });
    }
    const std::uint64_t size = file.size();
    make_room(file, size, fixed + kSideFileBytes);
    file.resize(size);
    file.close();
  }

  void locate(std::span<const Attribute> attributes) {
    const ResultsFile file(path_);
    const bool same_length = file.column("snapshots/status").rows == static_cast<std::uint64_t>(snapshots_);
    for (FilePiece& piece : pieces_) {
      const ColumnSpec& spec = piece.column->spec();
      const StoredColumn stored = file.column(spec.path);
      if (!same_length || stored.spec.cell_bytes() != spec.cell_bytes() ||
          (!spec.describes_snapshots() && stored.rows != piece.all_rows)) {
        throw InputError(
            file.name(), 0,
            fmt::format("cannot resume, since /{} has another size; run without --resume", spec.path));
      }
      piece.offset = stored.offset;
    }
    if (!has_checksums(file)) return;
    checksum_offset_ = file.column(snapshot_checksum_spec().path).offset;
    // The file keeps the first run's values, such as its command line.
    for (const Attribute& given : attributes) {
      for (const Attribute& stored : file.attributes(given.group)) {
        if (stored.name == given.name) checksums_.add(stored);
      }
    }
  }

  /// HDF5 changes its structures in place, so a kill halfway would cost the whole run if it could not be
  /// undone.
  void amend(std::span<const Attribute> attributes, std::span<const WholeColumn> tables) {
    std::vector<ByteRange> cells;
    for (const FilePiece& piece : pieces_) {
      if (dataset_bytes(piece) > 0) cells.push_back({piece.offset, dataset_bytes(piece)});
    }
    if (checksum_offset_) cells.push_back({*checksum_offset_, checksum_bytes()});
    prepare_undo(path_, std::move(cells));
    RawFile file(path_, RawFile::Mode::write);
    make_room(file, file.size(), metadata_bytes(attributes, tables, 0));
    file.sync();
    ResultsEditor editor(path_, ResultsEditor::Mode::amend);
    for (const Attribute& attribute : attributes) editor.write(attribute);
    for (const WholeColumn& table : tables) editor.write(table);
    editor.close();
    file.close();
    discard_undo(path_);
  }

  Communicator communicator_;
  std::filesystem::path output_, path_, draft_;
  std::vector<std::filesystem::path> side_files_;
  bool resume_;
  bool is_kept_;  ///< Whether the partial file has a finished snapshot, and so outlives a failure.
  bool has_begun_series_ = false;
  std::span<FilePiece> pieces_;
  int snapshots_ = 0;
  std::optional<RawFile> file_;
  std::optional<SnapshotMarks> marks_;
  std::vector<std::uint64_t> fixed_sums_;  ///< Of this rank's rows, by piece.

  // On the first rank.
  std::optional<OutputLock> lock_;
  std::optional<std::uint64_t> checksum_offset_;
  ChecksumList checksums_;
};

}  // namespace

std::unique_ptr<SharedResults> share_file(const Communicator& communicator,
                                          const std::filesystem::path& output, bool resume,
                                          std::vector<std::filesystem::path> side_files) {
  return std::make_unique<SharedFile>(communicator, output, resume, std::move(side_files));
}

}  // namespace mase::inline output
