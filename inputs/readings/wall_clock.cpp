#include "readings/wall_clock.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "text/strings.hpp"

namespace mase::inline readings {

void WallClock::add(Record record, const ClockTime& time, Ticks shift, RecordStore& store) {
  using enum ClockTime::Kind;
  const MeterIndex meter(record.meter);
  if (meter.value() >= latest_.count()) latest_.resize(meter.value() + 1);
  Latest& latest = latest_[meter];
  const bool follows = latest.file == file_;

  // Exports with 24 hours to every day fill the missing one with blanks or zeros.
  const bool is_filler = std::isnan(record.sample.sigma) || record.sample.value == 0;
  if (is_filler && time.kind == never) return;
  const auto refuse = [] {
    return RowError(
        "the start of summer time skips this hour in the zone, and yet the file has it; if its clock keeps "
        "standard time, give --utc-offset, or summer_time = false in a layout");
  };
  if (time.kind == never) throw refuse();
  if (time.kind == gap_start || time.kind == gap_end) {
    // Of the two rows that such an export has for this instant, one is a filler.
    record.time = time.first + shift;
    const auto [held, is_first] =
        at_jumps_.try_emplace({time.change, meter.value()}, AtJump{record, time.kind, is_filler});
    if (is_first) return;
    if (held->second.kind == time.kind) return store.add(record);
    if (!is_filler && !held->second.is_filler) throw refuse();
    if (!is_filler || std::isnan(held->second.record.sample.sigma))
      held->second = {record, time.kind, is_filler};
    return;
  }

  if (follows && time.first != latest.time) {
    const bool is_within = time.is_doubtful() && (latest.kind == twice || latest.kind == repeat_end);
    ++(time.first > latest.time ? order_.forward : order_.back)[is_within ? 1 : 0];
  }
  latest = {time.first, file_, time.kind};
  ++order_.turns;
  record.time = time.first;
  if (time.is_doubtful())
    return doubtful_[time.change].push_back(
        {record, time.last - time.first, shift, order_.turns, time.kind == repeat_end});
  order_.earliest = std::min(order_.earliest, time.first);
  order_.latest = std::max(order_.latest, time.first);
  record.time += shift;
  store.add(record);
}

WallClock::Unresolved WallClock::end_file(RecordStore& store) {
  Unresolved unresolved;
  for (auto& [change, hour] : doubtful_) resolve(hour, change, store, unresolved);
  doubtful_.clear();
  for (const auto& [key, held] : at_jumps_) store.add(held.record);
  at_jumps_.clear();
  order_ = {};
  ++file_;
  return unresolved;
}

void WallClock::resolve(std::vector<Doubtful>& hour, Ticks change, RecordStore& store,
                        Unresolved& unresolved) const {
  // Files joined in any order have a few steps the other way; a shuffled one has as many.
  constexpr std::uint64_t kStepsForEachContrary = 8;
  const bool has_outside = order_.forward[0] + order_.back[0] > 0;
  const std::uint64_t forward = order_.forward[has_outside ? 0 : 1];
  const std::uint64_t back = order_.back[has_outside ? 0 : 1];
  const bool is_ordered =
      std::max(forward, back) > (has_outside ? kStepsForEachContrary : 1) * std::min(forward, back);
  const bool stand_together = hour.back().turn - hour.front().turn + 1 == hour.size();
  if (back > forward) std::ranges::reverse(hour);

  using Run = std::span<Doubtful>;
  const auto store_passes = [&](Run rows, std::size_t first_pass) {
    for (std::size_t k = 0; k < rows.size(); ++k) {
      Record record = rows[k].record;
      record.time += rows[k].shift + (k < first_pass ? 0 : rows[k].repeat);
      store.add(record);
    }
  };
  // Where the times go back, or also where they stand still.
  const auto turns_back = [](Run rows, bool or_still) {
    std::vector<std::size_t> places;
    for (std::size_t k = 1; k < rows.size(); ++k) {
      if (rows[k].record.time < rows[k - 1].record.time + (or_still ? 1 : 0)) places.push_back(k);
    }
    return places;
  };

  // A file sorted by time turns back once as a whole, which also places the meters that lack a pass.
  if (const auto turns = turns_back(hour, false); is_ordered && stand_together && turns.size() == 1) {
    std::set<std::uint64_t> early;
    for (const Doubtful& row : Run(hour).first(turns[0])) early.insert(std::uint64_t{row.record.meter});
    if (std::ranges::any_of(Run(hour).subspan(turns[0]),
                            [&](const Doubtful& row) { return early.contains(row.record.meter); }))
      return store_passes(hour, turns[0]);
  }

  const bool has_ends = std::ranges::any_of(hour, &Doubtful::is_end);
  const bool comes_before = order_.earliest < change;
  const bool goes_on = order_.latest > change || has_ends;
  std::ranges::stable_sort(hour, {}, [](const Doubtful& row) { return std::uint64_t{row.record.meter}; });
  std::vector<Run> by_meter;
  bool any_turn = false;
  for (auto first = hour.begin(), end = first; first != hour.end(); first = end) {
    end = std::find_if(first, hour.end(),
                       [&](const Doubtful& row) { return row.record.meter != first->record.meter; });
    by_meter.emplace_back(first, end);
    any_turn = any_turn || !turns_back(by_meter.back(), true).empty();
  }
  for (const Run rows : by_meter) {
    const auto turns = turns_back(rows, true);
    const auto ends = static_cast<std::size_t>(std::ranges::count_if(rows, &Doubtful::is_end));
    if (is_ordered && turns.size() == 1) {
      store_passes(rows, turns[0]);
    } else if (is_ordered && !any_turn && comes_before != goes_on) {
      // The file ends in the first pass, or starts in the second.
      store_passes(rows, comes_before ? rows.size() : 0);
    } else {
      for (Doubtful& row : rows) {
        if (row.is_end && ends == 1) {
          store_passes({&row, 1}, 0);
        } else if (!std::isnan(row.record.sample.sigma) && unresolved.count++ == 0) {
          unresolved.first = row.record;
        }
      }
    }
  }
}

}  // namespace mase::inline readings
