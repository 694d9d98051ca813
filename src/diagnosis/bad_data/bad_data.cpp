#include "diagnosis/bad_data/bad_data.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "diagnosis/bad_data/absurd.hpp"
#include "diagnosis/bad_data/methods.hpp"
#include "diagnosis/search/significance.hpp"
#include "estimation/residuals.hpp"
#include "support/stopwatch.hpp"

namespace mase::inline bad_data {
namespace {

/// Whoever only wants an estimate should not wait for a long search.
constexpr int kMostRoundsToReport = 10;
constexpr int kMostRounds = 40;

double choose_threshold(const SuspectSet& book, const BadDataOptions& options) {
  std::int64_t mine = 0;
  for (int a = 0; a < book.area_count(); ++a) mine += book.area(a).observations().counts().rows;
  const auto rows = static_cast<double>(book.communicator().sum(std::vector{mine}));
  return Significance{options.false_alarm_rate, rows, options.threshold}.least_score();
}

/// A supply's angle unbalance is one more explanation of large residuals. An island takes it if it explains
/// more than an error of any one reading would. Returns whether any does.
bool free_unbalance(SuspectSet& book, const Detection& detection, double threshold) {
  std::vector<double> mine;
  for (const FitTests& area : detection.areas) mine.push_back(area.largest);
  std::map<AreaIndex, double> bars;
  int index = 0;
  for (const double largest : book.communicator().gather(mine)) {
    double& bar = bars.try_emplace(book.estimator().island_of(AreaIndex(index++)), threshold).first->second;
    bar = std::max(bar, largest);
  }
  bool any = false;
  for (const auto& [root, bar] : bars) {
    const int a = book.place_of(root);
    if (a < 0 || !has_converged(book.area(a)) || book.area(a).sources().unbalance_reduction() <= bar * bar)
      continue;
    book.area(a).free_unbalance();
    any = true;
  }
  return book.communicator().any(any);
}

std::vector<BadRow> list_findings(SuspectSet& book) {
  std::vector<BadRow> findings;
  for (int a = 0; a < book.area_count(); ++a) {
    for (const auto& [row, entry] : book.cases(a)) findings.push_back(entry.finding);
  }
  return findings;
}

/// Goes back to the estimate with all but the absurd readings, unless it does not converge. A
/// pseudo-measurement that the readings refute would only pull the estimate away from them, and stays out
/// unless `with_pseudo`.
void put_back(SuspectSet& book, const std::vector<BadRow>& findings, bool with_pseudo) {
  std::vector<BadRow> gross = findings;
  std::erase_if(gross, [&](const BadRow& finding) {
    const bool is_pseudo = finding.row >= book.area(book.place_of(finding.area)).model().readings;
    return finding.cause != BadDataCause::gross || (is_pseudo && !with_pseudo);
  });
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

MethodProgress search_and_check(SuspectSet& book, const BadDataOptions& options, bool any_absurd,
                                BadDataResult& result) {
  if (options.lasting != nullptr) options.lasting->add(book.estimator(), result.detection, result.threshold);
  ModelCheck check(book, result.detection, result.threshold, options.lasting);
  MethodProgress progress;
  if (any_absurd || result.detection.whole.largest > result.threshold) {
    const int most_rounds = options.action == BadDataAction::report ? kMostRoundsToReport : kMostRounds;
    progress = search_areas(book, check, result.threshold, most_rounds);
  }
  result.fits = check.conclude(progress.rounds > 0);
  bool is_newly_wrong = false;
  for (int a = 0; a < book.area_count(); ++a) {
    const bool stood = options.lasting != nullptr && is_wrong(options.lasting->standing_verdict(a));
    is_newly_wrong = is_newly_wrong || (is_wrong(result.fits[a]) && !stood);
  }
  if (book.communicator().any(is_newly_wrong) &&
      overrule_records(book, result.fits, result.threshold, progress.rounds + 1)) {
    result.fits = check.acquit();
    progress = {.rounds = progress.rounds + 1};
  }
  if (options.lasting != nullptr) options.lasting->set_verdicts(result.fits);
  progress.complete =
      !book.communicator().any(std::ranges::any_of(result.fits, is_wrong)) && progress.complete;
  return progress;
}

void identify(SuspectSet& book, const BadDataOptions& options, BadDataResult& result) {
  const bool any_absurd = book.any_open();
  if (any_absurd) withdraw_stand_ins(book, result.threshold);
  MethodProgress progress;
  if (options.statistics) {
    result.detection = detect(book.estimator());
    if (free_unbalance(book, result.detection, result.threshold)) {
      book.reestimate();
      result.detection = detect(book.estimator());
    }
    if (book.outcome().status != Status::not_converged) {
      // The whole network's sums also have the sources' priors.
      result.detection.whole.objective = book.outcome().objective;
      result.detection.whole.redundancy = static_cast<double>(book.outcome().degrees_of_freedom);
    }
    progress = options.method == BadDataMethod::search ? search_and_check(book, options, any_absurd, result)
                                                       : take_in_turn(book, options, result.threshold);
  }
  result.rounds = progress.rounds;
  result.complete = progress.complete;
  book.update_findings();
  if (!options.keeps_absurd) mark_absurd(book, result.threshold);
  result.findings = list_findings(book);
  if (options.action == BadDataAction::report) put_back(book, result.findings, options.keeps_absurd);
}

}  // namespace

BadDataResult estimate_despite_bad_data(Estimator& estimator, const SolveOptions& solve,
                                        const BadDataOptions& options) {
  const Stopwatch watch;
  BadDataResult result;
  SuspectSet book(estimator, solve);
  result.fits.assign(book.area_count(), ModelFit::untested);
  if (!options.keeps_absurd) screen(book);
  {
    const Timed timed(result.solve_seconds);
    book.solve(solve.start);
    book.try_other_starts();
  }
  if (!options.keeps_absurd && needs_rescue(book)) rescue(book);
  if (options.taps != nullptr) {
    const Timed timed(result.solve_seconds);
    options.taps->fit([&] { book.solve_afresh(); });
  }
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
  if (options.taps != nullptr) options.taps->add_variances();
  result.search_seconds = watch.seconds() - result.solve_seconds - result.statistics_seconds;
  return result;
}

}  // namespace mase::inline bad_data
