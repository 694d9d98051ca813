#include "results/csv_export.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "support/csv_text.hpp"

namespace mase::inline results {
namespace {

constexpr std::uint64_t kBlockRows = 1 << 13;

void append_number(std::string& csv, double value) {
  std::array<char, 32> digits{};
  char* const end = digits.data() + digits.size();
  if (std::isnan(value)) {
    csv += "NaN";
  } else if (std::abs(value) < 1e15 && value == std::floor(value)) {
    csv.append(digits.data(), std::to_chars(digits.data(), end, static_cast<std::int64_t>(value)).ptr);
  } else {
    csv.append(digits.data(), std::to_chars(digits.data(), end, value).ptr);
  }
}

/// A block of one column at a time.
class Cells {
 public:
  Cells(const ResultsSource& file, ColumnSpec spec) : file_(&file), spec_(std::move(spec)) {
    if (!spec_.rows_of.empty()) names_ = file.texts(spec_.rows_of);
  }

  void read(Slice slice) {
    if (!spec_.per_snapshot && first_ == slice.first) return;
    first_ = slice.first;
    if (is_text()) {
      texts_ = file_->texts(spec_.path, slice);
    } else {
      numbers_ = file_->numbers(spec_.path, slice);
    }
  }

  void append(std::string& csv, std::size_t row) const {
    if (is_text()) {
      append_csv_text(csv, texts_[row]);
    } else if (spec_.rows_of.empty()) {
      append_number(csv, numbers_[row]);
    } else if (numbers_[row] >= 0 && numbers_[row] < static_cast<double>(names_.size())) {
      append_csv_text(csv, names_[static_cast<std::size_t>(numbers_[row])]);
    }
  }

 private:
  [[nodiscard]] bool is_text() const { return spec_.type == CellType::text || !spec_.words.empty(); }

  const ResultsSource* file_;
  ColumnSpec spec_;
  std::optional<std::uint64_t> first_;
  std::vector<std::string> names_;
  std::vector<std::string> texts_;
  std::vector<double> numbers_;
};

int count_snapshots(const ResultsSource& file) {
  return static_cast<int>(file.column("snapshots/status").rows);
}

std::string find_group(const ResultsSource& file, std::string_view table) {
  std::string group;
  for (const char c : table) group += c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  if (group == "/") return group;
  if (group.starts_with('/')) group.erase(0, 1);
  if (group.ends_with('/')) group.pop_back();
  const std::vector<std::string> known = file.groups();
  if (std::ranges::count(known, group) > 0) return group;
  throw InputError(file.name(), 0,
                   fmt::format("it has no table \"{}\"; it has {}", table, fmt::join(known, ", ")));
}

std::string attributes_csv(const ResultsSource& file, const std::string& group) {
  std::string csv = "name,value\n";
  for (const Attribute& attribute : file.attributes(group)) {
    append_csv_text(csv, attribute.name);
    csv += ',';
    if (const auto* text = std::get_if<std::string>(&attribute.value)) {
      append_csv_text(csv, *text);
    } else {
      append_number(csv, file.number_attribute(attribute.name, group));
    }
    csv += '\n';
  }
  return csv;
}

/// Rows [first, end), each after `lead(csv, row)`, which returns false to leave it out. Returns whether the
/// sink wants more.
template <class Lead>
bool write_rows(std::vector<Cells>& columns, int snapshot, std::uint64_t first, std::uint64_t end,
                const Lead& lead, const TextSink& sink) {
  std::string csv;
  for (; first < end; first += kBlockRows) {
    const std::uint64_t count = std::min(kBlockRows, end - first);
    for (Cells& column : columns) column.read({snapshot, first, count});
    csv.clear();
    for (std::uint64_t row = 0; row < count; ++row) {
      if (!lead(csv, first + row)) continue;
      for (const Cells& column : columns) {
        column.append(csv, row);
        csv += ',';
      }
      csv.back() = '\n';
    }
    if (!sink(csv)) return false;
  }
  return true;
}

void write_series(const ResultsSource& file, std::vector<Cells>& columns, std::uint64_t rows, int first,
                  int end, Notes& notes, const TextSink& sink) {
  const std::vector<std::string> times = file.texts("snapshots/time");
  const std::vector<std::string> statuses = file.texts("snapshots/status");
  int unfinished = 0;
  for (int t = first; t < end; ++t) {
    if (statuses[t] == kUnfinished) {
      ++unfinished;
      continue;
    }
    std::string timestamp = fmt::format("{},", t);
    append_csv_text(timestamp, times.at(t));
    timestamp += ',';
    const auto lead = [&](std::string& csv, std::uint64_t) {
      csv += timestamp;
      return true;
    };
    if (!write_rows(columns, t, 0, rows, lead, sink)) return;
  }
  if (unfinished > 0)
    notes.push_back(fmt::format("{}: unfinished snapshots left out: {}", file.name(), unfinished));
}

}  // namespace

std::pair<std::string, std::vector<StoredColumn>> find_table(const ResultsSource& file,
                                                             std::string_view table,
                                                             std::optional<int> snapshot) {
  const std::string group = find_group(file, table);
  if (const int snapshots = snapshot ? count_snapshots(file) : 0;
      snapshot && (*snapshot < 0 || *snapshot >= snapshots))
    throw InputError(file.name(), 0,
                     fmt::format("it has snapshots 0 to {}, and no {}", snapshots - 1, *snapshot));
  const std::vector<StoredColumn> stored = file.columns(group);
  for (const StoredColumn& column : stored) {
    if (column.rows != stored.front().rows)
      throw InputError(file.name(), 0, fmt::format("/{} has another length", column.spec.path));
  }
  return {group, stored};
}

void export_csv(const ResultsSource& file, std::string_view table, std::optional<int> snapshot, Notes& notes,
                const TextSink& sink) {
  const auto [group, stored] = find_table(file, table, snapshot);
  if (stored.empty()) {
    sink(attributes_csv(file, group));
    return;
  }

  const bool is_series =
      std::ranges::any_of(stored, [](const StoredColumn& c) { return c.spec.per_snapshot; });
  const bool is_timeline = group == "snapshots";
  const std::uint64_t rows = stored.front().rows;
  std::string header = is_series ? "snapshot,time," : is_timeline ? "snapshot," : "";
  std::vector<Cells> columns;
  for (const StoredColumn& column : stored) {
    columns.emplace_back(file, column.spec);
    append_csv_text(header, column.spec.name());
    header += ',';
  }
  header.back() = '\n';
  if (!sink(header)) return;

  const int first = snapshot.value_or(0);
  const int end = snapshot ? first + 1 : is_series || is_timeline ? count_snapshots(file) : 0;
  if (is_series) return write_series(file, columns, rows, first, end, notes, sink);

  // A list such as bad_data dates its own rows, with -1 for one that holds in every snapshot.
  const std::string dates_path = group + "/snapshot";
  const auto dates = snapshot && file.has(dates_path) ? file.numbers(dates_path) : std::vector<double>();
  const auto lead = [&](std::string& csv, std::uint64_t row) {
    if (!dates.empty() && dates[row] >= 0 && dates[row] != first) return false;
    if (is_timeline) csv += std::to_string(row) + ",";
    return true;
  };
  write_rows(columns, 0, is_timeline ? first : 0, is_timeline ? end : rows, lead, sink);
}

}  // namespace mase::inline results
