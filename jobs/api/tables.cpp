// The groups of results as tables with the rows and columns of the CSV export.

#include <fmt/format.h>

#include <numeric>
#include <unordered_map>

#include "outputs.hpp"
#include "report/report.hpp"
#include "results/csv_export.hpp"
#include "results/results_file.hpp"
#include "run.hpp"

namespace mase::v2 {
namespace {

using Type = Column::Type;
using Codes = std::vector<std::int32_t>;

template <class T>
Column column_of(std::string name, Type type, std::vector<T> cells) {
  const auto owner = std::make_shared<const std::vector<T>>(std::move(cells));
  return {std::move(name), type, owner->size(), {owner, owner->data()}};
}

std::span<const std::int32_t> codes_of(const Column& column) {
  return {static_cast<const std::int32_t*>(column.cells.get()), column.size};
}

/// The column of `count` rows whose row k is row `place(k)` of this one, or blank if there is no such row.
template <class Place>
Column picked(Column column, std::size_t count, const Place& place) {
  const auto pick = [&](auto blank) {
    const auto* from = static_cast<const decltype(blank)*>(column.cells.get());
    std::vector<decltype(blank)> cells(count);
    for (std::size_t k = 0; k < count; ++k) {
      const auto row = static_cast<std::size_t>(place(k));
      cells[k] = row < column.size ? from[row] : blank;
    }
    return column_of("", column.type, std::move(cells)).cells;
  };
  column.cells = column.type == Type::real ? pick(kNaN) : pick(std::int32_t{-1});
  column.size = count;
  return column;
}

/// Numbers stay in the source's own buffer; codes and row numbers become texts.
Column read_column(const ResultsSource& source, const ColumnSpec& spec, Slice slice) {
  Column column;
  if (spec.type == CellType::text) {
    column = Column::of_texts("", source.texts(spec.path, slice));
  } else {
    const StoredCells stored = source.cells(spec, slice);
    column = {"", spec.type == CellType::real ? Type::real : Type::integer, stored.count, stored.data};
    if (spec.type == CellType::code) {
      const auto* bytes = static_cast<const std::uint8_t*>(stored.data.get());
      column = column_of("", Type::integer, Codes(bytes, bytes + stored.count));
    }
    if (column.type == Type::integer && !(spec.words.empty() && spec.rows_of.empty())) {
      const Column names = Column::of_texts("", spec.words.empty() ? source.texts(spec.rows_of) : spec.words);
      column = picked(names, column.size, [rows = codes_of(column)](std::size_t k) { return rows[k]; });
    }
  }
  column.name = spec.name();
  column.units = spec.units;
  return column;
}

Column numbering(std::size_t count) {
  Codes numbers(count);
  std::iota(numbers.begin(), numbers.end(), 0);
  return column_of("snapshot", Type::integer, std::move(numbers));
}

/// A row for each of the group's rows in each snapshot. Those that a partial file has finished are its first.
std::vector<Column> series_columns(const ResultsSource& source, std::span<const StoredColumn> stored,
                                   std::optional<int> snapshot) {
  const std::vector<std::string> statuses = source.texts("snapshots/status");
  const auto finished = static_cast<int>(std::ranges::find(statuses, kUnfinished) - statuses.begin());
  const Slice slice{.snapshot = snapshot.value_or(0),
                    .snapshots = !snapshot              ? finished
                                 : *snapshot < finished ? 1
                                                        : 0};
  const std::size_t rows = stored.front().rows;
  const std::size_t count = rows * slice.snapshots;
  const auto snapshot_of = [&](std::size_t k) { return slice.snapshot + k / rows; };
  std::vector<Column> columns{
      picked(numbering(statuses.size()), count, snapshot_of),
      picked(Column::of_texts("time", source.texts("snapshots/time")), count, snapshot_of)};
  for (const StoredColumn& each : stored) {
    Column& column = columns.emplace_back(read_column(source, each.spec, slice));
    if (column.size != count)
      column = picked(std::move(column), count, [&](std::size_t k) { return k % rows; });
  }
  return columns;
}

/// A list such as bad_data dates its own rows, with -1 for one that holds in every snapshot.
std::vector<Column> list_columns(const ResultsSource& source, const std::string& group,
                                 std::span<const StoredColumn> stored, std::optional<int> snapshot) {
  std::vector<Column> columns;
  if (group == "snapshots") columns.push_back(numbering(stored.front().rows));
  for (const StoredColumn& each : stored) columns.push_back(read_column(source, each.spec, {}));
  if (!snapshot || (group != "snapshots" && !source.has(group + "/snapshot"))) return columns;
  const Column dates = group == "snapshots"
                           ? columns.front()
                           : read_column(source, source.column(group + "/snapshot").spec, {});
  std::vector<std::size_t> kept;
  for (std::size_t row = 0; row < dates.size; ++row) {
    if (dates.number(row) < 0 || dates.number(row) == *snapshot) kept.push_back(row);
  }
  for (Column& column : columns)
    column = picked(std::move(column), kept.size(), [&](std::size_t k) { return kept[k]; });
  return columns;
}

std::shared_ptr<const ResultsSource> source_of(const Results& results, std::string_view table) {
  if (!results.state) throw InputError("these results have no tables");
  const auto& [stored, extra, partial_file] = *results.state;
  if (!partial_file.empty()) return std::make_shared<ResultsFile>(partial_file);
  const std::string group(table);
  return !stored || (extra && extra->has(group) && !stored->has(group)) ? extra : stored;
}

}  // namespace

Column Column::of_numbers(std::string name, std::vector<double> numbers) {
  return column_of(std::move(name), Type::real, std::move(numbers));
}

Column Column::of_texts(std::string name, const std::vector<std::string>& texts) {
  std::unordered_map<std::string_view, std::int32_t> places(texts.size());
  Codes codes;
  for (const std::string& text : texts)
    codes.push_back(places.try_emplace(text, static_cast<std::int32_t>(places.size())).first->second);
  Column column = column_of(std::move(name), Type::text, std::move(codes));
  column.categories.resize(places.size());
  for (const auto& [text, place] : places) column.categories[place] = text;
  return column;
}

double Column::number(std::size_t row) const {
  if (row >= size || (type != Type::real && type != Type::integer))
    throw InputError(fmt::format("the column {} has no number in row {}", name, row));
  return type == Type::real ? static_cast<const double*>(cells.get())[row] : codes_of(*this)[row];
}

std::string Column::text(std::size_t row) const {
  if (row >= size || type != Type::text)
    throw InputError(fmt::format("the column {} has no text in row {}", name, row));
  return codes_of(*this)[row] < 0 ? "" : categories.at(codes_of(*this)[row]);
}

const Column& Table::operator[](std::string_view column) const {
  const auto found = std::ranges::find(columns, column, &Column::name);
  if (found == columns.end()) throw InputError(fmt::format("the table {} has no column {}", name, column));
  return *found;
}

Results open_results(const std::filesystem::path& file) {
  return api::with_public_errors([&] {
    const auto stored = std::make_shared<ResultsFile>(file);
    const auto statuses = stored->has("snapshots/status") ? stored->texts("snapshots/status") : api::Texts(1);
    const auto state =
        file.extension() == ".partial" ? Results::State{.partial_file = file} : Results::State{stored};
    return Results{.converged = std::ranges::count(statuses, "converged") == std::ssize(statuses),
                   .state = std::make_shared<Results::State>(state)};
  });
}

std::vector<std::string> Results::table_names() const {
  if (!state) return {};
  api::Texts names = api::with_public_errors([&] { return source_of(*this, "/")->groups(); });
  for (const std::string& group : state->extra ? state->extra->groups() : api::Texts()) {
    if (std::ranges::count(names, group) == 0) names.push_back(group);
  }
  return names;
}

Table Results::table(std::string_view name, std::optional<int> snapshot,
                     const std::vector<std::string>& columns) const {
  return api::with_public_errors([&]() -> Table {
    const auto opened = source_of(*this, name);
    const ResultsSource& source = *opened;
    const auto [group, all] = find_table(source, name, snapshot);
    if (all.empty()) {
      api::Texts names, values;
      for (const Attribute& attribute : source.attributes(group)) {
        names.push_back(attribute.name);
        values.push_back(
            std::visit([](const auto& value) { return fmt::format("{}", value); }, attribute.value));
      }
      return {group, {Column::of_texts("name", names), Column::of_texts("value", values)}};
    }
    std::vector<StoredColumn> stored = columns.empty() ? all : std::vector<StoredColumn>();
    for (const std::string& column : columns) stored.push_back(source.column(group + '/' + column));
    const bool is_series =
        std::ranges::any_of(stored, [](const StoredColumn& each) { return each.spec.per_snapshot; });
    return {group, is_series ? series_columns(source, stored, snapshot)
                             : list_columns(source, group, stored, snapshot)};
  });
}

std::map<std::string, std::variant<int, double, std::string>> Results::attributes(
    std::string_view table) const {
  std::map<std::string, std::variant<int, double, std::string>> values;
  for (Attribute& each :
       api::with_public_errors([&] { return source_of(*this, table)->attributes(std::string(table)); }))
    values[each.name] = std::move(each.value);
  return values;
}

std::vector<std::string> Results::export_csv(std::string_view table, std::optional<int> snapshot,
                                             const std::function<bool(std::string_view)>& write) const {
  Notes left_out;
  api::with_public_errors(
      [&] { mase::export_csv(*source_of(*this, table), table, snapshot, left_out, write); });
  return left_out;
}

std::string Results::report(const ReportOptions& options) const {
  return api::with_public_errors([&] {
    const auto source = source_of(*this, "/");
    const std::filesystem::path& output = options.output;
    api::checked(options);
    if (options.min_voltage >= options.max_voltage)
      throw InputError("--min-voltage must be below --max-voltage");
    std::error_code absent;
    if (equivalent(source->name(), output, absent) ||
        equivalent(source->name(), partial_path(output), absent))
      throw InputError(output.string() + ": the page would replace the results; give -o another name");
    if (!output.empty()) api::check_output(output, {});
    std::string page = report::make_report(
        *source, {{options.min_voltage, options.max_voltage, options.max_unbalance, options.max_loading},
                  options.max_points});
    if (!output.empty()) api::write_text(output, page);
    return page;
  });
}

}  // namespace mase::v2
