#include "output/shared_results.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <optional>

#include "results/results_editor.hpp"
#include "results/results_file.hpp"
#include "support/errors.hpp"
#include "support/raw_file.hpp"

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

/// An HDF5 file that all ranks write at once, as OUTPUT.partial until it is published.
///
/// The first rank lays out every dataset, contiguous, and closes the file. From then on its structure never
/// changes, so it stays readable whenever a rank dies or the disk fills, and each rank writes its pieces at
/// known offsets. They use pwrite(): Open MPI's MPI-IO reports success on a full disk, and loses the cause.
class SharedFile final : public SharedResults {
 public:
  SharedFile(const Communicator& communicator, const std::filesystem::path& output, bool resume)
      : communicator_(communicator), path_(partial_path(output)), resume_(resume) {
    communicator_.on_first([&] { partial_.emplace(output).keep(resume); });
  }

  void lay_out(std::span<FilePiece> pieces, int snapshots, std::vector<Attribute> attributes,
               std::vector<WholeColumn> tables) override {
    std::vector<std::uint64_t> offsets;
    communicator_.on_first([&] {
      offsets = resume_ ? locate(pieces, snapshots) : create(pieces, snapshots, attributes, tables);
    });
    communicator_.broadcast(offsets);
    for (std::size_t k = 0; k < pieces.size(); ++k) pieces[k].offset = offsets[k];
    communicator_.together([&] {
      if (!partial_) joined_.emplace(path_, RawFile::Mode::write);
    });
  }

  void keep() override {
    if (partial_) partial_->keep(true);
  }

  void publish(std::vector<Attribute> attributes, std::vector<WholeColumn> tables) override {
    communicator_.together([&] {
      if (joined_) joined_->close();
    });
    communicator_.on_first([&] {
      make_room(partial_->size(), metadata_bytes(attributes, tables, 0));
      ResultsEditor editor(path_, ResultsEditor::Mode::amend);
      for (const Attribute& attribute : attributes) editor.write(attribute);
      for (const WholeColumn& table : tables) editor.write(table);
      editor.close();
      partial_->publish();
    });
  }

 private:
  void write(const FilePiece& piece, std::uint64_t cell, std::span<const char> bytes) override {
    (partial_ ? *partial_ : *joined_).write(piece.offset + cell * piece.column->spec().cell_bytes(), bytes);
  }

  // HDF5 leaves a file damaged, and itself too, if a write fails; so the space is tried first.
  void make_room(std::uint64_t from, std::uint64_t bytes) { partial_->write(from, std::vector<char>(bytes)); }

  std::vector<std::uint64_t> create(std::span<const FilePiece> pieces, int snapshots,
                                    std::span<const Attribute> attributes,
                                    std::span<const WholeColumn> tables) {
    constexpr std::uint64_t kAlignmentBytes = 4096;
    const std::uint64_t metadata = metadata_bytes(attributes, tables, pieces.size());
    std::uint64_t size = metadata;
    for (const FilePiece& piece : pieces) {
      const ColumnSpec& spec = piece.column->spec();
      const std::uint64_t bytes = piece.all_rows * spec.cell_bytes() * (spec.per_snapshot ? snapshots : 1);
      if (spec.computed) size += bytes + std::min(bytes, kAlignmentBytes);
    }
    partial_->resize(0);
    partial_->resize(size);
    make_room(0, metadata + std::uint64_t{64} * snapshots);

    ResultsEditor editor(path_, ResultsEditor::Mode::create);
    for (const Attribute& attribute : attributes) editor.write(attribute);
    for (const WholeColumn& table : tables) editor.write(table);
    std::vector<std::uint64_t> offsets;
    for (const FilePiece& piece : pieces)
      offsets.push_back(editor.allocate(piece.column->spec(), piece.all_rows, snapshots));
    editor.close();
    return offsets;
  }

  [[nodiscard]] std::vector<std::uint64_t> locate(std::span<const FilePiece> pieces, int snapshots) const {
    const ResultsFile file(path_);
    const bool same_length = file.column("snapshots/status").rows == static_cast<std::uint64_t>(snapshots);
    std::vector<std::uint64_t> offsets;
    for (const FilePiece& piece : pieces) {
      const ColumnSpec& spec = piece.column->spec();
      const StoredColumn stored = file.column(spec.path);
      if (!same_length || stored.spec.cell_bytes() != spec.cell_bytes() ||
          (!spec.describes_snapshots() && stored.rows != piece.all_rows)) {
        throw InputError(
            file.name(), 0,
            fmt::format("cannot resume, since /{} has another size; run without --resume", spec.path));
      }
      offsets.push_back(stored.offset);
    }
    return offsets;
  }

  Communicator communicator_;
  std::filesystem::path path_;
  bool resume_;
  std::optional<PartialFile> partial_;  ///< On the first rank.
  std::optional<RawFile> joined_;       ///< On the others.
};

}  // namespace

std::unique_ptr<SharedResults> share_file(const Communicator& communicator,
                                          const std::filesystem::path& output, bool resume) {
  return std::make_unique<SharedFile>(communicator, output, resume);
}

}  // namespace mase::inline output
