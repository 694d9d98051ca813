#include "results/column.hpp"

#include <algorithm>
#include <array>
#include <stdexcept>

#include "support/numbers.hpp"

namespace mase::inline results {

void ResultColumn::grow(std::size_t size) {
  buffer_.resize(std::max(2 * buffer_.size(), used_ + size));
}

void ResultColumn::add_text(std::string_view text, std::string_view more) {
  const std::size_t length = text.size() + more.size();
  if (measuring_) {
    spec_.text_width = std::max(spec_.text_width, length);
    ++measured_;
    return;
  }
  if (length > spec_.text_width) throw std::logic_error("a text is too wide for " + spec_.path);
  char* cell = extend(spec_.text_width);
  std::memset(cell, 0, spec_.text_width);
  std::copy(more.begin(), more.end(), std::copy(text.begin(), text.end(), cell));
}

ResultColumn blanks(const ColumnSpec& spec, std::size_t count) {
  ResultColumn column(spec);
  column.set_text_width(spec.text_width);
  for (std::size_t k = 0; k < count; ++k) {
    if (spec.type == CellType::real) column.add(kNaN);
    if (spec.type == CellType::integer) column.add_integer(-1);
    if (spec.type == CellType::code) column.add_code(0);
    if (spec.type == CellType::text) column.add_text(spec.path == "snapshots/status" ? kUnfinished : "");
  }
  return column;
}

ResultColumn encode(const WholeColumn& whole) {
  constexpr std::array kTypes{CellType::real, CellType::integer, CellType::text};
  ResultColumn column({.path = whole.path,
                       .type = kTypes[whole.cells.index()],
                       .units = whole.units,
                       .rows_of = whole.rows_of});
  if (const auto* reals = std::get_if<std::vector<double>>(&whole.cells)) {
    for (const double value : *reals) column.add(value);
  } else if (const auto* integers = std::get_if<std::vector<int>>(&whole.cells)) {
    for (const int value : *integers) column.add_integer(value);
  } else {
    const auto& texts = std::get<std::vector<std::string>>(whole.cells);
    for (const std::string& text : texts) column.add_text(text);
    column.set_text_width(column.spec().text_width);
    column.clear();
    for (const std::string& text : texts) column.add_text(text);
  }
  return column;
}

}  // namespace mase::inline results
