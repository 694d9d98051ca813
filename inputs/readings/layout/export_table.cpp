#include "readings/layout/export_table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "readings/words.hpp"
#include "text/strings.hpp"

namespace mase::inline readings {
namespace {

constexpr long kMaxTitleLines = 100;

/// A row that names two kinds of column is likely the header; failing that, the widest is.
std::pair<int, std::size_t> rank_as_header(const Header& header) {
  return {header.likeness >= 2 ? header.likeness : 0,
          header.headings.size() - std::ranges::count(header.headings, "") +
              (!header.headings.empty() && header.headings[0].empty() ? 1 : 0)};
}

}  // namespace

ExportTable::ExportTable(const SourceTable& source, std::span<const ExportLayout> layouts,
                         std::function<bool(std::string_view)> is_meter, Notes& notes)
    : source_(source),
      layouts_(layouts),
      is_meter_(std::move(is_meter)),
      notes_(notes),
      rows_(source.open(notes)),
      titles_(source.titles) {
  find_header();
}

Header ExportTable::understand(std::vector<std::string> headings,
                               std::span<const ExportLayout> layouts) const {
  return understand_header(std::move(headings), {layouts, titles_, source_.titles.size(), is_meter_});
}

void ExportTable::find_header() {
  // Rows of many thousand cells are no titles, and would take long to try.
  constexpr std::size_t kMostCellsTried = 200'000;
  constexpr std::size_t kWidestTitle = 4;
  std::size_t cells_tried = 0;
  for (long count = 0; count < kMaxTitleLines && cells_tried < kMostCellsTried && rows_->next(); ++count) {
    std::vector<std::string> widest;
    int cut = 0;
    do {
      Header header = understand(cells_of(*rows_), layouts_);
      cells_tried += header.headings.size();
      if (!header.is_own && take_layouts_headings()) return;
      if (header.fault.empty()) return adopt(std::move(header));
      if (header.headings.size() > widest.size()) widest = header.headings;
      if (rank_as_header(header) > rank_as_header(header_)) {
        header_ = std::move(header);
        header_line_ = rows_->line();
        header_cut_ = cut;
      }
      // Under a header that is faulty, no row is another.
      if (header_.likeness >= 3) return;
      ++cut;
    } while (rows_->cut_again());
    if (widest.size() <= kWidestTitle) titles_.insert(titles_.end(), widest.begin(), widest.end());
  }
  if (header_.headings.empty()) header_.fault = "the file is empty; it needs a header, and readings under it";
  if (header_.headings.size() == 1) {
    header_.fault =
        fmt::format("no header in the first {} lines; --delimiter names an unusual character between columns",
                    kMaxTitleLines);
  }
}

bool ExportTable::take_layouts_headings() {
  for (const ExportLayout& layout : layouts_) {
    const std::size_t width = layout.headings.size();
    if (width == 0 || !layout.covers(source_.titles) || rows_->width() < width ||
        cells_of(*rows_).size() > width)
      continue;
    adopt(understand(layout.headings, {&layout, 1}));
    return is_on_row_ = true;
  }
  return false;
}

void ExportTable::adopt(Header header) {
  rows_->settle();
  header_ = std::move(header);
  header_line_ = rows_->line();
  if (!header_.fault.empty()) return;
  is_under_header_ = true;
  key_ = header_.values.front().position;
  least_width_ = key_ + 1;
  for (std::size_t k = 0; k < header_.columns.size(); ++k) {
    const ColumnRole role = header_.columns[k].role;
    if (role < ColumnRole::period && !header_.is_own) key_ = k;
    if (role == ColumnRole::element || role == ColumnRole::meter || role == ColumnRole::channel)
      least_width_ = std::max(least_width_, k + 1);
  }
}

bool ExportTable::reopen_under_header() {
  if (!source_.can_reopen) return false;
  rows_ = source_.open(notes_);
  while (rows_->next() && rows_->line() < header_line_) continue;
  for (int cut = 0; cut < header_cut_; ++cut) rows_->cut_again();
  rows_->settle();
  return true;
}

bool ExportTable::next() {
  while (std::exchange(is_on_row_, false) || rows_->next()) {
    std::size_t filled = 0;
    while (filled < rows_->width() && rows_->is_blank(filled)) ++filled;
    if (filled == rows_->width()) continue;
    if (!header_.fault.empty()) return true;
    if ((std::exchange(is_under_header_, false) && take_row_of_units()) || take_repeated_header()) continue;
    // Only text can lose a cell by mishap; a sheet leaves out its blank ones.
    if (rows_->width() != header_.headings.size() && rows_->delimiter() != 0) check_width();
    return true;
  }
  rows_->add_notes(notes_);
  if (short_rows_ > 0) {
    notes_.push_back(fmt::format("{}: rows shorter than the header, their last cells taken as blank: {}",
                                 source_.name, short_rows_));
  }
  return false;
}

/// Loggers write the units in a second row of the header.
bool ExportTable::take_row_of_units() {
  if (std::ranges::any_of(rows_->text(key_), is_digit)) return false;
  std::vector<ColumnMeaning> columns = header_.columns;
  bool has_unit = false;
  for (const Header::Values& values : header_.values) {
    const std::string_view cell = rows_->text(values.position);
    if (is_absent(cell)) continue;
    const std::optional<Measurand> said =
        parse_measurand(find_unit(cell) != nullptr ? fmt::format("({})", cell) : cell);
    if (!said || std::ranges::any_of(cell, is_digit)) return false;
    has_unit = has_unit || said->unit != nullptr;
    if (!columns[values.position].measurand.merge(*said)) {
      throw InputError(source_.name, rows_->line(),
                       fmt::format("the unit {} contradicts its heading {}", quote(cell),
                                   quote(header_.headings[values.position])));
    }
  }
  if (has_unit) header_.columns = std::move(columns);
  return has_unit;
}

bool ExportTable::take_repeated_header() {
  if (!std::isnan(rows_->number(key_))) return false;
  const std::string_view key = rows_->text(key_);
  if (!key.empty() && is_digit(key.back())) return false;
  bool has_heading = false;
  for (std::size_t k = 0; k < rows_->width() && !has_heading; ++k)
    has_heading = same_word(rows_->text(k), header_.headings[key_]);
  if (!has_heading) return false;
  Header header = understand(cells_of(*rows_), layouts_);
  if (header.fault.empty() && !header.meter.empty() && titles_.size() > source_.titles.size()) {
    throw InputError(source_.name, rows_->line(),
                     "the header comes again, and only titles say whose the values are; keep each meter in a "
                     "file of its own");
  }
  if (header.fault.empty()) {
    adopt(std::move(header));
    return true;
  }
  if (header.likeness >= 3) throw InputError(source_.name, rows_->line(), header.fault);
  return false;
}

void ExportTable::check_width() {
  const std::size_t width = rows_->width();
  const auto refuse = [&](std::string_view remedy) {
    throw InputError(source_.name, rows_->line(),
                     fmt::format("the row has {} cell{} and the header {}; {}", width, width == 1 ? "" : "s",
                                 header_.headings.size(), remedy));
  };
  if (width < least_width_) refuse("complete the row, or make it a comment with a leading #");
  if (width < header_.headings.size()) ++short_rows_;
  for (std::size_t k = header_.headings.size(); k < width; ++k) {
    if (rows_->is_blank(k)) continue;
    refuse(rows_->delimiter() == ',' ? "put quotes round any name or number that holds a comma"
                                     : "put quotes round any cell that holds the delimiter");
  }
}

}  // namespace mase::inline readings
