#include "readings/layout/header.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "text/strings.hpp"

namespace mase::inline readings {
namespace {

/// "0:15", or the end of "00:00 - 00:15"; -1 for any other text.
Ticks clock_of_heading(std::string_view heading) {
  const auto stamp = starts_with_clock(heading)
                         ? parse_stamp(trim(heading.substr(heading.find('-') + 1)), DateOrder::detect)
                         : std::nullopt;
  return stamp && stamp->form == TimeForm::clock && stamp->local <= kTicksPerDay ? stamp->local : -1;
}

void take_clock_columns(Header& header, const std::vector<std::size_t>& clocks) {
  std::vector<Ticks> times;
  for (const std::size_t k : clocks) times.push_back(clock_of_heading(header.headings[k]));
  if (times.back() == 0) times.back() = kTicksPerDay;
  header.interval = times[1] - times[0];
  for (std::size_t n = 1; n < times.size(); ++n) {
    if (times[n] - times[n - 1] == header.interval && header.interval > 0) continue;
    header.fault = fmt::format("the columns of times of day do not rise in even steps at {}",
                               quote(header.headings[clocks[n]]));
    return;
  }
  // No interval of a day ends at 0:00 or starts at 24:00, so either says what the headings mark.
  const bool are_ranges = header.headings[clocks[0]].find('-') != std::string::npos;
  header.day_marks_are_known = times.front() == 0 || times.back() == kTicksPerDay || are_ranges;
  for (std::size_t n = 0; n < clocks.size(); ++n)
    header.columns[clocks[n]] = {.role = ColumnRole::value,
                                 .clock = times[n] + (times.front() == 0 ? header.interval : 0)};
}

/// Columns whose headings are one stem with 1, 2, 3 and so on, or with 0, 1, 2.
struct NumberedColumns {
  std::string stem;
  double next = 0;
  std::vector<std::size_t> positions;
};

void take_numbered_columns(Header& header, std::vector<NumberedColumns> series) {
  // A day on which summer time ends has 25 hours.
  const auto periods = [](const NumberedColumns& columns) {
    const auto count = std::ssize(columns.positions);
    return count % 25 == 0 ? count / 25 * 24 : count;
  };
  std::erase_if(series, [&](const NumberedColumns& columns) {
    return periods(columns) % 24 != 0 || kTicksPerDay % (periods(columns) * kTicksPerMinute) != 0;
  });
  if (series.empty()) return;
  header.interval = kTicksPerDay / periods(series.front());
  for (const NumberedColumns& columns : series) {
    const Measurand measurand = measurand_among(columns.stem);
    // A second series that names no unit is the first one's qualities, and is refused if it holds none.
    const bool holds_values = &columns == &series.front() || measurand.measure != Measure::unstated;
    for (std::size_t n = 0; n < columns.positions.size(); ++n) {
      header.columns[columns.positions[n]] = holds_values ? ColumnMeaning{.role = ColumnRole::value,
                                                                          .measurand = measurand,
                                                                          .period = static_cast<int>(n + 1)}
                                                          : ColumnMeaning{.role = ColumnRole::quality};
    }
  }
}

}  // namespace

void find_day_columns(Header& header) {
  constexpr std::size_t kMostSeries = 16;
  if (header.all_of({ColumnRole::date, ColumnRole::time, ColumnRole::start_date}).empty()) return;
  std::vector<std::size_t> clocks;
  std::vector<NumberedColumns> series;
  for (std::size_t k = 0; k < header.columns.size(); ++k) {
    const std::string heading = folded(header.headings[k]);
    if (header.layout->columns.contains(heading)) continue;
    if (clock_of_heading(heading) >= 0) clocks.push_back(k);
    const std::size_t digits = heading.find_last_not_of("0123456789") + 1;
    const double number = parse_number(heading.substr(digits)).value_or(-1);
    auto same = std::ranges::find(series, heading.substr(0, digits), &NumberedColumns::stem);
    if (same == series.end() && (number == 0 || number == 1) && series.size() < kMostSeries)
      same = series.insert(same, {heading.substr(0, digits), number, {}});
    if (same == series.end() || same->next != number) continue;
    same->positions.push_back(k);
    ++same->next;
  }
  if (clocks.size() >= 2) return take_clock_columns(header, clocks);
  take_numbered_columns(header, std::move(series));
}

}  // namespace mase::inline readings
