#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "support/errors.hpp"

namespace mase::pgm {

using Triple = std::array<double, 3>;

/// Throws an InputError that names the line at this byte of the file.
[[noreturn]] void refuse_at(const std::filesystem::path& path, std::int64_t offset, std::string_view cause);

/// The objects of one component ("line", "sym_load"), attribute by attribute.
struct ComponentTable {
  struct Column {
    std::string attribute;
    int width = 1;               ///< 3 once a value by phase has been seen.
    std::vector<double> values;  ///< May stop short; NaN is an absent value.
    int first_non_number = -1;  ///< A row with text or the like, which is a fault only if the column is read.
    mutable bool was_read = false;

    void set(int row, double value);
    void set(int row, const Triple& by_phase);
  };

  std::filesystem::path path;
  std::string component;
  std::vector<Column> columns;
  std::vector<std::int64_t> offsets;  ///< Of each row in the file.

  [[nodiscard]] int size() const { return static_cast<int>(offsets.size()); }
};

/// A model, or one scenario of updates.
using Dataset = std::vector<ComponentTable>;

/// One object. Its accessors throw an InputError that names the file, the line, the object and the attribute.
class Row {
 public:
  Row(const ComponentTable& table, int index) : table_(&table), index_(index) {}

  [[nodiscard]] int index() const { return index_; }
  [[nodiscard]] std::int64_t offset() const { return table_->offsets[index_]; }

  /// NaN where absent; may be infinite.
  [[nodiscard]] double raw(std::string_view attribute) const;
  /// Likewise. One number stands for all three phases.
  [[nodiscard]] Triple raw_by_phase(std::string_view attribute) const;
  [[nodiscard]] bool has(std::string_view attribute) const;

  [[nodiscard]] double number(std::string_view attribute) const;
  [[nodiscard]] double number_or(std::string_view attribute, double fallback) const;
  [[nodiscard]] double positive(std::string_view attribute) const;
  [[nodiscard]] int whole(std::string_view attribute, int least, int most) const;
  [[nodiscard]] bool flag(std::string_view attribute) const { return whole(attribute, 0, 1) == 1; }
  [[nodiscard]] std::int32_t id(std::string_view attribute = "id") const;

  [[noreturn]] void refuse(std::string_view cause) const;

 private:
  [[nodiscard]] const ComponentTable::Column* find(std::string_view attribute) const;

  const ComponentTable* table_;
  int index_;
};

/// Adds a note, unless it is there already, for each component with attributes that nothing has read.
void note_unread_attributes(const Dataset& dataset, Notes& notes);

void note_once(std::string note, Notes& notes);

}  // namespace mase::pgm
