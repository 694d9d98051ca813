#include "diagnosis_run.hpp"

#include "estimate.hpp"
#include "exact/exact_estimator.hpp"
#include "hold_out.hpp"
#include "outputs.hpp"
#include "patch_file.hpp"
#include "summary.hpp"
#include "zone_dealer.hpp"

namespace mase::api {

void DiagnosisRun::find(Journal* zones) {
  const Stopwatch clock;
  ZoneDealer(run, zones, options.time_limit).serve([&](DiagnosisOptions search) {
    search.regulator_step = options.tap_step;
    search.samples_voltages = options.sampled_voltages;
    found = diagnose_network(problem.network, problem.readings, search);
    tables = DiagnosisTables::of(problem.network, problem.readings, found, options.false_alarm_rate);
  });
  run.timings.others.emplace_back("diagnosis", clock.seconds());
}

RankPartition DiagnosisRun::distribute_mended() {
  run.world.on_first([&] {
    problem.network = std::move(found.mended);
    problem.partition = partition_network(problem.network, inputs.partition_options());
  });
  run.world.broadcast(found.calibrations);
  return distribute(run.world, std::move(problem));
}

v2::Results DiagnosisRun::write(const DiagnosisCheckpoints& checkpoints,
                                const std::vector<Attribute>& attributes) {
  CalibrationFile calibration_file;
  BalanceTable balances;
  HoldOut hold_out;
  run.world.on_first([&] {
    if (!options.patch.empty())
      run.note(write_mending(inputs, found.mended, tables.work.records, options.patch));
    calibration_file = CalibrationFile::of(found.calibrations, problem.network, problem.readings);
    if (!options.calibration.empty()) write_text(options.calibration, calibration_file.csv());
    balances = BalanceTable(found, tables.work.doors, tables.hours);
    if (options.hold_out) hold_out.plan(problem, *options.hold_out);
  });
  RankPartition part = distribute_mended();
  WatchedSeries series(run, *part.stream, part.layout, part.timestamps.size());
  ExactEstimator estimator(run.world, std::move(part.layout), std::move(part.areas));
  CalibratedReadings readings(found.calibrations, estimator, series, part.timestamps);

  const int first_summed = checkpoints.earlier_sums().snapshot;
  SeriesSums sums(estimator, checkpoints.earlier_sums().areas);
  const auto add_sums = [&](int snapshot) {
    if (snapshot % kColdEvery == 0 && snapshot > first_summed) checkpoints.keep(snapshot, sums);
    if (snapshot >= first_summed) sums.add(readings.as_read());
  };
  const auto add_tables = [&](ResultsWriter& writer) {
    const MeanPowers means = sums.means();
    run.world.on_first([&] { balances.close(means); });
    if (options.hold_out) {
      hold_out.run(run, estimator, series, part.timestamps, found.calibrations);
      writer.add(hold_out.columns());
    }
    writer.add(balances.columns());
    writer.add(calibration_file.columns());
    writer.add(tables.columns());
    for (const Attribute& attribute : attributes) writer.add(attribute);
  };
  const v2::EstimateOptions estimate{
      .output = options.output, .bad_data = v2::BadData::remove, .time_limit = options.time_limit};
  SeriesMemory memory;
  const SeriesReport report =
      write_estimates(run, estimate, estimator, readings, part.timestamps, checkpoints.earlier(), memory,
                      {first_summed, add_sums, add_tables});
  checkpoints.remove();
  return run.finish(summary_line("Network", describe_network(estimator.layout())) + tables.summary() +
                        balances.summary() + (options.hold_out ? hold_out.summary() : "") +
                        series.warnings() + file_line("Patch", options.patch) +
                        file_line("Calibration", options.calibration) + file_line("Results", options.output),
                    report.all_converged, options.output);
}

}  // namespace mase::api
