#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "analysis_tables.hpp"
#include "calibration_file.hpp"
#include "diagnosed_losses.hpp"
#include "diagnosis_view.hpp"
#include "exact/exact_estimator.hpp"
#include "inputs.hpp"
#include "series.hpp"
#include "summary.hpp"

namespace mase::api {
namespace {

/// With fewer, the diagnosis can neither learn the noise nor see a power follow a meter.
constexpr std::size_t kLeastDiagnosedSnapshots = 12;

/// A city has a few faulty meters even where its records are right, and the search allows for those.
bool are_common(std::span<const Anomaly> anomalies, const Layout& layout) {
  constexpr int kAreasPerAnomaly = 20;
  std::set<std::string_view> areas;
  for (const Anomaly& anomaly : anomalies) areas.insert(anomaly.area);
  return kAreasPerAnomaly * std::ssize(areas) >= layout.areas.count();
}

struct LossRun {
  Run& run;
  Inputs inputs;
  const v2::LossesOptions& options;
  const bool is_plain = options.method == v2::LossMethod::search && !options.impedance_sigma &&
                        !options.calibration_sigma && !options.supply_sigma;
  DiagnosisView view{run, inputs, {.false_alarm_rate = options.false_alarm_rate}, is_plain};

  v2::Results find() {
    inputs.will_write(options.output);
    RankPartition part = view.load();
    const std::span<const Timestamp> timestamps = part.timestamps;
    WatchedSeries series(run, *part.stream, part.layout, timestamps.size());
    ExactEstimator estimator(run.world, std::move(part.layout), std::move(part.areas));
    const double read_before = run.timings.read;
    LossReport report;
    try {
      const Timed timed(run.timings.solve);
      series.is_searched = true;
      report = find_losses(estimator, series, timestamps, loss_options(options));
    } catch (const InputError& error) {
      throw SharedFailure(error.what(), true);
    }
    run.timings.solve -= run.timings.read - read_before;
    const bool has_misfit =
        are_common(report.anomalies, estimator.layout()) && timestamps.size() >= kLeastDiagnosedSnapshots;
    if (has_misfit && view.finds(is_beyond_search)) return show(view.diagnosis());

    std::vector<Sample> samples(part.channels);
    series.read(static_cast<int>(timestamps.size()) - 1, samples);
    return write(estimator, timestamps, samples, report, "search",
                 series.warnings() + (has_misfit ? view.warning() : ""));
  }

  /// The search takes all records but the lengths as right, and a theft as the same on every day.
  static bool is_beyond_search(const WorkList& work) {
    return has_untimely_meter(work) ||
           std::ranges::any_of(work.records,
                               [](const CorrectedParameter& row) { return row.name != "length"; }) ||
           std::ranges::any_of(work.doors, [](const Door& door) { return door.cause == "bypass"; });
  }

  v2::Results show(DiagnosisRun& diagnosis) {
    note_view(run, "losses");
    const Network mended = diagnosis.found.mended;
    BalanceTable heads(diagnosis.found, diagnosis.tables.work.doors, diagnosis.tables.hours);
    RankPartition part = diagnosis.distribute_mended();
    WatchedSeries series(run, *part.stream, part.layout, part.timestamps.size());
    ExactEstimator estimator(run.world, std::move(part.layout), std::move(part.areas));
    CalibratedReadings readings(diagnosis.found.calibrations, estimator, series, part.timestamps);
    SeriesSums sums(estimator, {});
    std::vector<Sample> samples(part.channels);
    std::vector<Outcome> outcomes;
    run.for_each_snapshot({static_cast<int>(part.timestamps.size())}, [&](int snapshot) {
      readings.read(snapshot, samples);
      const Timed timed(run.timings.solve);
      estimator.load(samples, part.timestamps[snapshot].hour, PseudoPolicy::load_model);
      readings.set_demand_sigmas();
      outcomes.push_back(
          estimator.solve({snapshot == 0 ? SolveOptions::Start::cold : SolveOptions::Start::warm}));
      sums.add(readings.as_read());
    });
    const MeanPowers means = sums.means();
    LossReport report;
    run.world.on_first([&] {
      report =
          as_losses(diagnosis.tables, mended, means, estimator.layout(), loss_options(options).least_watts);
      heads.close(means);
    });
    report.outcomes = std::move(outcomes);
    return write(estimator, part.timestamps, readings.as_read(), report, "diagnosis",
                 heads.summary() + series.warnings());
  }

  /// The usual groups hold the last snapshot, which the estimator must have.
  v2::Results write(Scheme& estimator, std::span<const Timestamp> timestamps, std::span<const Sample> samples,
                    const LossReport& report, const char* source, const std::string& remarks) {
    ResultsWriter writer = run.open(
        estimator, timestamps.last(1), options.output,
        {.attributes = {{"method", word_of(kLossMethodWords, options.method)}}, .with_statistics = false});
    writer.write(0, {.outcome = report.outcomes.back(), .samples = samples});
    writer.add(loss_columns(report, timestamps));
    for (Attribute& attribute : loss_attributes(report)) writer.add(std::move(attribute));
    writer.add(Attribute{"source", source, "suspects"});
    writer.finish(run.timings);

    const auto failed = std::ranges::count_if(
        report.outcomes, [](const Outcome& outcome) { return outcome.status != Status::converged; });
    std::string read = counted(std::ssize(timestamps), "snapshot") + " of " +
                       counted(std::ssize(report.reaches), "consumer");
    if (failed > 0) read += fmt::format("; {} without a full estimate, see the table series", failed);
    return run.finish(summary_line("Network", describe_network(estimator.layout())) +
                          summary_line("Readings", read) + loss_summary(report) + remarks +
                          file_line("Results", options.output,
                                    "; the list: mase export " + options.output.string() + " suspects"),
                      failed == 0, options.output);
  }
};

}  // namespace
}  // namespace mase::api

mase::v2::Results mase::v2::losses(const Network& network, const Readings& readings,
                                   const LossesOptions& options, const Context& context) {
  return api::conduct(context, options, [&](api::Run& run) {
    return api::LossRun{run, {run, network, readings, true}, options}.find();
  });
}
