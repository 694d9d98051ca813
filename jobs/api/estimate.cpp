#include "estimate.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <tuple>
#include <utility>

#include "bad_data_run.hpp"
#include "inputs.hpp"
#include "summary.hpp"

namespace mase::api {
namespace {

/// The snapshots before the cold start show which residuals have lasted.
int first_to_repeat(int finished) {
  return std::max(finished - finished % kColdEvery - (LastingResiduals::kSnapshots - 1), 0);
}

/// Returns why the snapshot's settings leave the network without a solution, if they do; where there is no
/// other snapshot, that is thrown.
std::optional<std::string> set_up(Estimator& estimator, std::span<const Sample> samples, double hour,
                                  PseudoPolicy policy, bool is_only_snapshot) {
  estimator.load(samples, hour, policy);
  try {
    estimator.set_up();
  } catch (const SharedFailure& failure) {
    for (AreaState& area : estimator.areas()) static_cast<void>(area.edit_network());
    if (!failure.is_input() || is_only_snapshot) throw;
    return failure.what();
  }
  return std::nullopt;
}

auto need_for_attention(const Outcome& outcome, const NameList& flagged, const Findings& findings) {
  return std::tuple(outcome.status, flagged.count, findings.dead_buses.count);
}

/// The summary of an estimate: the count of each status, and the snapshot that most needs attention.
class EstimateSummary {
 public:
  /// `earlier` are the statuses of the snapshots that an earlier run finished.
  explicit EstimateSummary(std::vector<Status> earlier) : statuses_(std::move(earlier)) {}

  /// All ranks call it, after each estimate.
  void add(Scheme& estimator, const SnapshotRecord& record, const BadDataRun& bad_data) {
    Findings findings = gather_findings(estimator, kMostShown);
    NameList flagged = bad_data.flagged();
    flagged_snapshots_ += flagged.count > 0 ? 1 : 0;
    if (shown_ < 0 || need_for_attention(record.outcome, flagged, findings) >
                          need_for_attention(outcome_, flagged_, findings_)) {
      shown_ = static_cast<int>(statuses_.size());
      outcome_ = record.outcome;
      threshold_ = record.threshold;
      flagged_ = std::move(flagged);
      findings_ = std::move(findings);
      bad_data_ = bad_data.describe_snapshot();
    }
    statuses_.push_back(record.outcome.status);
  }

  void add_failure() { statuses_.push_back(Status::not_converged); }

  [[nodiscard]] bool all_converged() const {
    return std::ranges::all_of(statuses_, [](Status status) { return status == Status::converged; });
  }

  [[nodiscard]] std::string text(const Scheme& estimator, std::span<const Timestamp> timestamps) const {
    const Layout& layout = estimator.layout();
    const int ranks = estimator.communicator().size();
    const int idle = ranks - layout.areas.count();
    std::string text =
        summary_line("Network", fmt::format("{}; {}", describe_network(layout),
                                            counted(count_readings(layout), "reading"))) +
        summary_line("Areas", fmt::format("{} on {}{}", describe_areas(layout), counted(ranks, "rank"),
                                          idle > 0 ? fmt::format(", {} idle", idle) : ""));
    if (timestamps.size() > 1 || shown_ < 0) text += describe_statuses(timestamps);
    if (shown_ < 0) return text;
    if (timestamps.size() > 1) text += summary_line("Shown below", snapshot_name(timestamps, shown_));
    return text + describe_shown();
  }

 private:
  [[nodiscard]] std::string describe_statuses(std::span<const Timestamp> timestamps) const {
    std::string text = fmt::format("{} of {} converged", std::ranges::count(statuses_, Status::converged),
                                   timestamps.size());
    for (const Status status : {Status::unobservable, Status::not_converged}) {
      const auto first = std::ranges::find(statuses_, status);
      if (first == statuses_.end()) continue;
      text += fmt::format("; {} {}, first {}", std::ranges::count(statuses_, status), status_name(status),
                          snapshot_name(timestamps, static_cast<int>(first - statuses_.begin())));
    }
    if (flagged_snapshots_ > 0)
      text += fmt::format("; {} with flagged readings in this run", flagged_snapshots_);
    return summary_line("Snapshots", text);
  }

