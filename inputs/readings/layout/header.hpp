#pragma once

#include <array>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "readings/layout/columns.hpp"
#include "readings/layout/layout.hpp"
#include "readings/sources/row_source.hpp"

namespace mase::inline readings {

/// What the columns of one table mean. Every shape of table is a case of this: each row has some columns of
/// values, and whose they are, what they are and when is said by their headings or by the row's other cells.
struct Header {
  static constexpr std::size_t kNone = SIZE_MAX;

  struct Values {
    std::size_t position = 0;
    std::vector<std::size_t> qualities;  ///< The columns that judge these values alone.
  };

  std::vector<std::string> headings;
  std::vector<ColumnMeaning> columns;
  const ExportLayout* layout = nullptr;  ///< Never null once the header is understood.
  std::vector<Values> values;
  std::vector<std::size_t> qualities;  ///< The columns that judge all the values of their row.
  std::array<std::size_t, kSingleRoles> positions{};

  bool is_own = false;  ///< It has mase's own columns kind, element and value.
  Ticks interval = 0;   ///< Of the columns of a day.
  bool day_marks_are_known =
      true;           ///< Otherwise their times are taken as ends, unless the user says otherwise.
  std::string meter;  ///< Of all the values, where no column or heading names one.

  std::string fault;  ///< Why the row is no header, or not one to use; empty if it is.
  int likeness = 0;   ///< How much the row looks like a header all the same.

  [[nodiscard]] std::size_t position(ColumnRole role) const {
    return positions[static_cast<std::size_t>(role)];
  }
  [[nodiscard]] bool has(ColumnRole role) const { return position(role) != kNone; }
  [[nodiscard]] std::vector<std::size_t> all_of(std::initializer_list<ColumnRole> roles) const;
};

/// What a header is understood with.
struct HeaderContext {
  std::span<const ExportLayout> layouts;
  std::span<const std::string> titles;  ///< The table's own, and then the cells above its header.
  std::size_t own_titles = 0;

  /// Whether this is a meter or a tag of --meters, or an element of the network.
  std::function<bool(std::string_view)> is_meter;
};

Header understand_header(std::vector<std::string> headings, const HeaderContext& context);

/// The cells of the present row, without the blank ones at its end.
std::vector<std::string> cells_of(const RowSource& row);

/// Finds the columns of a table that has a row for each day and a column for each of its intervals, and sets
/// their meanings and the header's interval. Their headings are times of day, or numbers such as H1 to H24.
void find_day_columns(Header& header);

}  // namespace mase::inline readings
