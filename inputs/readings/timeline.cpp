#include "readings/timeline.hpp"

#include <fmt/format.h>

#include <cmath>

#include "text/strings.hpp"

namespace mase::inline readings {
namespace {

Ticks to_ticks(double seconds, double least, std::string_view option) {
  constexpr double kCentury = 100 * 365.25 * 86400;
  if (!(seconds >= least && seconds <= kCentury)) {
    throw InputError(fmt::format("{} must be between {} s and 100 years", option, least));
  }
  return std::llround(seconds * kTicksPerSecond);
}

}  // namespace

Timeline::Timeline(const ReadingsOptions& options) {
  if (options.utc_offset_minutes && !options.time_zone.empty()) {
    throw InputError(
        "give --time-zone or --utc-offset, not both; a layout's time_zone serves files on another clock");
  }
  if (options.utc_offset_minutes) zone_.emplace(*options.utc_offset_minutes);
  if (!options.time_zone.empty()) zone_.emplace(options.time_zone);
  if (options.every_seconds) {
    step_ = to_ticks(*options.every_seconds, 1e-3, "--every");
    max_age_.reset();
  }
  if (options.max_age_seconds) max_age_ = to_ticks(*options.max_age_seconds, 0, "--max-age");
}

Ticks Timeline::place(const Stamp& stamp) {
  if (!first_) first_ = stamp;
  if (stamp.form != first_->form) {
    throw RowError(
        fmt::format("the time {} cannot be compared with the earlier {}; write all times in one form",
                    label_of(stamp), label_of(*first_)));
  }
  if (stamp.zone_minutes.has_value() != first_->zone_minutes.has_value()) {
    throw RowError(fmt::format(
        "of the times {} and {}, only one has a zone; give the other's with --time-zone or --utc-offset",
        label_of(*first_), label_of(stamp)));
  }
  if (!stamp.zone_minutes) return stamp.local;
  const Ticks time = stamp.local - *stamp.zone_minutes * kTicksPerMinute;
  if (!zone_) written_.try_emplace(time / kTicksPerHour, *stamp.zone_minutes);
  return time;
}

Stamp Timeline::stamp(Ticks time) const {
  if (!first_->zone_minutes) return {first_->form, time, std::nullopt};
  const auto after = written_.upper_bound(time / kTicksPerHour);
  const int minutes = zone_ ? static_cast<int>(zone_->offset(time) / kTicksPerMinute)
                            : (after == written_.begin() ? after : std::prev(after))->second;
  return {TimeForm::date, time + minutes * kTicksPerMinute, minutes};
}

std::pair<Ticks, std::optional<Ticks>> Timeline::clock_at(Ticks time) const {
  if (!first_->zone_minutes) return {0, std::nullopt};
  if (zone_) return {zone_->offset(time), zone_->next_change(time)};
  if (clock_changes_.empty()) {
    clock_changes_[kTimeless] = written_.begin()->second * kTicksPerMinute;
    // An offset that differs by more than an hour is another file's, such as one in UTC.
    for (const auto& [hour, minutes] : written_) {
      const Ticks change = minutes * kTicksPerMinute - clock_changes_.rbegin()->second;
      if (change != 0 && std::abs(change) <= kTicksPerHour)
        clock_changes_[hour * kTicksPerHour] = minutes * kTicksPerMinute;
    }
  }
  const auto next = clock_changes_.upper_bound(time);
  return {std::prev(next)->second, next == clock_changes_.end() ? std::nullopt : std::optional(next->first)};
}

Ticks Timeline::next_on_grid(Ticks time) const {
  for (Ticks clock_time = time - 1;;) {
    const auto [offset, change] = clock_at(clock_time);
    const Ticks next = time + (step_ - (time + offset) % step_) % step_;
    if (!change || next < *change) return next;
    // A step that the clocks jump over is taken at the jump.
    if (next + offset < *change + clock_at(*change).first) return *change;
    time = clock_time = *change;
  }
}

void Timeline::cover(Ticks time, std::vector<Ticks>& snapshots) {
  const auto add = [&](Ticks snapshot) {
    if (snapshots.size() == kMaxSnapshots) {
      throw InputError(fmt::format(
          "the readings make more than {} snapshots; use a longer --every, or fewer files in a run",
          kMaxSnapshots));
    }
    snapshots.push_back(snapshot);
  };
  if (step_ == 0) {
    add(time);
    return;
  }
  const Ticks first = next_on_grid(time);
  // Between two rows, the earlier one keeps the grid going for as long as it may stand in.
  if (!snapshots.empty()) {
    for (Ticks next = next_on_grid(snapshots.back() + 1); next < first && next <= reach_;
         next = next_on_grid(next + 1))
      add(next);
  }
  reach_ = max_age_ ? time + *max_age_ : first;
  if (first <= reach_ && (snapshots.empty() || snapshots.back() < first)) add(first);
}

void Timeline::add_notes(const std::vector<Ticks>& snapshots, Notes& notes) const {
  if (is_only_an_order()) {
    notes.emplace_back(
        "the times are plain numbers, so load shapes cannot follow them, and --every and --max-age take them "
        "as seconds; --time-unit says what they count");
  }
  if (step_ == 0) return;
  Ticks gaps = 0;
  for (std::size_t k = 1; k < snapshots.size(); ++k)
    gaps += (snapshots[k] - next_on_grid(snapshots[k - 1] + 1) + step_ / 2) / step_;
  if (gaps > 0) notes.push_back(fmt::format("steps of --every left out for want of any reading: {}", gaps));
}

}  // namespace mase::inline readings
