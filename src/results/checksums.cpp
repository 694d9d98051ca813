#include "results/checksums.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <sstream>

#include "support/errors.hpp"
#include "support/hashes.hpp"

namespace mase::inline results {
namespace {

constexpr std::size_t kChecksumDigits = 16;

/// How much of a dataset is read at a time.
constexpr std::uint64_t kReadBytes = std::uint64_t{4} << 20;

// The step and the finaliser of SplitMix64. They are part of the file's format.
constexpr std::uint64_t kPlaceStep = 0x9e3779b97f4a7c15;

std::uint64_t mix(std::uint64_t x) {
  x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
  x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
  return x ^ (x >> 31);
}

template <class Word>
std::uint64_t sum_words(std::uint64_t key, std::span<const char> bytes) {
  std::uint64_t sum = 0;
  for (std::size_t at = 0; at < bytes.size(); at += sizeof(Word), key += kPlaceStep) {
    Word word = 0;
    std::memcpy(&word, &bytes[at], sizeof word);
    sum += mix(word + key);
  }
  return sum;
}

std::span<const char> bytes_of(const ColumnSpec& spec, const StoredCells& cells) {
  return {static_cast<const char*>(cells.data.get()), cells.count * spec.cell_bytes()};
}

std::vector<std::string> listed_lines(const ResultsFile& file, const std::string& attribute) {
  std::istringstream text(file.text_attribute(attribute, kChecksumGroup));
  std::vector<std::string> lines;
  for (std::string line; std::getline(text, line);) lines.push_back(line);
  return lines;
}

std::uint64_t sum_attribute(const Attribute& attribute) {
  return hash_bytes(std::visit([](const auto& value) { return fmt::format("{}", value); }, attribute.value));
}

/// `name` is a dataset's path, or "group@attribute".
std::uint64_t sum_object(const ResultsFile& file, const std::string& name) {
  std::uint64_t sum = 0;
  if (const std::size_t at = name.find('@'); at != std::string::npos) {
    for (const Attribute& attribute : file.attributes(name.substr(0, at))) {
      if (attribute.name == name.substr(at + 1)) sum = sum_attribute(attribute);
    }
    return sum;
  }
  const StoredColumn column = file.column(name);
  const std::uint64_t block = 1 + kReadBytes / column.spec.cell_bytes();
  for (std::uint64_t first = 0; first < column.rows; first += block)
    sum += sum_cells(column.spec, first, bytes_of(column.spec, file.cells(column.spec, {0, first, block})));
  return sum;
}

/// Adds the column's cells to the sums of the snapshots from `first` on.
void add_snapshots(const ResultsFile& file, const StoredColumn& column, int first,
                   std::span<std::uint64_t> sums) {
  const ColumnSpec& spec = column.spec;
  const std::uint64_t rows = spec.per_snapshot ? column.rows : 1;
  const std::uint64_t each = rows * spec.cell_bytes();
  if (each == 0) return;
  const std::uint64_t block = 1 + kReadBytes / each;
  for (std::uint64_t done = 0; done < sums.size(); done += block) {
    const std::uint64_t count = std::min<std::uint64_t>(block, sums.size() - done), start = first + done;
    const StoredCells cells = file.cells(spec, spec.per_snapshot ? Slice{.snapshot = static_cast<int>(start),
                                                                         .snapshots = static_cast<int>(count)}
                                                                 : Slice{.first = start, .count = count});
    const std::span<const char> bytes = bytes_of(spec, cells);
    for (std::uint64_t k = 0; k < cells.count / rows; ++k)
      sums[done + k] += sum_cells(spec, (start + k) * rows, bytes.subspan(k * each, each));
  }
}

}  // namespace

ColumnSpec snapshot_checksum_spec() {
  return {.path = "checksums/snapshots", .type = CellType::text, .text_width = kChecksumDigits};
}

std::uint64_t sum_cells(const ColumnSpec& spec, std::uint64_t first, std::span<const char> bytes) {
  std::uint64_t key = hash_bytes(spec.path) + first * kPlaceStep;
  if (spec.type == CellType::real) return sum_words<std::uint64_t>(key, bytes);
  if (spec.type == CellType::integer) return sum_words<std::uint32_t>(key, bytes);
  if (spec.type == CellType::code) return sum_words<std::uint8_t>(key, bytes);
  std::uint64_t sum = 0;
  for (std::size_t at = 0; at < bytes.size(); at += spec.text_width, key += kPlaceStep)
    sum += mix(hash_bytes(bytes.subspan(at, spec.text_width)) + key);
  return sum;
}

Attribute list_series(std::span<const std::string> paths) {
  std::string text;
  for (const std::string& path : paths) text += path + '\n';
  return {"series", text, kChecksumGroup};
}

void ChecksumList::add(const WholeColumn& column) {
  const ResultColumn encoded = encode(column);
  add(column.path, sum_cells(encoded.spec(), 0, encoded.bytes()));
}

void ChecksumList::add(const Attribute& attribute) {
  add(attribute.group + '@' + attribute.name, sum_attribute(attribute));
}

Attribute ChecksumList::attribute() const {
  std::string text;
  for (const auto& [name, sum] : sums_) text += hash_text(sum) + ' ' + name + '\n';
  return {"others", text, kChecksumGroup};
}

bool has_checksums(const ResultsFile& file) {
  return file.has(kChecksumGroup);
}

std::vector<int> damaged_snapshots(const ResultsFile& file, int count, int rank, int ranks) {
  const auto start_of = [&](std::int64_t part) { return static_cast<int>(count * part / ranks); };
  const int first = start_of(rank);
  std::vector<std::uint64_t> sums(start_of(rank + 1) - first);
  for (const std::string& path : listed_lines(file, "series"))
    add_snapshots(file, file.column(path), first, sums);
  const std::vector<std::string> stored = file.texts(
      snapshot_checksum_spec().path, {.first = static_cast<std::uint64_t>(first), .count = sums.size()});
  std::vector<int> damaged;
  for (int k = 0; k < std::ssize(sums); ++k) {
    if (k >= std::ssize(stored) || stored[k] != hash_text(sums[k])) damaged.push_back(first + k);
  }
  return damaged;
}

std::vector<std::string> damaged_objects(const ResultsFile& file, int rank, int ranks) {
  const std::vector<std::string> lines = listed_lines(file, "others");
  if (lines.empty() && rank == 0) return {"checksums@others"};
  std::vector<std::string> damaged;
  for (std::size_t k = rank; k < lines.size(); k += ranks) {
    const std::string name = lines[k].substr(std::min(lines[k].size(), kChecksumDigits + 1));
    try {
      if (!lines[k].starts_with(hash_text(sum_object(file, name)))) damaged.push_back(name);
    } catch (const InputError&) {
      damaged.push_back(name);
    }
  }
  return damaged;
}

}  // namespace mase::inline results
