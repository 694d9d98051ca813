#include <fmt/core.h>

#include <numeric>

#include "diagnosis/search/significance.hpp"
#include "diagnosis_tables.hpp"
#include "exact/exact_estimator.hpp"
#include "inputs.hpp"
#include "results/classification.hpp"
#include "series.hpp"
#include "summary.hpp"
#include "zone_dealer.hpp"

namespace mase::api {
namespace {

/// The first rank holds the whole problem and its diagnosis. The others diagnose zones for it, and then take
/// their areas of the mended network.
struct DiagnosisRun {
  Run& run;
  Inputs inputs;
  const v2::DiagnoseOptions& options;
  Problem problem{};
  std::vector<Calibration> calibrations{};
  DiagnosisTables tables{};
  double search_seconds = 0;

  v2::Results diagnose() {
    inputs.will_write(options.output);
    {
      const Timed timed(run.timings.read);
      run.world.on_first([&] { problem = inputs.read(); });
    }
    run.report({v2::Progress::Stage::reading});
    {
      const Timed timed(search_seconds);
      ZoneDealer(run).serve([&](DiagnosisOptions search) { find_causes(std::move(search)); });
    }
    run.world.broadcast(calibrations);
    RankPartition part = distribute(run.world, std::move(problem));
    WatchedSeries series(run, *part.stream, part.layout, part.timestamps.size());
    ExactEstimator estimator(run.world, std::move(part.layout), std::move(part.areas));
    const bool all_converged = write_results(estimator, series, part);
    return run.finish(summary_line("Network", describe_network(estimator.layout())) + tables.summary() +
                          series.warnings() + file_line("Results", options.output),
                      all_converged, options.output);
  }

  void find_causes(DiagnosisOptions search) {
    search.regulator_step = options.tap_step;
    NetworkDiagnosis found = diagnose_network(problem.network, problem.readings, search);
    tables = DiagnosisTables::of(problem.network, problem.readings, found, options.false_alarm_rate);
    calibrations = std::move(found.calibrations);
    problem.network = std::move(found.mended);
    problem.partition = partition_network(problem.network, inputs.partition_options());
  }

  /// Returns whether every snapshot converged.
  bool write_results(Scheme& estimator, SnapshotStream& stream, const RankPartition& part) {
    CalibratedSeries series(estimator, stream, part.timestamps, calibrations);
    const double threshold =
        Significance{.tests = static_cast<double>(count_readings(estimator.layout()))}.least_score();
    ResultsWriter writer =
        run.open(estimator, part.timestamps, options.output,
                 {.attributes = {{"coordination", "exact"}, {"threshold", threshold, "measurements"}}});
    bool all_converged = true;
    std::vector<Sample> samples(part.channels);
    std::vector<std::uint8_t> flags;
    run.for_each_snapshot({static_cast<int>(part.timestamps.size())}, [&](int snapshot) {
      series.read(snapshot, samples);
      estimator.load(samples, part.timestamps[snapshot].hour, PseudoPolicy::load_model);
      series.set_demand_sigmas();
      SnapshotRecord record{.samples = series.as_read(), .threshold = threshold};
      {
        const Timed timed(run.timings.solve);
        record.outcome = estimator.solve({});
      }
      {
        const Timed timed(run.timings.statistics);
        estimator.compute_statistics();
      }
      flags.clear();
      for (const AreaState& area : estimator.areas()) {
        for (int c = 0; c < area.model().channels.count(); ++c) {
          const bool is_read = c < area.model().readings && !std::isnan(record.samples[flags.size()].value);
          flags.push_back(is_read && (series.is_unsound(flags.size()) ||
                                      std::abs(judge_reading(area, c).normalized_residual) > threshold)
                              ? 1
                              : 0);
        }
      }
      record.flags = flags;
      series.add_lasting_variances();
      writer.write(snapshot, record);
      all_converged = all_converged && record.outcome.status == Status::converged;
    });
    writer.add(tables.columns());
    run.timings.others.emplace_back("diagnosis", search_seconds);
    writer.finish(run.timings);
    return all_converged;
  }
};

}  // namespace
}  // namespace mase::api

mase::v2::Results mase::v2::diagnose(const Network& network, const Readings& readings,
                                     const DiagnoseOptions& options, const Context& context) {
  return api::conduct(context, options, [&](api::Run& run) {
    return api::DiagnosisRun{run, {run, network, readings, true}, options}.diagnose();
  });
}
