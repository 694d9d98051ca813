#include <fmt/format.h>

#include "analysis_tables.hpp"
#include "exact/exact_estimator.hpp"
#include "inputs.hpp"
#include "series.hpp"
#include "summary.hpp"

namespace mase::api {
namespace {

v2::Results run_losses(Run& run, Inputs inputs, const v2::LossesOptions& options) {
  inputs.will_write(options.output);
  RankPartition part = inputs.load();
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

  // The usual groups hold the last snapshot, as the search left it.
  std::vector<Sample> samples(part.channels);
  series.read(static_cast<int>(timestamps.size()) - 1, samples);
  ResultsWriter writer = run.open(
      estimator, timestamps.last(1), options.output,
      {.attributes = {{"method", word_of(kLossMethodWords, options.method)}}, .with_statistics = false});
  writer.write(0, {.outcome = report.outcomes.back(), .samples = samples});
  writer.add(loss_columns(report, timestamps));
  for (Attribute& attribute : loss_attributes(report)) writer.add(std::move(attribute));
  writer.finish(run.timings);

  const auto failed = std::ranges::count_if(
      report.outcomes, [](const Outcome& outcome) { return outcome.status != Status::converged; });
  std::string read =
      counted(std::ssize(timestamps), "snapshot") + " of " + counted(std::ssize(report.reaches), "consumer");
  if (failed > 0) read += fmt::format("; {} without a full estimate, see the table series", failed);
  return run.finish(summary_line("Network", describe_network(estimator.layout())) +
                        summary_line("Readings", read) + loss_summary(report) + series.warnings() +
                        file_line("Results", options.output,
                                  "; the list: mase export " + options.output.string() + " suspects"),
                    failed == 0, options.output);
}

}  // namespace
}  // namespace mase::api

mase::v2::Results mase::v2::losses(const Network& network, const Readings& readings,
                                   const LossesOptions& options, const Context& context) {
  return api::conduct(context, options, [&](api::Run& run) {
    return api::run_losses(run, {run, network, readings, true}, options);
  });
}
