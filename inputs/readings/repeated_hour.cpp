#include "readings/rows.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <limits>
#include <utility>

namespace mase::inline readings {
namespace {

/// Calls `visit(record, count)` with the last of each meter's rows of one time, for meters that may have
/// twins.
template <class Visit>
void for_each_meter_and_time(Rows& rows, Visit&& visit) {
  struct Held {
    Record record{};
    int count = 0;
  };
  Table<MeterIndex, Held> held(rows.meters.count());
  RecordStore& records = *rows.records;
  for (records.rewind(); records.front() != nullptr; records.pop()) {
    const Record& record = *records.front();
    const MeterIndex meter(record.meter);
    if (record.time == kTimeless || !rows.meters.may_repeat(meter)) continue;
    Held& last = held[meter];
    if (last.count > 0 && last.record.time != record.time) visit(last.record, std::exchange(last.count, 0));
    last = {record, last.count + 1};
  }
  for (const Held& last : held) {
    if (last.count > 0) visit(last.record, last.count);
  }
}

/// Every zone puts its clocks back between 21:00 and 04:00.
bool is_at_night(const Stamp& stamp) {
  const Ticks clock = (stamp.local % kTicksPerDay + kTicksPerDay) % kTicksPerDay;
  return clock >= 21 * kTicksPerHour || clock <= 4 * kTicksPerHour;
}

}  // namespace

void refuse_repeated_hour(const Network& network, Rows& rows) {
  if (std::ranges::none_of(rows.files, &Rows::File::lacks_zone)) return;
  struct Surplus {
    int usual = std::numeric_limits<int>::max();  ///< Rows at one time.
    Record first{kTimeless, {}, 0, 0};
    Ticks hour_start = kTimeless;
    bool is_twin = false;
  };
  Table<MeterIndex, Surplus> meters(rows.meters.count());
  for_each_meter_and_time(rows, [&](const Record& record, int count) {
    int& usual = meters[MeterIndex(record.meter)].usual;
    usual = std::min(usual, count);
  });
  for_each_meter_and_time(rows, [&](const Record& record, int count) {
    Surplus& meter = meters[MeterIndex(record.meter)];
    if (count == meter.usual) return;
    if (meter.first.time == kTimeless) meter.first = record;
    if (meter.hour_start == kTimeless || record.time > meter.hour_start + 300 * kTicksPerDay)
      meter.hour_start = record.time;
    meter.is_twin = meter.is_twin || count > 2 * meter.usual ||
                    record.time > meter.hour_start + kTicksPerHour ||
                    !rows.file_at(record.place).lacks_zone || !is_at_night(rows.timeline.stamp(record.time));
  });
  for (const Surplus& meter : meters) {
    if (meter.first.time == kTimeless || meter.is_twin) continue;
    throw InputError(
        fmt::format("{}: {} has its rows twice in the hour from {}, as when summer time ends; name the "
                    "clock's zone with --time-zone, or give two meters two ids",
                    rows.where(meter.first.place), rows.name_of(network, MeterIndex(meter.first.meter)),
                    label_of(rows.timeline.stamp(meter.first.time))));
  }
}

}  // namespace mase::inline readings
