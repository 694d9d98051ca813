#pragma once

#include <cstdint>
#include <map>

#include "power_grid_model/component_table.hpp"

namespace mase::pgm {

struct ByteRange {
  std::int64_t begin = 0;
  std::int64_t end = 0;
};

/// A file in power-grid-model's serialisation format. Only the dataset being read stands in memory.
class JsonFile {
 public:
  /// For each component, the attributes of its objects in compact-list form.
  using Attributes = std::map<std::string, std::vector<std::string>, std::less<>>;

  /// `type` is what the file must declare: "input" or "update".
  JsonFile(const std::filesystem::path& path, std::string_view type);

  [[nodiscard]] int dataset_count() const { return static_cast<int>(datasets_.size()); }
  [[nodiscard]] Dataset read(int dataset) const;

 private:
  std::filesystem::path path_;
  Attributes attributes_;
  std::vector<ByteRange> datasets_;
};

}  // namespace mase::pgm
