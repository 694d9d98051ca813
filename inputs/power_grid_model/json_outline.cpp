#include "power_grid_model/json_outline.hpp"

#include <fstream>
#include <string_view>

#include "power_grid_model/component_table.hpp"

namespace mase::pgm {
namespace {

constexpr std::size_t kMaxHeaderBytes = std::size_t{16} << 20;

class Outliner {
 public:
  void scan(std::string_view chunk) {
    for (const char c : chunk) {
      if (dataset_depth_ == 0) outline_.header.push_back(c);
      if (in_string_) {
        continue_string(c);
      } else if (c >= '[' || c == '"') {  // Digits, signs and blanks, which are most of a file, sort lower.
        follow_structure(c);
      }
      ++offset_;
    }
  }

  [[nodiscard]] bool balanced() const { return depth_ == 0 && !in_string_; }
  [[nodiscard]] std::int64_t offset() const { return offset_; }
  JsonOutline& outline() { return outline_; }

 private:
  void continue_string(char c) {
    in_string_ = escaped_ || c != '"';
    escaped_ = !escaped_ && c == '\\';
    if (!in_string_ && depth_ == 1) under_data_ = outline_.header.ends_with("\"data\"");
  }

  void follow_structure(char c) {
    in_string_ = c == '"';
    if (c == '{' && under_data_ && dataset_depth_ == 0) {
      dataset_depth_ = depth_ + 1;
      outline_.datasets.push_back({offset_, offset_});
    }
    if (c == '{' || c == '[') ++depth_;
    if (c != '}' && c != ']') return;
    if (depth_-- == dataset_depth_ && dataset_depth_ > 0) {
      dataset_depth_ = 0;
      outline_.datasets.back().end = offset_ + 1;
      outline_.header.push_back(c);
    }
  }

  JsonOutline outline_;
  std::int64_t offset_ = 0;
  std::int64_t depth_ = 0;
  std::int64_t dataset_depth_ = 0;  ///< 0 outside a dataset.
  bool in_string_ = false;
  bool escaped_ = false;
  bool under_data_ = false;
};

}  // namespace

JsonOutline outline_json(const std::filesystem::path& path) {
  std::error_code unknown;
  std::ifstream stream;
  if (std::filesystem::is_regular_file(path, unknown)) stream.open(path, std::ios::binary);
  if (!stream.is_open())
    throw InputError(path.string(), 0, "cannot open this as a file; check the path and its permissions");

  Outliner outliner;
  std::string chunk(std::size_t{1} << 16, '\0');
  while (stream.read(chunk.data(), std::ssize(chunk)).gcount() > 0) {
    outliner.scan({chunk.data(), static_cast<std::size_t>(stream.gcount())});
    if (outliner.outline().header.size() > kMaxHeaderBytes) {
      throw InputError(path.string(), 0,
                       "over 16 MiB lie outside \"data\"; is this power-grid-model's JSON?");
    }
  }
  if (!outliner.balanced()) {
    refuse_at(path, outliner.offset(), "brackets or quotes do not match by the end; is the file cut short?");
  }
  JsonOutline outline = std::move(outliner.outline());
  if (outline.header.starts_with("\xEF\xBB\xBF")) outline.header.erase(0, 3);
  return outline;
}

}  // namespace mase::pgm
