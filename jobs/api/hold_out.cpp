#include "hold_out.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <set>
#include <unordered_map>

#include "diagnosis/causes/bus_tree.hpp"
#include "diagnosis/naming/reading_key.hpp"
#include "estimation/residuals.hpp"
#include "exact/exact_estimator.hpp"
#include "measurement/sites.hpp"
#include "results/whole_table.hpp"
#include "summary.hpp"

namespace mase::api {
namespace {

constexpr std::array kTallyPrefixes{"", "raw_", "load_flow_", "load_flow_raw_"};

struct BorrowedSnapshots final : SnapshotStream {
  explicit BorrowedSnapshots(SnapshotStream& lent) : stream(lent) {}
  void read(int snapshot, std::span<Sample> samples) override { stream.read(snapshot, samples); }

  SnapshotStream& stream;
};

/// Steps of the golden ratio spread them over the series without falling in step with the day.
std::vector<int> spread_snapshots(int total) {
  constexpr int kMostSnapshots = 24;
  std::set<int> chosen;
  for (int k = 0; std::ssize(chosen) < std::min(total, kMostSnapshots); ++k)
    chosen.insert(static_cast<int>(std::fmod(0.5 + k * std::numbers::phi, 1) * total));
  return {chosen.begin(), chosen.end()};
}

bool is_voltmeter(const Channel& channel) {
  return channel.quantity == Quantity::voltage && channel.meter_class != MeterClass::pseudo &&
         !is_on_neutral(channel);
}

/// For each source, the nearest bus that has a voltmeter other than a consumer's, and that no transformer
/// separates from the source, or that all of its devices lie behind.
std::set<BusIndex> head_buses(const Network& network, const Table<ChannelIndex, Channel>& channels) {
  const BusTree tree(network);
  Table<BusIndex, int> devices(network.buses.size());
  for (const Device& device : network.devices) devices[device.bus] += device.in_service ? 1 : 0;
  for (auto bus = tree.order().rbegin(); bus != tree.order().rend(); ++bus) {
    if (tree.parent(*bus).valid()) devices[tree.parent(*bus)] += devices[*bus];
  }
  std::set<BusIndex> metered, heads;
  for (const Channel& channel : channels) {
    if (is_voltmeter(channel) && channel.site != Site::device) metered.insert(bus_of(network, channel));
  }
  for (const Source& source : network.sources) {
    const std::vector<BusIndex> buses = tree.beyond(source.emf_bus);
    const auto head = std::ranges::find_if(buses, [&](BusIndex bus) {
      return metered.contains(bus) &&
             (tree.depth(tree.part(bus)) <= 1 || devices[bus] == devices[source.emf_bus]);
    });
    if (head != buses.end()) heads.insert(*head);
  }
  return heads;
}

/// Which of this rank's samples a load flow may take: settings, the devices' powers, and voltages.
std::vector<char> load_flow_inputs(Estimator& estimator) {
  std::vector<char> taken;
  for (const AreaState& area : estimator.areas()) {
    for (const Channel& channel : area.model().channels) {
      const bool is_demand = is_power(channel.quantity) && channel.site != Site::element;
      taken.push_back(is_demand || is_setting(channel.quantity) || is_voltmeter(channel) ? 1 : 0);
    }
  }
  return taken;
}

}  // namespace

void HoldOut::Tally::add(double reading, double prediction, double variance) {
  constexpr double kSigmas = 1.96;  // They hold 95 % of a normal error.
  count += 1;
  squares += std::pow(prediction / reading - 1, 2);
  covered += std::abs(prediction - reading) <= kSigmas * std::sqrt(variance) ? 1 : 0;
}

double HoldOut::Tally::error_percent() const {
  return count > 0 ? 100 * std::sqrt(squares / count) : kNaN;
}

double HoldOut::Tally::coverage_percent() const {
  return count > 0 ? 100 * covered / count : kNaN;
}

void HoldOut::plan(const Problem& recorded, int folds) {
  const Network& network = recorded.network;
  const Readings& readings = recorded.readings;
  recorded_ = {network,
               recorded.partition,
               {readings.channels, readings.ids, readings.timestamps,
                std::make_unique<BorrowedSnapshots>(*readings.stream)}};
  const std::set<BusIndex> heads = head_buses(network, readings.channels);
  std::map<std::string, int> meters;
  for (const ChannelIndex c : readings.channels.indices()) {
    const Channel& channel = readings.channels[c];
    if (!is_voltmeter(channel)) continue;
    const bool is_own = channel.site == Site::device;
    const BusIndex bus = bus_of(network, channel);
    if (!is_own && heads.contains(bus)) continue;
    const std::string name = is_own ? std::string(network.device_names[channel.device()])
                                    : "bus." + std::string(network.bus_names[bus]);
    const int meter = meters.try_emplace(name, static_cast<int>(meters.size())).first->second;
    rows_.push_back({std::string(readings.ids[c]), name, meter % folds, reading_place(network, channel)});
  }
  folds_ = std::min(folds, static_cast<int>(meters.size()));
}

std::vector<HoldOut::Held> HoldOut::held_in(Scheme& estimator) const {
  std::unordered_map<std::string, std::size_t> rows;
  for (std::size_t r = 0; r < rows_.size(); ++r)
    rows[reading_key(rows_[r].id, Quantity::voltage, rows_[r].place)] = r;
  std::vector<Held> held;
  for (std::size_t place = 0, first = 0; place < estimator.areas().size(); ++place) {
    const AreaModel& model = estimator.areas()[place].model();
    for (int c = 0; c < model.readings; ++c) {
      const auto row = rows.find(reading_key(model, ChannelIndex(c)));
      if (row != rows.end()) held.push_back({place, c, first + c, row->second});
    }
    first += model.channels.size();
  }
  return held;
}

// A load flow claims to be exact, so only the reading's own sigma covers its error.
void HoldOut::tally(Scheme& estimator, const Held& held, Sample calibrated, Sample raw, bool is_load_flow) {
  const AreaState& area = estimator.areas()[held.area];
  const Network& network = area.model().network;
  const double live =
      kLivePerUnit *
      network.buses[bus_of(network, area.model().channels[ChannelIndex(held.channel)])].base_volts;
  const double prediction = area.estimate().readings[held.channel];
  if (!has_converged(area) || !(calibrated.value > live && raw.value > live && prediction > live)) return;
  const double variance = is_load_flow ? 0 : area.estimate().variances[held.channel];
  const std::span<Tally> tallies = std::span(rows_[held.row].tallies).subspan(is_load_flow ? 2 : 0);
  tallies[0].add(calibrated.value, prediction, variance + calibrated.sigma * calibrated.sigma);
  tallies[1].add(raw.value, prediction, variance + raw.sigma * raw.sigma);
}

void HoldOut::try_estimates(Run& run, Scheme& estimator, CalibratedSeries& series,
                            std::span<const Timestamp> timestamps) {
  const std::vector<Held> all = held_in(estimator);
  std::vector<Sample> samples(load_flow_inputs(estimator).size());
  for (const int snapshot : snapshots_) {
    series.read(snapshot, samples);
    for (int fold = 0; fold < folds_; ++fold) {
      run.report({v2::Progress::Stage::search, snapshot, static_cast<int>(timestamps.size())},
                 " in the hold-out check");
      std::vector<Held> some = all;
      std::erase_if(some, [&](const Held& held) { return rows_[held.row].fold != fold; });
      estimator.load(samples, timestamps[snapshot].hour, PseudoPolicy::load_model);
      series.set_demand_sigmas();
      for (const Held& held : some)
        estimator.areas()[held.area].observations().set_excluded(held.channel, true);
      estimator.solve({.start = SolveOptions::Start::cold});
      estimator.compute_statistics();
      for (const Held& held : some)
        tally(estimator, held, samples[held.sample], series.as_read()[held.sample], false);
    }
  }
}

// A load flow is an estimate without redundant readings. A voltmeter at the head sets the source's level.
void HoldOut::try_load_flows(Run& run, std::span<const Calibration> calibrations) {
  RankPartition part = distribute(run.world, std::move(recorded_));
  ExactEstimator flow(run.world, std::move(part.layout), std::move(part.areas), false);
  CalibratedSeries series(flow, *part.stream, part.timestamps, calibrations);
  const std::vector<Held> all = held_in(flow);
  std::vector<char> taken = load_flow_inputs(flow);
  for (const Held& held : all) taken[held.sample] = 0;
  std::vector<Sample> calibrated(taken.size()), given(taken.size());
  for (const int snapshot : snapshots_) {
    series.read(snapshot, calibrated);
    const std::span<const Sample> raw = series.as_read();
    for (std::size_t k = 0; k < taken.size(); ++k) given[k] = taken[k] != 0 ? raw[k] : Sample();
    flow.load(given, part.timestamps[snapshot].hour, PseudoPolicy::load_flow);
    flow.solve({.start = SolveOptions::Start::cold});
    for (const Held& held : all) tally(flow, held, calibrated[held.sample], raw[held.sample], true);
  }
}

void HoldOut::run(Run& run, Scheme& estimator, SnapshotStream& stream, std::span<const Timestamp> timestamps,
                  std::span<const Calibration> calibrations) {
  run.world.broadcast(rows_);
  run.world.broadcast(folds_);
  if (rows_.empty()) return;
  snapshots_ = spread_snapshots(static_cast<int>(timestamps.size()));
  CalibratedSeries series(estimator, stream, timestamps, calibrations);
  try_estimates(run, estimator, series, timestamps);
  try_load_flows(run, calibrations);

  // Each tally is one rank's, but a consumer that has moved may have its two kinds on two ranks.
  struct Placed {
    std::size_t row, kind;
    Tally tally;
  };
  std::vector<Placed> mine;
  for (std::size_t r = 0; r < rows_.size(); ++r) {
    for (std::size_t k = 0; k < kTallyPrefixes.size(); ++k) {
      if (rows_[r].tallies[k].count > 0) mine.push_back({r, k, rows_[r].tallies[k]});
    }
  }
  for (const Placed& placed : run.world.gather(mine)) rows_[placed.row].tallies[placed.kind] = placed.tally;
}

std::vector<WholeColumn> HoldOut::columns() const {
  std::vector<WholeColumn> all;
  WholeTable<Row> table("hold_out", rows_, all);
  table.add("id", &Row::id);
  table.add("element", &Row::element);
  table.add("place", &Row::place);
  table.add("fold", &Row::fold);
  for (std::size_t k = 0; k < kTallyPrefixes.size(); ++k) {
    const std::string prefix = kTallyPrefixes[k];
    const auto error = [k](const Row& row) { return row.tallies[k].error_percent(); };
    const auto coverage = [k](const Row& row) { return row.tallies[k].coverage_percent(); };
    if (k % 2 == 0)
      table.add(prefix + "snapshots", [k](const Row& row) { return static_cast<int>(row.tallies[k].count); });
    table.add(prefix + "error", error, "%");
    table.add(prefix + "coverage", coverage, "%");
  }
  return all;
}

std::string HoldOut::summary() const {
  if (rows_.empty()) return summary_line("Hold-out", "none: there is no voltmeter but the head's");
  std::array<Tally, 4> totals{};
  for (const Row& row : rows_) {
    for (std::size_t k = 0; k < totals.size(); ++k) {
      const Tally& own = row.tallies[k];
      totals[k] = {totals[k].count + own.count, totals[k].squares + own.squares,
                   totals[k].covered + own.covered};
    }
  }
  const auto describe = [](std::string_view name, const Tally& calibrated, const Tally& raw) {
    if (calibrated.count == 0) return summary_line("", fmt::format("{}: predicts none", name));
    return summary_line(
        "", fmt::format("{}: {:.3f} % off, {:.0f} % covered; as read {:.3f} % and {:.0f} %; {}", name,
                        calibrated.error_percent(), calibrated.coverage_percent(), raw.error_percent(),
                        raw.coverage_percent(), counted(std::llround(calibrated.count), "value")));
  };
  return summary_line("Hold-out", fmt::format("{} in {}, at {}; rms error, and share within 1.96 sigmas",
                                              counted(std::ssize(rows_), "voltage"), counted(folds_, "fold"),
                                              counted(std::ssize(snapshots_), "snapshot"))) +
         describe("estimate", totals[0], totals[1]) + describe("load flow", totals[2], totals[3]);
}

}  // namespace mase::api
