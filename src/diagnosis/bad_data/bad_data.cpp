#include "diagnosis/bad_data/bad_data.hpp"

#include <algorithm>
#include <cmath>

#include "diagnosis/bad_data/absurd.hpp"
#include "diagnosis/bad_data/methods.hpp"
#include "diagnosis/search/significance.hpp"
#include "estimation/residuals.hpp"
#include "support/stopwatch.hpp"

namespace mase::inline bad_data {
namespace {

/// A wrong network model keeps a search busy, and whoever only wants an estimate should not wait for that.
constexpr int kMostRoundsToReport = 10;
constexpr int kMostRounds = 40;

double choose_threshold(const SuspectSet& book, const BadDataOptions& options) {
  std::int64_t mine = 0;
  for (int a = 0; a < book.area_count(); ++a) mine += book.area(a).observations().counts().rows;
  const auto rows = static_cast<double>(book.communicator().sum(std::vector{mine}));
  return Significance{options.false_alarm_rate, rows, options.threshold}.least_score();
}

/// Marks the findings that the screen let through, although no estimate should follow them.
void mark_absurd(SuspectSet& book) {
  constexpr double kAbsurdScore = 50;
  for (int a = 0; a < book.area_count(); ++a) {
    const AreaModel& model = book.area(a).model();
    for (auto& [row, entry] : book.cases(a)) {
      BadRow& finding = entry.finding;
      if (row < model.readings && std::abs(finding.normalized_residual) > kAbsurdScore &&
          is_far_off(model.channels[ChannelIndex(row)].quantity, finding.original.value, finding.corrected))
        finding.cause = BadDataCause::absurd;
    }
  }
}

std::vector<BadRow> list_findings(SuspectSet& book) {
  std::vector<BadRow> findings;
  for (int a = 0; a < book.area_count(); ++a) {
    for (const auto& [row, entry] : book.cases(a)) findings.push_back(entry.finding);
  }
  return findings;
}

/// Goes back to the estimate with all but the absurd readings, unless it does not converge.
void put_back(SuspectSet& book, const std::vector<BadRow>& findings) {
  std::vector<BadRow> gross = findings;
  std::erase_if(gross, [](const BadRow& finding) { return finding.cause != BadDataCause::gross; });
  if (!book.communicator().any(!gross.empty())) return;
  const Status before = book.outcome().status;
  for (const BadRow& finding : gross) book.release(book.place_of(finding.area), finding.row);

  // From the cleaned state, a huge error could pull the estimate into another minimum than the first solve's.
  book.solve_afresh();
  book.estimator().compute_statistics();
  if (book.outcome().status <= before) return;
  for (const BadRow& finding : gross)
    book.exclude(book.place_of(finding.area), finding.row, finding.cause, finding.round);
  book.reestimate();
}

void identify(SuspectSet& book, const BadDataOptions& options, BadDataResult& result) {
  const bool any_absurd = book.any_open();
  if (any_absurd) withdraw_stand_ins(book, result.threshold);
  MethodProgress progress;
  if (options.statistics) {
    result.detection = detect(book.estimator());
    if (book.outcome().status != Status::not_converged) {
      // The whole network's sums also have the sources' priors.
      result.detection.whole.objective = book.outcome().objective;
      result.detection.whole.redundancy = static_cast<double>(book.outcome().degrees_of_freedom);
    }
    if (options.method != BadDataMethod::search) {
      progress = take_in_turn(book, options, result.threshold);
    } else if (any_absurd || result.detection.whole.largest > result.threshold) {
      const bool cleans = options.action != BadDataAction::report;
      progress = search_areas(book, result.threshold, cleans ? kMostRounds : kMostRoundsToReport, cleans);
    }
  }
  result.rounds = progress.rounds;
  result.complete = progress.complete;
  book.update_findings();
  if (!options.keeps_absurd) mark_absurd(book);
  result.findings = list_findings(book);
  if (options.action == BadDataAction::report) put_back(book, result.findings);
}

}  // namespace

BadDataResult estimate_despite_bad_data(Estimator& estimator, const SolveOptions& solve,
                                        const BadDataOptions& options) {
  const Stopwatch watch;
  BadDataResult result;
  SuspectSet book(estimator, solve);
  if (!options.keeps_absurd) screen(book);
  {
    const Timed timed(result.solve_seconds);
    book.solve(solve.start);
  }
  if (!options.keeps_absurd && needs_rescue(book)) rescue(book);
  release_cut_off(book);
  result.threshold = choose_threshold(book, options);
  if (options.statistics || book.any_open()) {
    {
      const Timed timed(result.statistics_seconds);
      estimator.compute_statistics();
    }
    identify(book, options, result);
  }
  for (BadRow& finding : find_cut_off(book, result.threshold)) result.findings.push_back(std::move(finding));
  std::ranges::sort(result.findings, {},
                    [](const BadRow& finding) { return std::pair(finding.area, finding.row); });
  result.outcome = book.outcome();
  if (!estimator.reaches_optimum()) {
    book.restore_assumptions();
    const Stopwatch solving;
    result.outcome = estimator.solve(solve);
    result.solve_seconds = solving.seconds();
    if (options.statistics) estimator.compute_statistics();
    result.statistics_seconds = solving.seconds() - result.solve_seconds;
  }
  result.search_seconds = watch.seconds() - result.solve_seconds - result.statistics_seconds;
  return result;
}

}  // namespace mase::inline bad_data
