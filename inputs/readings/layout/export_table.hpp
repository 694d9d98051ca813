#pragma once

#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "readings/layout/header.hpp"

namespace mase::inline readings {

/// The rows of one table under its header, which it finds among the titles.
class ExportTable {
 public:
  ExportTable(const SourceTable& source, std::span<const ExportLayout> layouts,
              std::function<bool(std::string_view)> is_meter, Notes& notes);

  /// If its `fault` is set, this is only the row that looked most like a header.
  [[nodiscard]] const Header& header() const { return header_; }
  [[nodiscard]] long header_line() const { return header_line_; }

  /// Moves to the next row that holds anything. At the end it notes what it passed over, and returns false.
  /// Files that were joined end to end repeat their headers, so `header_line` may change.
  bool next();

  [[nodiscard]] const RowSource& row() const { return *rows_; }

  /// After a fault: starts again under that row, so that its cells can be looked at. False for a pipe.
  bool reopen_under_header();

 private:
  [[nodiscard]] Header understand(std::vector<std::string> headings,
                                  std::span<const ExportLayout> layouts) const;
  void find_header();
  bool take_layouts_headings();
  void adopt(Header header);
  bool take_row_of_units();
  bool take_repeated_header();
  void check_width();

  const SourceTable& source_;
  std::span<const ExportLayout> layouts_;
  std::function<bool(std::string_view)> is_meter_;
  Notes& notes_;
  std::unique_ptr<RowSource> rows_;
  std::vector<std::string> titles_;
  Header header_;
  long header_line_ = 0;
  int header_cut_ = 0;  ///< Which of the ways to cut its line gave the header.
  bool is_under_header_ = false;
  bool is_on_row_ = false;  ///< The header came from a layout, and the present row is yet to be served.
  std::size_t key_ = 0;     ///< A column in which only a header lacks a digit.
  std::size_t least_width_ = 0;
  long short_rows_ = 0;
};

/// A first layout for a table, from its headings and its first rows. What it cannot tell is written as "?",
/// which no layout may hold. It is the body of one [[layout]].
std::string draft_layout_of(ExportTable& table, const SourceTable& source,
                            const std::function<bool(std::string_view)>& is_meter);

}  // namespace mase::inline readings
