#include "report/page_table.hpp"

#include <map>

#include "report/json.hpp"

namespace mase::inline report {
namespace {

std::string clipped(const std::string& text, std::size_t most_bytes) {
  return json::of(text.size() <= most_bytes ? text : text.substr(0, most_bytes) + "…");
}

/// Calls `take(k, cell)` for each pick that is in range. Picks that lie close together share a read.
template <class Read, class Take>
void visit_cells(const std::vector<Pick>& picks, bool per_snapshot, Read&& read, Take&& take) {
  constexpr std::size_t kBlockRows = 4096;
  std::map<std::pair<int, std::size_t>, std::vector<std::size_t>> blocks;
  for (std::size_t k = 0; k < picks.size(); ++k)
    blocks[{per_snapshot ? picks[k].snapshot : 0, picks[k].row / kBlockRows}].push_back(k);
  for (const auto& [block, members] : blocks) {
    const auto cells = read(Slice{block.first, block.second * kBlockRows, kBlockRows});
    for (const std::size_t k : members) {
      if (const std::size_t row = picks[k].row % kBlockRows; row < cells.size()) take(k, cells[row]);
    }
  }
}

std::vector<std::string> read_plain_cells(const ResultsSource& file, const ColumnSpec& spec,
                                          const std::vector<Pick>& picks) {
  constexpr std::size_t kMostCellBytes = 400;
  std::vector<std::string> cells(picks.size(), "null");
  if (spec.type == CellType::text || !spec.words.empty()) {
    visit_cells(
        picks, spec.per_snapshot, [&](Slice slice) { return file.texts(spec.path, slice); },
        [&](std::size_t k, const std::string& text) { cells[k] = clipped(text, kMostCellBytes); });
  } else {
    visit_cells(
        picks, spec.per_snapshot, [&](Slice slice) { return file.numbers(spec.path, slice); },
        [&](std::size_t k, double number) { cells[k] = json::of(number); });
  }
  return cells;
}

}  // namespace

std::vector<std::string> read_cells(const ResultsSource& file, const std::string& path,
                                    const std::vector<Pick>& picks) {
  if (!file.has(path)) return {picks.size(), "null"};
  const ColumnSpec spec = file.column(path).spec;
  if (spec.rows_of.empty() || !file.has(spec.rows_of)) return read_plain_cells(file, spec, picks);
  const StoredColumn names = file.column(spec.rows_of);
  std::vector<Pick> named(picks.size(), {names.rows});
  visit_cells(
      picks, spec.per_snapshot, [&](Slice slice) { return file.numbers(path, slice); },
      [&](std::size_t k, double row) {
        if (row >= 0 && row < static_cast<double>(names.rows)) named[k].row = static_cast<std::size_t>(row);
      });
  return read_plain_cells(file, names.spec, named);
}

void PageTable::add_group(const ResultsSource& file, const std::string& group, const std::vector<Pick>& picks,
                          bool with_series) {
  if (!file.has(group)) return;
  for (const StoredColumn& column : file.columns(group)) {
    if (column.spec.per_snapshot && !with_series) {
      omitted_.push_back(column.spec.name());
    } else {
      add(column.spec.name(), column.spec.units, read_cells(file, column.spec.path, picks));
    }
  }
  attributes_ = describe_attributes(file, group);
}

std::string PageTable::describe(std::size_t most_bytes) const {
  const std::size_t held = columns_.empty() ? 0 : columns_.front().cells.size();
  std::size_t shown = 0;
  for (std::size_t bytes = 0; shown < held; ++shown) {
    for (const Column& column : columns_) bytes += column.cells[shown].size() + 1;
    if (bytes > most_bytes) break;
  }
  std::vector<std::string> columns;
  for (const Column& column : columns_) {
    const auto first = column.cells.begin();
    columns.push_back(json::object({{"name", json::of(column.name)},
                                    {"units", json::of(column.units)},
                                    {"cells", json::array({first, first + static_cast<long>(shown)})}}));
  }
  return json::object({{"id", json::of(id_)},
                       {"rows", json::of(static_cast<double>(rows_))},
                       {"shown", json::of(static_cast<double>(shown))},
                       {"omitted", json::list(omitted_)},
                       {"attributes", attributes_},
                       {"columns", json::array(columns)}});
}

std::string describe_attributes(const ResultsSource& file, const std::string& group) {
  constexpr std::size_t kMostBytes = 20'000;
  std::vector<std::pair<std::string, std::string>> members;
  for (const auto& [name, value, owner] :
       file.has(group) ? file.attributes(group) : std::vector<Attribute>()) {
    const auto* text = std::get_if<std::string>(&value);
    members.emplace_back(
        name, text != nullptr ? clipped(*text, kMostBytes) : json::of(file.number_attribute(name, group)));
  }
  return json::object(members);
}

}  // namespace mase::inline report
