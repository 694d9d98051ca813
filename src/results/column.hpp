#pragma once

#include <cassert>
#include <cstdint>
#include <cstring>
#include <span>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace mase::inline results {

inline constexpr int kFormatVersion = 1;

/// The status of a snapshot that has not been written.
inline constexpr std::string_view kUnfinished = "unfinished";

enum class CellType : std::uint8_t {
  real,     ///< 64 bits.
  integer,  ///< 32 bits.
  code,     ///< One byte: a flag, or the place of a word in a list.
  text,
};

/// One dataset of a results file. The datasets of a group have the same rows.
struct ColumnSpec {
  std::string path;  ///< "nodes/v".
  CellType type = CellType::real;
  std::string units{};
  std::vector<std::string> words{};  ///< What each code stands for. Unwritten cells hold the first.
  std::string rows_of{};             ///< For integers that are row numbers, the dataset that names the rows.
  bool per_snapshot = false;         ///< [T, rows]; in the group "snapshots", [T].
  bool computed = true;              ///< If not, it reads as NaN and takes no space.
  std::size_t text_width = 1;

  [[nodiscard]] std::string group() const { return path.substr(0, path.rfind('/')); }
  [[nodiscard]] std::string name() const { return path.substr(path.rfind('/') + 1); }
  [[nodiscard]] bool describes_snapshots() const { return group() == "snapshots"; }
  [[nodiscard]] std::size_t cell_bytes() const {
    return type == CellType::real      ? 8
           : type == CellType::integer ? 4
           : type == CellType::code    ? 1
                                       : text_width;
  }
};

/// The next cells of a dataset, as they will stand in the file.
class ResultColumn {
 public:
  explicit ResultColumn(ColumnSpec spec) : spec_(std::move(spec)) {}

  [[nodiscard]] const ColumnSpec& spec() const { return spec_; }

  void add(double value) { put(CellType::real, value); }
  void add_integer(std::int32_t value) { put(CellType::integer, value); }
  void add_code(auto code) { put(CellType::code, static_cast<std::uint8_t>(code)); }

  /// One cell of both texts. Until set_text_width(), it only measures them.
  void add_text(std::string_view text, std::string_view more = {});

  void set_text_width(std::size_t width) {
    spec_.text_width = width;
    measuring_ = false;
  }

  [[nodiscard]] std::span<const char> bytes() const { return {buffer_.data(), used_}; }
  [[nodiscard]] std::size_t cells() const { return measured_ + used_ / spec_.cell_bytes(); }
  void clear() { used_ = measured_ = 0; }

  /// Also gives the memory back.
  void release() {
    clear();
    buffer_ = std::vector<char>();
  }

 private:
  char* extend(std::size_t size) {
    if (used_ + size > buffer_.size()) grow(size);
    used_ += size;
    return buffer_.data() + (used_ - size);
  }
  void grow(std::size_t size);

  template <class T>
  void put([[maybe_unused]] CellType type, T value) {
    assert(spec_.type == type);
    std::memcpy(extend(sizeof value), &value, sizeof value);
  }

  ColumnSpec spec_;
  std::vector<char> buffer_;
  std::size_t used_ = 0;
  std::size_t measured_ = 0;
  bool measuring_ = true;
};

/// Cells that say "unknown".
ResultColumn blanks(const ColumnSpec& spec, std::size_t count);

/// A column of a small table that one rank holds whole, such as "suspects/bus".
struct WholeColumn {
  std::string path;
  std::variant<std::vector<double>, std::vector<int>, std::vector<std::string>> cells;
  std::string units{};
  std::string rows_of{};  ///< As in ColumnSpec.

  void serialize(auto& archive) { archive(path, cells, units, rows_of); }
};

ResultColumn encode(const WholeColumn& whole);

struct Attribute {
  std::string name;
  std::variant<int, double, std::string> value;
  std::string group = "/";

  void serialize(auto& archive) { archive(name, value, group); }
};

}  // namespace mase::inline results
