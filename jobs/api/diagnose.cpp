#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "balance_table.hpp"
#include "calibration_file.hpp"
#include "diagnosis/search/significance.hpp"
#include "diagnosis_checkpoints.hpp"
#include "diagnosis_tables.hpp"
#include "estimate.hpp"
#include "exact/exact_estimator.hpp"
#include "hold_out.hpp"
#include "inputs.hpp"
#include "outputs.hpp"
#include "patch_file.hpp"
#include "results/classification.hpp"
#include "series.hpp"
#include "summary.hpp"
#include "zone_dealer.hpp"

namespace mase::api {
namespace {

bool has_all_converged(const EarlierRun& earlier) {
  return std::ranges::all_of(earlier.statuses, [](Status status) { return status == Status::converged; });
}

/// The readings that are frozen or late, and those that still do not fit.
std::vector<std::uint8_t> flag_unsound(Scheme& estimator, const CalibratedSeries& series, double threshold) {
  std::vector<std::uint8_t> flags;
  for (const AreaState& area : estimator.areas()) {
    for (int c = 0; c < area.model().channels.count(); ++c) {
      const bool is_read = c < area.model().readings && !std::isnan(series.as_read()[flags.size()].value);
      flags.push_back(is_read && (series.is_unsound(flags.size()) ||
                                  std::abs(judge_reading(area, c).normalized_residual) > threshold)
                          ? 1
                          : 0);
    }
  }
  return flags;
}

/// The first rank holds the whole problem and its diagnosis. The others diagnose zones for it, and then take
/// their areas of the mended network.
struct DiagnosisRun {
  Run& run;
  Inputs inputs;
  const v2::DiagnoseOptions& options;
  Problem problem{};
  std::vector<Calibration> calibrations{};
  DiagnosisTables tables{};
  std::filesystem::path patch{}, calibration_path{};
  CalibrationFile calibration_file{};
  BalanceTable balances{};
  HoldOut hold_out{};
  double search_seconds = 0;

  v2::Results diagnose() {
    run.world.on_first([&] { name_outputs(); });
    {
      const Timed timed(run.timings.read);
      run.world.on_first([&] { problem = inputs.read(); });
    }
    run.report({v2::Progress::Stage::reading});
    DiagnosisCheckpoints checkpoints(run, options.output, options.resume);
    if (checkpoints.earlier().complete) {
      run.tell(options.output.string() + " is complete already");
      return run.finish(file_line("Results", options.output), has_all_converged(checkpoints.earlier()),
                        options.output);
    }
    {
      const Timed timed(search_seconds);
      ZoneDealer(run, checkpoints.zones(), options.time_limit).serve([&](DiagnosisOptions search) {
        find_causes(std::move(search));
      });
    }
    run.world.broadcast(calibrations);
    RankPartition part = distribute(run.world, std::move(problem));
    WatchedSeries series(run, *part.stream, part.layout, part.timestamps.size());
    ExactEstimator estimator(run.world, std::move(part.layout), std::move(part.areas));
    const bool all_converged = write_results(estimator, series, part, checkpoints);
    checkpoints.remove();
    return run.finish(summary_line("Network", describe_network(estimator.layout())) + tables.summary() +
                          balances.summary() + (options.hold_out ? hold_out.summary() : "") +
                          series.warnings() + file_line("Patch", patch) +
                          file_line("Calibration", calibration_path) + file_line("Results", options.output),
                      all_converged, options.output);
  }

  void name_outputs() {
    if (options.resume && options.output.empty()) throw InputError("--resume needs an --output");
    patch = name_patch(inputs.format(), options.patch, options.output);
    calibration_path = name_beside(options.output, "--calibration", options.calibration, "_calibration.csv");
    if (is_same_output(patch, calibration_path))
      throw InputError(patch.string(), 0,
                       "--patch and --calibration name the same file; choose another for one");
    for (const std::filesystem::path& output : {options.output, patch, calibration_path})
      inputs.will_write(output);
  }

  void find_causes(DiagnosisOptions search) {
    search.regulator_step = options.tap_step;
    NetworkDiagnosis found = diagnose_network(problem.network, problem.readings, search);
    tables = DiagnosisTables::of(problem.network, problem.readings, found, options.false_alarm_rate);
    if (!patch.empty()) run.note(write_mending(inputs, found.mended, tables.work.records, patch));
    calibration_file = CalibrationFile::of(found.calibrations, problem.network, problem.readings);
    if (!calibration_path.empty()) write_text(calibration_path, calibration_file.csv());
    balances = BalanceTable(found, tables.work.doors, tables.hours);
    if (options.hold_out) hold_out.plan(problem, *options.hold_out);
    calibrations = std::move(found.calibrations);
    problem.network = std::move(found.mended);
    problem.partition = partition_network(problem.network, inputs.partition_options());
  }

  /// Returns whether every snapshot converged.
  bool write_results(Scheme& estimator, SnapshotStream& stream, const RankPartition& part,
                     const DiagnosisCheckpoints& checkpoints) {
    const auto finished = static_cast<int>(checkpoints.earlier().statuses.size());
    CalibratedSeries series(estimator, stream, part.timestamps, calibrations);
    const double threshold =
        Significance{.tests = static_cast<double>(count_readings(estimator.layout()))}.least_score();
    ResultsWriter writer =
        run.open(estimator, part.timestamps, options.output,
                 {.attributes = {{"coordination", "exact"}, {"threshold", threshold, "measurements"}},
                  .resume = finished > 0});
    bool all_converged = has_all_converged(checkpoints.earlier());
    SeriesSums sums(estimator, checkpoints.earlier_sums().areas);
    std::vector<Sample> samples(part.channels);
    const Run::Series loop{static_cast<int>(part.timestamps.size()), checkpoints.earlier_sums().snapshot,
                           finished, options.time_limit,
                           options.output.empty() ? "" : "; add --resume to go on"};
    run.for_each_snapshot(loop, [&](int snapshot) {
      const bool is_cold = snapshot % kColdEvery == 0;
      if (is_cold && snapshot > loop.first) checkpoints.keep(snapshot, sums);
      series.read(snapshot, samples);
      estimator.load(samples, part.timestamps[snapshot].hour, PseudoPolicy::load_model);
      series.set_demand_sigmas();
      SnapshotRecord record{.samples = series.as_read(), .threshold = threshold};
      {
        const Timed timed(run.timings.solve);
        record.outcome = estimator.solve({is_cold ? SolveOptions::Start::cold : SolveOptions::Start::warm});
      }
      sums.add(series.as_read());
      if (snapshot < finished) return;
      {
        const Timed timed(run.timings.statistics);
        estimator.compute_statistics();
      }
      const std::vector<std::uint8_t> flags = flag_unsound(estimator, series, threshold);
      record.flags = flags;
      series.add_lasting_variances();
      writer.write(snapshot, record);
      all_converged = all_converged && record.outcome.status == Status::converged;
    });
    const MeanPowers means = sums.means();
    run.world.on_first([&] { balances.close(means); });
    if (options.hold_out) {
      hold_out.run(run, estimator, stream, part.timestamps, calibrations);
      writer.add(hold_out.columns());
    }
    writer.add(balances.columns());
    writer.add(calibration_file.columns());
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
