#include "support/undo_file.hpp"

#include <algorithm>

#include "support/bytes.hpp"
#include "support/hashes.hpp"
#include "support/raw_file.hpp"

namespace mase::inline support {
namespace {

struct SavedRange {
  std::uint64_t offset = 0;
  Bytes bytes;

  void serialize(auto& archive) { archive(offset, bytes); }
};

std::filesystem::path undo_path(const std::filesystem::path& file) {
  return file.string() + ".undo";
}

}  // namespace

// The last range ends where the file does, even if it is empty, and so gives the length.
void prepare_undo(const std::filesystem::path& file, std::vector<ByteRange> untouched) {
  const RawFile original(file, RawFile::Mode::read);
  std::ranges::sort(untouched, {}, &ByteRange::offset);
  untouched.push_back({original.size(), 0});
  std::vector<SavedRange> saved;
  std::uint64_t end = 0;
  for (const ByteRange& range : untouched) {
    saved.push_back({end, Bytes(std::max(range.offset, end) - end)});
    original.read(end, saved.back().bytes);
    end = range.offset + range.size;
  }
  const Bytes bytes = to_bytes(saved);
  RawFile record(undo_path(file), RawFile::Mode::create);
  record.resize(0);
  record.write(0, to_bytes(hash_bytes(bytes)));
  record.write(sizeof(std::uint64_t), bytes);
  record.close();
}

bool can_undo(const std::filesystem::path& file) {
  return std::filesystem::exists(undo_path(file));
}

void undo(const std::filesystem::path& file) {
  const RawFile record(undo_path(file), RawFile::Mode::read);
  // A record that is not whole was never followed by a change.
  if (Bytes hash(sizeof(std::uint64_t)); record.size() > hash.size()) {
    Bytes bytes(record.size() - hash.size());
    record.read(0, hash);
    record.read(hash.size(), bytes);
    if (hash == to_bytes(hash_bytes(bytes))) {
      const auto saved = from_bytes<std::vector<SavedRange>>(bytes);
      RawFile changed(file, RawFile::Mode::write);
      changed.resize(saved.back().offset + saved.back().bytes.size());
      for (const SavedRange& range : saved) changed.write(range.offset, range.bytes);
      changed.close();
    }
  }
  discard_undo(file);
}

void discard_undo(const std::filesystem::path& file) {
  std::filesystem::remove(undo_path(file));
}

}  // namespace mase::inline support
