#include "power_grid_model/component_table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <limits>

#include "support/numbers.hpp"

namespace mase::pgm {

void refuse_at(const std::filesystem::path& path, std::int64_t offset, std::string_view cause) {
  std::ifstream stream(path, std::ios::binary);
  long line = 1;
  for (char c = 0; offset > 0 && stream.get(c); --offset) line += c == '\n' ? 1 : 0;
  throw InputError(path.string(), line, cause);
}

void ComponentTable::Column::set(int row, double value) {
  if (width == 3) return set(row, {value, value, value});
  values.resize(row, kNaN);
  values.push_back(value);
}

void ComponentTable::Column::set(int row, const Triple& by_phase) {
  if (width == 1) {
    std::vector<double> widened;
    for (const double value : values) widened.insert(widened.end(), 3, value);
    values = std::move(widened);
    width = 3;
  }
  values.resize(std::size_t{3} * row, kNaN);
  values.insert(values.end(), by_phase.begin(), by_phase.end());
}

const ComponentTable::Column* Row::find(std::string_view attribute) const {
  for (const ComponentTable::Column& column : table_->columns) {
    if (column.attribute != attribute) continue;
    column.was_read = true;
    if (column.first_non_number == index_) refuse(fmt::format("{} is not a number", attribute));
    return std::int64_t{index_} * column.width < std::ssize(column.values) ? &column : nullptr;
  }
  return nullptr;
}

Triple Row::raw_by_phase(std::string_view attribute) const {
  const ComponentTable::Column* column = find(attribute);
  if (column == nullptr) return {kNaN, kNaN, kNaN};
  const double* first = column->values.data() + std::int64_t{index_} * column->width;
  return {first[0], first[column->width / 2], first[column->width - 1]};
}

double Row::raw(std::string_view attribute) const {
  const auto [a, b, c] = raw_by_phase(attribute);
  const bool absent = std::isnan(a) && std::isnan(b) && std::isnan(c);
  if (!absent && (a != b || a != c))
    refuse(fmt::format("{} takes one number, not one for each phase", attribute));
  return a;
}

bool Row::has(std::string_view attribute) const {
  return !std::isnan(raw(attribute));
}

double Row::number(std::string_view attribute) const {
  const double value = raw(attribute);
  if (std::isnan(value)) refuse(fmt::format("{} is missing", attribute));
  if (std::isinf(value)) refuse(fmt::format("{} must be finite", attribute));
  return value;
}

double Row::number_or(std::string_view attribute, double fallback) const {
  return has(attribute) ? number(attribute) : fallback;
}

double Row::positive(std::string_view attribute) const {
  const double value = number(attribute);
  if (value <= 0) refuse(fmt::format("{} is {} and must be above 0", attribute, value));
  return value;
}

int Row::whole(std::string_view attribute, int least, int most) const {
  const double value = number(attribute);
  if (value < least || value > most || value != std::floor(value)) {
    refuse(fmt::format("{} is {} and must be a whole number from {} to {}", attribute, value, least, most));
  }
  return static_cast<int>(value);
}

std::int32_t Row::id(std::string_view attribute) const {
  return whole(attribute, -std::numeric_limits<std::int32_t>::max(),
               std::numeric_limits<std::int32_t>::max());
}

void Row::refuse(std::string_view cause) const {
  std::string object = fmt::format("{} in row {}", table_->component, index_ + 1);
  for (const ComponentTable::Column& column : table_->columns) {
    const bool known =
        column.width == 1 && index_ < std::ssize(column.values) && !std::isnan(column.values[index_]);
    if (column.attribute == "id" && known)
      object = fmt::format("{} {}", table_->component, column.values[index_]);
  }
  refuse_at(table_->path, offset(), fmt::format("{}: {}", object, cause));
}

void note_once(std::string note, Notes& notes) {
  if (std::find(notes.begin(), notes.end(), note) == notes.end()) notes.push_back(std::move(note));
}

void note_unread_attributes(const Dataset& dataset, Notes& notes) {
  for (const ComponentTable& table : dataset) {
    std::string unread;
    for (const ComponentTable::Column& column : table.columns) {
      const bool empty = column.values.empty() && column.first_non_number < 0;
      if (!column.was_read && !empty) unread += (unread.empty() ? "" : ", ") + column.attribute;
    }
    if (unread.empty()) continue;
    note_once(fmt::format("{}: attributes of {} not used: {}.", table.path.string(), table.component, unread),
              notes);
  }
}

}  // namespace mase::pgm