  [[nodiscard]] std::string describe_shown() const {
    const Findings& found = findings_;
    std::string text = summary_line(
        "Estimate", fmt::format("{} after {}; J = {:.6g} with {} of freedom", status_name(outcome_.status),
                                counted(outcome_.iterations, "iteration"), outcome_.objective,
                                counted(outcome_.degrees_of_freedom, "degree")));
    if (!std::isnan(found.lowest_voltage.value)) {
      text += summary_line("Voltages", fmt::format("{:.4f} pu at {} to {:.4f} pu at {}",
                                                   found.lowest_voltage.value, found.lowest_voltage.name,
                                                   found.highest_voltage.value, found.highest_voltage.name));
    }
    if (!std::isnan(found.largest_residual.value)) {
      text += summary_line(
          "Residuals", fmt::format("the largest normalised one is {:.2f}, at {}; the threshold is {:.2f}",
                                   found.largest_residual.value, found.largest_residual.name, threshold_));
    }
    return text + finding_line("Flagged", flagged_, "reading") + bad_data_ +
           finding_line("Unobservable", found.unobservable_buses, "bus", "buses") +
           finding_line("Unobservable", found.unobservable_legs, "load leg") +
           finding_line("De-energised", found.dead_buses, "bus", "buses") +
           finding_line("Pseudo", found.pseudo_legs, "load leg", "", "on pseudo-measurements") +
           finding_line("Critical", found.critical_readings, "reading") +
           finding_line("Cut off", found.cut_off_readings, "reading", "",
                        "on dead or open equipment, left out");
  }

