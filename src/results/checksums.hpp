#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "results/results_file.hpp"

// The group /checksums of a results file. A checksum is a sum, modulo 2^64, of one hash for each cell:
//
//   sum over cells of mix(value + hash(path) + place * step)
//
// Each rank can therefore sum its own rows from memory, and the total is the same at any rank count. `mix` is
// one to one, so a change of one number always shows, and other damage is missed once in 2^64.

namespace mase::inline results {

inline constexpr const char* kChecksumGroup = "checksums";

/// A cell for each snapshot: the sum over the datasets that list_series() names, in hexadecimal.
ColumnSpec snapshot_checksum_spec();

/// Of cells that stand in their dataset from the place `first` on.
std::uint64_t sum_cells(const ColumnSpec& spec, std::uint64_t first, std::span<const char> bytes);

/// The attribute that names the datasets which are written snapshot by snapshot.
Attribute list_series(std::span<const std::string> paths);

/// The checksums of all other datasets and of the attributes, which a complete file lists by name.
class ChecksumList {
 public:
  // Each replaces what has its name, as in the file.
  void add(const std::string& path, std::uint64_t sum) { sums_[path] = sum; }
  void add(const WholeColumn& column);
  void add(const Attribute& attribute);

  [[nodiscard]] Attribute attribute() const;

 private:
  std::map<std::string, std::uint64_t> sums_;
};

/// Files of earlier releases have none.
bool has_checksums(const ResultsFile& file);

// Ranks can share the reading: each of these then checks only the part of `rank`.

/// Those of the first `count` snapshots that differ from their checksums, in order.
std::vector<int> damaged_snapshots(const ResultsFile& file, int count, int rank = 0, int ranks = 1);

/// The names in a complete file's ChecksumList whose contents differ or are missing.
std::vector<std::string> damaged_objects(const ResultsFile& file, int rank = 0, int ranks = 1);

}  // namespace mase::inline results
