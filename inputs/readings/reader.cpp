#include "readings/reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "readings/addresses.hpp"
#include "readings/parse.hpp"
#include "readings/series.hpp"
#include "readings/source_units.hpp"

namespace mase::inline readings {
namespace {

/// A further instrument behind a meter without an id.
struct Repeat {
  std::uint64_t place = 0;
  MeterIndex meter;
};

/// What one pass over the rows in time order finds.
struct RowStatistics {
  std::vector<Repeat> repeats;
  std::vector<Ticks> snapshots;
  std::uint64_t timed_readings = 0;
  bool has_value = false;
};

/// The rows that a meter has at the time of its latest one.
struct Tally {
  Ticks time = 0;
  Record last{};
  int count = 0;
  int most = 1;
};

RowStatistics row_statistics(const Network& network, Rows& rows) {
  RowStatistics statistics;
  Table<MeterIndex, Tally> tallies(rows.meters.count());
  Ticks covered = kTimeless;
  RecordStore& records = *rows.records;
  for (records.rewind(); records.front() != nullptr; records.pop()) {
    const Record& record = *records.front();
    const MeterIndex meter(record.meter);
    const bool is_withheld = std::isnan(record.sample.sigma) && !std::isnan(record.sample.value);
    if (record.time != kTimeless && !is_withheld && !is_setting(rows.meters.channel(meter).quantity)) {
      if (record.time != covered) rows.timeline.cover(record.time, statistics.snapshots);
      covered = record.time;
      ++statistics.timed_readings;
    }
    statistics.has_value = statistics.has_value || !std::isnan(record.sample.sigma);
    Tally& tally = tallies[meter];
    if (tally.time != record.time) tally.count = 0;
    tally.time = record.time;
    if (rows.meters.may_repeat(meter)) {
      if (++tally.count > tally.most) statistics.repeats.push_back({record.place, meter});
      tally.most = std::max(tally.most, tally.count);
    } else if (!std::isnan(record.sample.sigma)) {
      if (tally.count++ > 0) {
        rows.check_duplicate(network, record, tally.last);
        rows.count("rows given twice and counted once", record.place);
      }
      tally.last = record;
    }
  }
  return statistics;
}

/// The time of a switching is no snapshot of its own, unless only settings have times.
void cover_settings(Rows& rows, std::vector<Ticks>& snapshots) {
  Ticks covered = kTimeless;
  RecordStore& records = *rows.records;
  for (records.rewind(); records.front() != nullptr; records.pop()) {
    if (!is_setting(rows.meters.channel(MeterIndex(records.front()->meter)).quantity)) continue;
    if (records.front()->time != covered) rows.timeline.cover(records.front()->time, snapshots);
    covered = records.front()->time;
  }
  if (covered == kTimeless) snapshots.push_back(kTimeless);
}

std::string note_of(const Rows& rows, const std::string& what, Rows::Count found) {
  return fmt::format("{}: {}, the first at {}", what, found.count, rows.where(found.first_place));
}

/// An estimate from the load model alone would pass for one from the export.
[[noreturn]] void refuse_for_no_reading(const Rows& rows) {
  std::string causes;
  for (const auto& [what, found] : rows.counts) causes += "; " + note_of(rows, what, found);
  throw InputError(
      rows.files.front().name, 0,
      "no row gives a reading" +
          (causes.empty() ? "; its values are blank or of unknown meters, or a register has one read"
                          : causes));
}

ChannelChains make_channels(const Network& network, const Rows& rows, std::vector<Repeat> repeats,
                            Readings& readings) {
  std::ranges::sort(repeats, {}, &Repeat::place);
  ChannelChains chains;
  chains.first.resize(rows.meters.count());
  chains.has_repeats = !repeats.empty();
  readings.channels.reserve(chains.first.size() + repeats.size());
  Table<MeterIndex, std::pair<ChannelIndex, int>> last(repeats.empty() ? 0 : chains.first.size());
  const auto add = [&](MeterIndex meter) {
    Channel channel = rows.meters.channel(meter);
    if (meter.value() < rows.mean_seconds.count()) channel.mean_seconds = rows.mean_seconds[meter];
    const ChannelIndex index = readings.channels.add(channel);
    chains.next.emplace_back();
    if (chains.first[meter].valid()) {
      chains.next[last[meter].first] = index;
      readings.ids.add(fmt::format("{}#{}", default_id(network, channel), last[meter].second + 1));
    } else {
      chains.first[meter] = index;
      const std::string_view id = rows.meters.id(meter);
      readings.ids.add(id.empty() ? std::string_view(default_id(network, channel)) : id);
    }
    if (!last.empty()) last[meter] = {index, last[meter].second + 1};
  };
  auto repeat = repeats.begin();
  for (const MeterIndex meter : chains.first.indices()) {
    if (rows.meters.variant(meter) != 0) continue;
    for (; repeat != repeats.end() && repeat->place < rows.meters.first_place(meter); ++repeat)
      add(repeat->meter);
    add(meter);
  }
  for (; repeat != repeats.end(); ++repeat) add(repeat->meter);
  return chains;
}

}  // namespace

Readings read_readings(const Network& network, std::span<const std::filesystem::path> paths,
                       const ReadingsOptions& options, Notes& notes, std::span<const ReadingsFrame> frames,
                       ReadingsAccount* account) {
  if (options.base_mva && !(*options.base_mva > 0 && *options.base_mva < kLargestSample))
    throw InputError("--base-mva must be a positive number");
  ParseContext context(network, options, notes);
  Rows& rows = context.rows;
  TableAccounts tables;
  const std::vector<std::filesystem::path> files = parse_tables(context, paths, frames, tables);
  const EnergyTotals energy = convert_series(network, options, rows);
  RowStatistics statistics = row_statistics(network, rows);
  if (!statistics.repeats.empty()) refuse_repeated_hour(network, rows);
  if (rows.has_export && !statistics.has_value) refuse_for_no_reading(rows);
  if (statistics.timed_readings == 0) cover_settings(rows, statistics.snapshots);
  if (statistics.snapshots.empty())
    throw InputError("no step of --every has a row within --max-age before it; raise --max-age");
  rows.timeline.add_notes(statistics.snapshots, notes);
  for (const auto& [what, found] : rows.counts) notes.push_back(note_of(rows, what, found));
  if (account != nullptr) {
    for (const auto* list : {&files, &options.meters, &options.layouts})
      account->files.insert(account->files.end(), list->begin(), list->end());
    if (account->wants_text) account->text = tables.text(network, rows, energy);
  }

  Readings readings;
  ChannelChains chains = make_channels(network, rows, std::move(statistics.repeats), readings);
  const std::uint64_t mean_readings = statistics.timed_readings / statistics.snapshots.size();
  if (statistics.timed_readings > 0 && !options.max_age_seconds &&
      4 * mean_readings < readings.channels.size()) {
    notes.push_back(
        fmt::format("a snapshot has on average {} timed readings of {} in all; --every and --max-age join "
                    "readings taken at different times",
                    mean_readings, readings.channels.size()));
  }
  for (const Ticks time : statistics.snapshots)
    readings.timestamps.push_back(time == kTimeless ? Timestamp{} : timestamp_of(rows.timeline.stamp(time)));
  readings.stream = std::make_unique<RecordedSnapshots>(
      std::move(rows.records), std::move(chains), std::move(statistics.snapshots), rows.timeline.max_age());
  add_up_source_units(network, readings, notes);
  return readings;
}

}  // namespace mase::inline readings
