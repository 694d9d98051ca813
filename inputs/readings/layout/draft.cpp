#include "readings/layout/export_table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "readings/cell_meanings.hpp"
#include "readings/dialect.hpp"
#include "readings/words.hpp"
#include "text/strings.hpp"

namespace mase::inline readings {
namespace {

constexpr std::size_t kMostWordsDrafted = 20;

std::string toml_text(std::string_view text) {
  std::string quoted = "\"";
  for (const char c : text) {
    if (static_cast<unsigned char>(c) < ' ' || c == '\x7F') {
      quoted += fmt::format("\\u{:04X}", static_cast<int>(c));
    } else {
      quoted.append(c == '"' || c == '\\' ? "\\" : "").append(1, c);
    }
  }
  return quoted + '"';
}

/// The distinct cells of each column in the first rows, up to one more than are drafted.
std::vector<std::vector<std::string>> sample_cells(ExportTable& table) {
  constexpr int kRowsSampled = 100'000;
  constexpr std::size_t kCellsSampled = 5'000'000;
  std::vector<std::vector<std::string>> cells(table.header().columns.size());
  if (!table.header().fault.empty() && !table.reopen_under_header()) return cells;
  const long header_line = table.header_line();
  for (int row = 0; row < kRowsSampled && row * cells.size() < kCellsSampled && table.next() &&
                    table.header_line() == header_line;
       ++row) {
    for (std::size_t k = 0; k < cells.size(); ++k) {
      const std::string_view cell = table.row().text(k);
      if (!is_absent(cell) && cells[k].size() <= kMostWordsDrafted && std::ranges::count(cells[k], cell) == 0)
        cells[k].emplace_back(cell.substr(0, cell.size() <= kMaxNameBytes ? cell.size() : 0));
    }
  }
  return cells;
}

/// What the cells of a column suggest, where its heading does not.
std::string guess_by_cells(const std::vector<std::string>& cells,
                           const std::function<bool(std::string_view)>& is_meter) {
  const auto all = [&](const auto& holds) { return std::ranges::all_of(cells, holds); };
  const auto is_number = [](const std::string& cell) {
    return parse_numeral(cell, '.') || parse_numeral(cell, ',');
  };
  const auto is_time = [&](const std::string& cell) {
    return !is_number(cell) &&
           (parse_stamp(cell, DateOrder::day_first) || parse_stamp(cell, DateOrder::month_first));
  };
  if (cells.empty()) return "ignore";
  if (std::ranges::any_of(cells, is_meter)) return "meter";
  // A time may be its interval's start or its end.
  if (all(is_time)) return cells.front().find(':') == std::string::npos ? "date" : "?";
  // A single letter is as likely a code of the export's own.
  if (std::ranges::any_of(cells,
                          [](const std::string& cell) { return cell.size() == 1 && !is_digit(cell[0]); }))
    return "?";
  if (all([](const std::string& cell) { return find_unit(cell) != nullptr; })) return "unit";
  if (all([](const std::string& cell) { return cell.size() > 1 && is_good_quality(cell); })) return "quality";
  if (std::ranges::any_of(cells, is_number)) return "?";
  if (all([](const std::string& cell) { return parse_measurand(cell).has_value(); })) return "channel";
  // Few words that change from row to row may be channels or qualities; one word, or many, are labels.
  return cells.size() > 1 && cells.size() <= kMostWordsDrafted ? "?" : "ignore";
}

std::string examples_of(const std::vector<std::string>& cells) {
  std::string text;
  for (std::size_t k = 0; k < std::min<std::size_t>(cells.size(), 3); ++k)
    text += (k == 0 ? "  # " : ", ") + quote(cells[k]);
  std::erase(text, '\x7F');
  return text;
}

/// Whether the layout must say what the values are, since neither they nor their row do.
bool lacks_unit(const Header& header, const SourceTable& source,
                const std::vector<std::vector<std::string>>& cells) {
  if (header.values.empty() || header.is_own ||
      measurand_among(source.titles.back()).measure != Measure::unstated)
    return false;
  for (const std::size_t k : header.all_of({ColumnRole::channel, ColumnRole::unit, ColumnRole::hint})) {
    if (std::ranges::any_of(cells[k], [](const std::string& cell) {
          return measurand_among(cell).measure != Measure::unstated;
        }))
      return false;
  }
  const Measurand& first = header.columns[header.values.front().position].measurand;
  return first.unit == nullptr && (first.measure == Measure::unstated || is_power(first.measure)) &&
         !first.has_default_unit;
}

}  // namespace

std::string draft_layout_of(ExportTable& table, const SourceTable& source,
                            const std::function<bool(std::string_view)>& is_meter) {
  const Header header = table.header();
  const std::vector<std::vector<std::string>> cells = sample_cells(table);
  std::string columns;
  std::string words;
  std::set<std::string> listed_columns;
  std::set<std::string> listed_words;
  for (std::size_t k = 0; k < header.columns.size(); ++k) {
    const ColumnMeaning& column = header.columns[k];
    const std::string key = folded(header.headings[k]);
    if (key.empty() || !column.meter.empty() || column.clock >= 0 || column.period > 0 ||
        !listed_columns.insert(key).second)
      continue;
    std::string meaning = column.text();
    if (header.layout->columns.contains(key)) {
      meaning = header.layout->columns.at(key);
    } else if (column.is_own || !column.label.empty()) {
      meaning = header.headings[k];
    } else if (column.role == ColumnRole::unknown) {
      meaning = Wording(key).has(Term::other) ? "ignore" : guess_by_cells(cells[k], is_meter);
    }
    columns +=
        fmt::format("{} = {}{}\n", toml_text(header.headings[k]), toml_text(meaning), examples_of(cells[k]));

    const bool has_words = column.role >= ColumnRole::channel && column.role <= ColumnRole::good_flag;
    for (const std::string& cell :
         has_words || (meaning == "?" && cells[k].size() <= kMostWordsDrafted && !cells[k].empty() &&
                       cells[k].front().find(':') == std::string::npos)
             ? cells[k]
             : std::vector<std::string>()) {
      const std::string_view translation = header.layout->translate(cell);
      try {
        if (has_words) static_cast<void>(CellMeanings::understand(header, k, cell, Measure::unstated));
        if (has_words ? translation == cell : parse_numeral(cell, '.') || parse_numeral(cell, ',')) continue;
      } catch (const RowError&) {
        // That is what the draft is for.
      }
      // The words of a column that may yet be ignored are only offered.
      if (listed_words.insert(folded(cell)).second)
        words += fmt::format("{}{} = {}\n", has_words ? "" : "# ", toml_text(cell),
                             toml_text(translation == cell ? "?" : translation));
    }
  }

  std::string text = "# For " + quote(source.name) + '\n';
  const bool by_meter =
      !header.values.empty() && !header.columns[header.values.front().position].meter.empty();
  text += fmt::format("{}files = {}\n", by_meter ? "" : "# ", toml_text(source.titles.back()));
  if (!header.layout->values.empty()) {
    text += fmt::format("values = {}\n", toml_text(header.layout->values));
  } else if (lacks_unit(header, source, cells)) {
    text +=
        "values = \"?\"  # Such as \"kWh\", \"cumulative kWh\" or \"kW\". Remove the line if --meters says "
        "it.\n";
  }
  text += "# time_marks = \"start\"  # If a time is its interval's start, and no heading says so.\n";
  text += fmt::format("\n[layout.columns]\n{}", columns);
  return words.empty() ? text : text + fmt::format("\n[layout.words]\n{}", words);
}

}  // namespace mase::inline readings
