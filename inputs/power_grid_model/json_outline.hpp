#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

namespace mase::pgm {

struct ByteRange {
  std::int64_t begin = 0;
  std::int64_t end = 0;
};

/// Where a file's datasets lie: the object under the root's key "data", or each object of the list there.
struct JsonOutline {
  std::vector<ByteRange> datasets;
  std::string header;  ///< The rest of the file, with {} for each dataset.
};

/// Streams through the file and follows only its brackets, so that a batch of any length takes no memory.
JsonOutline outline_json(const std::filesystem::path& path);

}  // namespace mase::pgm
