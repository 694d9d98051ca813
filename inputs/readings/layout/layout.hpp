#pragma once

#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "readings/options.hpp"
#include "support/errors.hpp"

namespace mase::inline readings {

/// A layout file: it translates an export's headings and words into those that mase understands, and states
/// what the export leaves unsaid. docs/reference/exports.md describes it.
struct ExportLayout {
  std::string name;  ///< Its file, or the name of a built-in one.
  bool is_built_in = false;
  std::string files;  ///< A shell pattern for the names of its files or sheets; empty for any.

  std::vector<std::string> headings;           ///< Of files that have no header.
  std::map<std::string, std::string> columns;  ///< By the folded heading.
  std::map<std::string, std::string> words;    ///< By the folded cell.
  std::string values;                          ///< What values are, where nothing else says.
  std::string meter;                           ///< Whose they are, likewise.

  std::optional<TimeMarks> time_marks;
  std::optional<double> interval_seconds;
  std::string time_zone;  ///< A name or an offset.
  bool summer_time = true;
  char decimal = 0;
  DateOrder date_order = DateOrder::detect;
  TimeUnit time_unit = TimeUnit::none;

  /// Whether one of a table's titles matches `files`.
  [[nodiscard]] bool covers(std::span<const std::string> titles) const;

  /// A user's layout fits a header that has half of its columns, and a built-in one if it has them all.
  [[nodiscard]] bool fits(std::span<const std::string> folded_headings) const;

  /// The text itself, unless `words` has another for it.
  [[nodiscard]] std::string_view translate(std::string_view cell) const {
    return words.empty() ? cell : look_up_word(cell);
  }
  [[nodiscard]] std::string_view look_up_word(std::string_view cell) const;
};

/// Those of the files, and then the built-in ones. Any fault is an InputError with its line.
std::vector<ExportLayout> read_layouts(const ReadingsOptions& options, Notes& notes);

/// The texts of inputs/examples/layouts, each after its name.
std::span<const std::string_view> built_in_layouts();

}  // namespace mase::inline readings
