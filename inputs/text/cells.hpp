#pragma once

#include <stdexcept>
#include <string_view>

// What the readers of CSV files share.

namespace mase {

/// A fault in one row. The reader adds the file and the line, and passes it on as an InputError.
class RowError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Whether a spreadsheet would run this cell as a formula, or drop its first character. Such an id is
/// written after an apostrophe.
constexpr bool needs_guard(std::string_view text) {
  return !text.empty() && std::string_view("=+-@'").find(text[0]) != std::string_view::npos;
}

/// Without the apostrophe that keeps a spreadsheet from running a name as a formula.
constexpr std::string_view unguarded(std::string_view text) {
  return text.size() > 1 && text[0] == '\'' && needs_guard(text.substr(1)) ? text.substr(1) : text;
}

}  // namespace mase
