#include "readings/row_times.hpp"

#include <fmt/format.h>

#include <utility>

#include "text/strings.hpp"

namespace mase::inline readings {
namespace {

/// The text of a time, with the date of its own column, or else that of the row.
std::string_view time_text(const Header& header, const RowSource& row, ColumnRole clock, ColumnRole own_date,
                           std::string& buffer) {
  if (!header.has(clock) && !header.has(own_date)) return {};
  std::size_t date = header.position(own_date);
  for (const ColumnRole other : {ColumnRole::date, ColumnRole::start_date}) {
    if (date == Header::kNone) date = header.position(other);
  }
  return join_date_and_time(row.text(date), row.text(header.position(clock)), buffer);
}

/// Australia's market keeps eastern standard time, also where the clocks are half an hour behind it.
bool is_central_australian_market(std::string_view zone) {
  return zone == "Australia/Adelaide" || zone == "Australia/South" || zone == "Australia/Broken_Hill";
}

/// Some exports end an interval at its last minute or second: 00:00 to 00:14.
Ticks rounded_up_if_inclusive(Ticks length) {
  if ((length + kTicksPerMinute) % (5 * kTicksPerMinute) == 0) return kTicksPerMinute;
  return (length + kTicksPerSecond) % kTicksPerMinute == 0 ? kTicksPerSecond : 0;
}

}  // namespace

RowTimes::RowTimes(const Header& header, const SourceTable& source, const ReadingsOptions& options,
                   Timeline& timeline, Dialect& dialect)
    : header_(header),
      timeline_(timeline),
      dialect_(dialect),
      zone_(timeline.zone()),
      summer_time_(header.layout->summer_time && !source.on_standard_time),
      given_marks_(header.layout->time_marks ? header.layout->time_marks : options.time_marks) {
  using enum ColumnRole;
  columns_ = header.all_of({time, date, start, start_date, end, end_date, period, zone, interval});
  cells_.resize(columns_.size());
  if (source.on_standard_time && zone_ && is_central_australian_market(zone_->name())) zone_.emplace(10 * 60);
  if (!header.layout->time_zone.empty()) zone_.emplace(header.layout->time_zone);
  if (const auto seconds =
          header.layout->interval_seconds ? header.layout->interval_seconds : options.interval_seconds)
    given_interval_ = std::llround(*seconds * kTicksPerSecond);
}

bool RowTimes::show_texts(const Header& header, const RowSource& row,
                          const std::function<bool(std::string_view)>& visit) {
  using enum ColumnRole;
  std::string buffer;
  for (const auto& [clock, day] : {std::pair(start, start_date), {end, end_date}, {time, date}}) {
    const bool counts_hours = header.has(clock) && header.columns[header.position(clock)].counts_hours &&
                              !starts_with_clock(row.text(header.position(clock)));
    const std::string_view text =
        counts_hours ? row.text(header.position(date)) : time_text(header, row, clock, day, buffer);
    if (!text.empty()) return visit(text);
  }
  return false;
}

void RowTimes::read(const RowSource& row) {
  // Rows that share a time mostly stand together.
  bool is_same = std::exchange(has_row_, true);
  for (std::size_t k = 0; k < columns_.size(); ++k) {
    const std::string_view cell = row.text(columns_[k]);
    if (cell == cells_[k]) continue;
    cells_[k] = cell;
    is_same = false;
  }
  if (!is_same) read_times(row);
}

Stamp RowTimes::parse(std::string_view text, ColumnRole clock) {
  Stamp stamp = dialect_.stamp(text);
  const std::string_view zone = zone_cell_;
  // The heading of the time, or of the date that goes with it, may give the offset.
  const ColumnRole own_date = clock == ColumnRole::start ? ColumnRole::start_date : ColumnRole::end_date;
  for (const ColumnRole role : {clock, own_date, ColumnRole::date}) {
    if (!stamp.zone_minutes && stamp.form == TimeForm::date && header_.has(role))
      stamp.zone_minutes = header_.columns[header_.position(role)].utc_offset;
  }
  if (zone.empty() || stamp.zone_minutes || stamp.form != TimeForm::date || (zone_ && zone == zone_->name()))
    return stamp;
  stamp.zone_minutes = parse_zone(zone);
  if (stamp.zone_minutes) return stamp;
  throw RowError(fmt::format(
      "the zone {} is no offset such as -03:00; give --time-zone, and have a layout ignore the column",
      quote(zone)));
}

/// Exports by the day end with 00:00 under that day's date, where they did not begin with it.
Stamp RowTimes::end_of_day_if_late(Stamp stamp, bool has_own_date) {
  if (!has_own_date || stamp.form != TimeForm::date || header_.is_own) return stamp;
  const bool is_midnight = stamp.local % kTicksPerDay == 0;
  const Ticks last = std::exchange(last_local_, stamp.local);
  if (last == kTimeless || last / kTicksPerDay != stamp.local / kTicksPerDay)
    day_began_at_midnight_ = is_midnight;
  moved_midnight_ = is_midnight && !day_began_at_midnight_ && last - stamp.local >= 23 * kTicksPerHour;
  stamp.local += moved_midnight_ ? kTicksPerDay : 0;
  return stamp;
}

ValueTime RowTimes::locate(const Stamp& stamp) {
  const bool is_local = stamp.form == TimeForm::date && !stamp.zone_minutes;
  lacks_zone_ = lacks_zone_ || (is_local && (!zone_ || zone_->is_fixed()));
  if (!is_local || !zone_) {
    const Ticks time = timeline_.place(stamp);
    return {{.first = time, .last = time}};
  }
  ValueTime found{.at = zone_->locate(stamp.local), .on_wall_clock = summer_time_ && !zone_->is_fixed()};
  if (!summer_time_) {
    const Ticks time = stamp.local - zone_->standard_offset(found.at.first);
    found.at = {.first = time, .last = time};
  }
  for (const Ticks time : {found.at.first, found.at.last}) {
    const Ticks offset = zone_->offset(time);
    timeline_.place({TimeForm::date, time + offset, static_cast<int>(offset / kTicksPerMinute)});
  }
  return found;
}

Ticks RowTimes::midnight(const Stamp& day, int days_later) {
  if (day.form != TimeForm::date) throw RowError("the intervals of a day need its date");
  const ClockTime at = locate({day.form, day.local + days_later * kTicksPerDay, day.zone_minutes}).at;
  return at.kind == ClockTime::Kind::repeat_end ? at.last : at.first;
}

/// Periods count the time that has passed since midnight, so a day has more or fewer when the clocks change.
ValueTime RowTimes::end_of_period(const Stamp& day, double period, Ticks length) {
  const Ticks start = midnight(day, 0);
  const Ticks periods = (midnight(day, 1) - start) / length;
  if (period < 1 || period > static_cast<double>(periods) || period != std::floor(period)) {
    throw RowError(
        fmt::format("the day has no interval {}, but 1 to {}, as they count the time since midnight; give "
                    "--time-marks start if they count from 0, and a --time-zone only if the export's days "
                    "change their length with summer time",
                    period, periods));
  }
  const Ticks time = start + static_cast<Ticks>(period) * length;
  return {{.first = time, .last = time}, length, TimeMarks::end};
}

Ticks RowTimes::stated_interval(const RowSource& row) {
  if (!header_.has(ColumnRole::interval)) return 0;
  const std::string_view text = row.text(header_.position(ColumnRole::interval));
  const Ticks unit = header_.columns[header_.position(ColumnRole::interval)].time_unit;
  if (text.empty()) return 0;
  double ticks = 0;
  if (starts_with_clock(text)) {
    ticks = static_cast<double>(dialect_.stamp(text).local);
  } else if (is_digit(text.back())) {
    // A bare number may be minutes or seconds, so the spacing of the rows decides.
    if (unit == 0) return 0;
    ticks = dialect_.number(text, "interval") * static_cast<double>(unit);
  } else {
    try {
      ticks = parse_interval_length(text.substr(text.starts_with("PT") ? 2 : 0)) * kTicksPerSecond;
    } catch (const InputError& error) {
      throw RowError(error.what());
    }
  }
  if (ticks >= 1000 && ticks <= 366.0 * kTicksPerDay) return std::llround(ticks);
  throw RowError(fmt::format("the interval {} is not between a millisecond and a year", quote(text)));
}

void RowTimes::read_from_and_to(Stamp start, std::string_view end_text, bool shares_date) {
  Stamp end = parse(end_text, ColumnRole::end);
  if (shares_date && end.local + kTicksPerHour < start.local) end.local += kTicksPerDay;
  const Ticks missing = rounded_up_if_inclusive((end.local - start.local + kTicksPerDay) % kTicksPerHour);
  end.local += missing;
  const ClockTime from = locate(start).at;
  time_ = locate(end);
  time_.marks = TimeMarks::end;
  // Across a change of the clocks, the shortest length that the two times allow.
  for (const Ticks to : {time_.at.first, time_.at.last}) {
    for (const Ticks since : {from.first, from.last}) {
      if (to > since && (time_.interval == 0 || to - since < time_.interval)) time_.interval = to - since;
    }
  }
  // The row of the hour that summer time skips is judged with its values.
  if (time_.interval == 0 && time_.at.change == 0) {
    throw RowError(fmt::format(
        "the interval ends at {}, which is not after its start; if summer time ends here, give --time-zone",
        quote(end_text)));
  }
}

void RowTimes::read_times(const RowSource& row) {
  using enum ColumnRole;
  zone_cell_ = row.text(header_.position(zone));
  const std::string_view day = row.text(header_.position(header_.has(date) ? date : start_date));
  const ColumnRole clock_role = header_.has(end) ? end : (header_.has(start) ? start : time);
  const std::string_view clock = row.text(header_.position(clock_role));
  time_ = {};
  moved_midnight_ = false;
  if (header_.interval > 0) {
    day_ = parse(day.empty() ? row.text(header_.position(time)) : day, time);
    return;
  }

  // An hour or a period that is a bare number counts intervals, the first of the day being 1.
  const bool counts_hours = !day.empty() && !clock.empty() && clock.size() <= 2 &&
                            header_.columns[header_.position(clock_role)].counts_hours;
  if (counts_hours || header_.has(period)) {
    const Ticks stated = stated_interval(row);
    const Ticks length = counts_hours ? kTicksPerHour : (stated > 0 ? stated : given_interval_);
    if (length == 0)
      throw RowError("the rows number the intervals of a day; give their length with --interval");
    const double number =
        dialect_.number(counts_hours ? clock : row.text(header_.position(period)), "interval");
    const bool from_zero = clock_role == start || (clock_role == time && given_marks_ == TimeMarks::start);
    time_ = end_of_period(parse(day, clock_role), number + (from_zero ? 1 : 0), length);
    return;
  }

  const bool is_apart = !day.empty() && starts_with_clock(clock) && !header_.has(end_date);
  const std::string end_text(time_text(header_, row, end, end_date, buffer_));
  if (const std::string_view text = time_text(header_, row, start, start_date, buffer_); !text.empty()) {
    const Stamp stamp = parse(text, start);
    if (!end_text.empty()) return read_from_and_to(stamp, end_text, is_apart);
    time_ = locate(stamp);
    time_.marks = TimeMarks::start;
  } else if (!end_text.empty()) {
    time_ = locate(end_of_day_if_late(parse(end_text, end), is_apart));
    time_.marks = TimeMarks::end;
  } else if (const std::string_view plain = time_text(header_, row, time, date, buffer_); !plain.empty()) {
    time_ = locate(end_of_day_if_late(parse(plain, time), is_apart && given_marks_ != TimeMarks::start));
  } else if (!header_.is_own && !columns_.empty()) {
    throw RowError("the row has no time; give it one, or make the row a comment with a leading #");
  }
  time_.interval = stated_interval(row);
}

const ValueTime* RowTimes::of(std::size_t position, bool is_filler) {
  if (header_.interval == 0) return &time_;
  const ColumnMeaning& column = header_.columns[position];
  if (column.period > 0) {
    if (is_filler && column.period * header_.interval > midnight(day_, 1) - midnight(day_, 0)) return nullptr;
    return &(column_time_ = end_of_period(day_, column.period, header_.interval));
  }
  const bool marks_start = !header_.day_marks_are_known && given_marks_ == TimeMarks::start;
  column_time_ = locate(
      {day_.form, day_.local + column.clock + (marks_start ? header_.interval : 0), day_.zone_minutes});
  column_time_.interval = header_.interval;
  column_time_.marks = TimeMarks::end;
  return &column_time_;
}

}  // namespace mase::inline readings