  std::vector<Status> statuses_;
  int shown_ = -1;
  Outcome outcome_;
  double threshold_ = kNaN;
  NameList flagged_;
  Findings findings_;
  std::string bad_data_;
  int flagged_snapshots_ = 0;
};

PseudoPolicy pseudo_policy(const v2::EstimateOptions& options) {
  return options.no_pseudo     ? PseudoPolicy::none
         : options.flat_pseudo ? PseudoPolicy::flat
                               : PseudoPolicy::load_model;
}

EarlierRun look_back(Run& run, const std::filesystem::path& output, std::size_t snapshots) {
  EarlierRun earlier;
  run.world.on_first([&] { earlier = read_earlier_run(output, run.provenance()); });
  run.world.broadcast(earlier);
  int whole = 0;
  run.world.together(
      [&] { whole = count_whole_snapshots(output, earlier, run.world.rank(), run.world.size()); });
  whole = std::ranges::min(run.world.gather(std::vector{whole}));
  if (whole < std::ssize(earlier.statuses)) {
    run.warn(
        fmt::format("{}: snapshot {} differs from its checksum, so it and the later ones are estimated again",
                    partial_path(output).string(), whole));
    earlier.statuses.resize(whole);
  }
  if (earlier.statuses.empty()) return earlier;
  if (!earlier.has_checksums)
    run.note({"the earlier run wrote no checksums, so its snapshots are taken on trust"});
  run.tell(earlier.complete
               ? output.string() + " is complete already"
               : fmt::format("resuming after {} of {} snapshots", earlier.statuses.size(), snapshots));
  return earlier;
}

}  // namespace

BadDataOptions bad_data_options(const v2::EstimateOptions& o) {
  const bool searches = o.bad_data_method == v2::BadDataMethod::search;
  if (o.coordination == v2::Coordination::top_down && !searches)
    throw InputError(
        "--coordination top-down has no residuals for the published methods to test; leave out "
        "--bad-data-method");
  if (o.no_pseudo && o.flat_pseudo)
    throw InputError("--no-pseudo leaves nothing for --flat-pseudo; give only one of them");
  if (o.false_alarm_rate && o.threshold)
    throw InputError("--threshold replaces --false-alarm-rate; give only one of them");
  if (o.no_statistics && (o.bad_data != v2::BadData::report || !searches))
    throw InputError("finding bad data needs the statistics; leave out --no-statistics");
  return {static_cast<BadDataAction>(o.bad_data),
          static_cast<BadDataMethod>(o.bad_data_method),
          o.false_alarm_rate.value_or(BadDataOptions().false_alarm_rate),
          o.threshold.value_or(0),
          o.keep_absurd,
          !o.no_statistics};
}

SeriesReport write_estimates(Run& run, const v2::EstimateOptions& options, Scheme& estimator,
                             CalibratedReadings& readings, std::span<const Timestamp> timestamps,
                             const EarlierRun& earlier, SeriesMemory& memory, const SeriesHooks& hooks) {
  const std::filesystem::path& output = options.output;
  const auto total = static_cast<int>(timestamps.size());
  const auto finished = static_cast<int>(earlier.statuses.size());
  TapStates taps(estimator);
  const std::unique_ptr<ResultTable> tap_table = make_tap_table(taps);
  BadDataOptions search = bad_data_options(options);
  search.taps = options.estimate_taps ? &taps : nullptr;
  search.lasting = &memory.lasting;
  const std::int64_t solved = std::exchange(memory.solved, memory.solved + total);
  BadDataRun bad_data(estimator, search, total);
  EstimateSummary summary(earlier.statuses);
  double write_seconds = 0;
  if (!earlier.complete) {
    std::vector<ResultTable*> tables = bad_data.tables(output, finished);
    if (options.estimate_taps) tables.push_back(tap_table.get());
    ResultsWriter writer =
        run.open(estimator, timestamps, output,
                 {.attributes = {{"coordination", word_of(kSchemeWords, options.coordination)}},
                  .with_statistics = !options.no_statistics,
                  .with_flows = !options.no_flows,
                  .resume = finished > 0,
                  .tables = tables});
    bad_data.open_history(output, finished);
    std::vector<Sample> samples(bad_data.channels());
    const auto step = [&](int snapshot) {
      readings.read(snapshot, samples);
      std::optional<std::string> failure;
      {
        const Timed timed(run.timings.setup);
        failure = set_up(estimator, samples, timestamps[snapshot].hour, pseudo_policy(options), total == 1);
        readings.set_demand_sigmas();
      }
      const auto start =
          (solved + snapshot) % kColdEvery == 0 ? SolveOptions::Start::cold : SolveOptions::Start::warm;
      if (start == SolveOptions::Start::cold) memory.lasting.set_verdicts({});
      const SolveOptions solve{start, false, options.tolerance, options.max_iterations};
      const SnapshotRecord record =
          failure ? SnapshotRecord{} : bad_data.estimate(solve, samples, run.timings);
      if (hooks.on_estimate && !failure) hooks.on_estimate(snapshot);
      if (snapshot < finished) return taps.reset();
      if (failure) {
        run.warn(fmt::format("{} has no estimate: {}", snapshot_name(timestamps, snapshot), *failure));
        writer.write_failure(snapshot);
        return summary.add_failure();
      }
      bad_data.keep(snapshot);
      writer.write(snapshot, readings.completed(record));
      summary.add(estimator, record, bad_data);
      taps.reset();
    };
    const std::string how_to_resume =
        ", which are in " + partial_path(output).string() + "; add --resume to go on";
    run.for_each_snapshot({total, first_to_repeat(std::min(finished, hooks.first)), finished,
                           options.time_limit, output.empty() ? "" : how_to_resume},
                          step);
    if (hooks.on_finish) hooks.on_finish(writer);
    bad_data.finish(writer, run.timings);
    write_seconds = writer.seconds();
  }
  const Timings& spent = run.timings;
  const std::string seconds = fmt::format(
      "read {:.3f}, set-up {:.3f}, solve {:.3f}, statistics {:.3f}, bad data {:.3f}, write {:.3f}",
      spent.read, spent.setup, spent.solve, spent.statistics, bad_data.seconds(), write_seconds);
  return {summary.text(estimator, timestamps) + bad_data.describe_series(), seconds, summary.all_converged()};
}

v2::Results estimate_series(Run& run, const v2::EstimateOptions& options, Scheme& estimator,
                            WatchedSeries& series, std::span<const Timestamp> timestamps,
                            const CalibrationFile& calibration, const EarlierRun& earlier,
                            SeriesMemory& memory) {
  CalibratedReadings readings(run, calibration, estimator, series, timestamps);
  const SeriesReport report = write_estimates(run, options, estimator, readings, timestamps, earlier, memory);
  return run.finish(report.summary + series.warnings() + summary_line("Seconds", report.seconds) +
                        file_line("Results", options.output),
                    report.all_converged, options.output);
}

}  // namespace mase::api

mase::v2::Results mase::v2::estimate(const Network& network, const Readings& readings,
                                     const EstimateOptions& options, const Context& context) {
  return api::conduct(context, options, [&](api::Run& run) {
    run.world.together([&] {
      api::bad_data_options(options);
      if (options.resume && options.output.empty()) throw mase::InputError("--resume needs an --output");
    });
    api::Inputs inputs(run, network, readings, true);
    inputs.will_write(options.output);
    RankPartition part = inputs.load();
    const auto calibration = api::CalibrationFile::read(run, options.calibration, options.output);
    api::WatchedSeries series(run, *part.stream, part.layout, part.timestamps.size());
    const auto earlier =
        options.resume ? api::look_back(run, options.output, part.timestamps.size()) : EarlierRun();
    const auto estimator = make_scheme(api::word_of(api::kSchemeWords, options.coordination), run.world, part,
                                       !options.no_flows);
    api::SeriesMemory memory;
    return api::estimate_series(run, options, *estimator, series, part.timestamps, calibration, earlier,
                                memory);
  });
}
