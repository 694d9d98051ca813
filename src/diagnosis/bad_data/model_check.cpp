#include "diagnosis/bad_data/model_check.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "diagnosis/bad_data/absurd.hpp"
#include "diagnosis/search/significance.hpp"
#include "estimation/residuals.hpp"
#include "measurement/sites.hpp"

namespace mase::inline bad_data {
namespace {

/// Both powers of three phases: one failed meter spoils so many readings.
constexpr int kOneMeter = 6;

/// Of the redundancy. Errors can be told from their rivals only while they are fewer than half of it. A few
/// thefts may come near that in one secondary, but not in a whole island.
constexpr double kMostShareOfArea = 0.5;
constexpr double kMostShareOfIsland = 0.25;

/// Among many errors chance evens out, and failed meters are a few in a hundred.
constexpr int kManyErrors = 60;
constexpr double kMostShareOfMany = 0.1;

/// Residuals may be this many times their sigmas. An interval of 95 % then still holds four fifths.
constexpr double kMostScale = 1.5;

/// A fall in J that is predicted area by area, from a linear model, is trusted within this factor. Over
/// many errors it is closer, and holds for a partial search too: what one area passes over, others blame.
constexpr double kPredictionMargin = 2;
constexpr double kMarginOfMany = 1.25;

bool are_too_many(double errors, double redundancy, double most_share) {
  return errors > kOneMeter && errors > (errors > kManyErrors ? kMostShareOfMany : most_share) * redundancy;
}

}  // namespace

struct ModelCheck::IslandSums {
  double first_redundancy = 0;
  double errors = 0;  ///< A wrong area counts with half its redundancy.
  double picks = 0;
  double wrong_areas = 0;
  double partial_areas = 0;

  // Of the present estimate.
  double objective = 0;
  double redundancy = 0;
  double delta_chi2 = 0;
  double deferred = 0;  ///< What picks that are left for later rounds could add to delta_chi2.

  /// The least J that the explanations could leave. One wrong area may account for all of its island's.
  [[nodiscard]] double least_objective() const {
    if (errors > kManyErrors) return objective - kMarginOfMany * (delta_chi2 + deferred);
    return wrong_areas + partial_areas > 0 ? 0 : objective - kPredictionMargin * delta_chi2;
  }

  void add(const IslandSums& area) {
    first_redundancy += area.first_redundancy;
    errors += area.errors;
    picks += area.picks;
    wrong_areas += area.wrong_areas;
    partial_areas += area.partial_areas;
    objective += area.objective;
    redundancy += area.redundancy;
    delta_chi2 += area.delta_chi2;
    deferred += area.deferred;
  }
};

ModelCheck::ModelCheck(SuspectSet& book, const Detection& first, double threshold,
                       const LastingResiduals* lasting)
    : book_(book), first_(first), threshold_(threshold), lasting_(lasting) {
  for (int a = 0; a < book.area_count(); ++a) {
    const ModelFit standing = lasting != nullptr ? lasting->standing_verdict(a) : ModelFit::untested;
    fits_.push_back(has_converged(book.area(a)) ? std::max(standing, ModelFit::fits) : ModelFit::untested);
  }
}

// Noise gives such a J as seldom as it gives a residual beyond the threshold.
bool ModelCheck::is_too_large(double objective, double redundancy) const {
  const double scaled = objective / squared(kMostScale);
  const int degrees = std::max(static_cast<int>(std::ceil(redundancy)), 1);
  return scaled > degrees && scaled > Significance{.threshold = threshold_}.least_delta_chi2(degrees);
}

bool ModelCheck::lasts(int a, const Explanation& explanation) const {
  if (lasting_ == nullptr) return false;
  const AreaModel& model = book_.area(a).model();
  std::set<BusIndex> places;
  for (const Explanation::Error& error : explanation.errors) {
    if (!lasting_->has(a, error.row)) continue;
    if (error.has_rivals) return true;
    places.insert(bus_of(model.network, model.channels[ChannelIndex(error.row)]));
  }
  return places.size() > 1;
}

ModelCheck::IslandSums ModelCheck::weigh_area(int a, const Explanation& explanation, const FitTests& tests) {
  const double redundancy = first_.areas[a].redundancy;
  const auto errors = static_cast<double>(explanation.errors.size());
  if (lasts(a, explanation)) fits_[a] = std::max(fits_[a], ModelFit::lasting);
  if (are_too_many(errors, redundancy, kMostShareOfArea)) fits_[a] = ModelFit::widespread;
  const double room = std::max(kMostShareOfMany * redundancy - errors, 0.0);
  return {.first_redundancy = redundancy,
          .errors = fits_[a] > ModelFit::affected ? 0.5 * redundancy : errors,
          .picks = static_cast<double>(explanation.picks),
          .wrong_areas = is_wrong(a) ? 1.0 : 0.0,
          .partial_areas = explanation.is_partial ? 1.0 : 0.0,
          .objective = tests.objective,
          .redundancy = tests.redundancy,
          .delta_chi2 = std::max(explanation.delta_chi2, is_wrong(a) ? tests.objective : 0),
          .deferred = room * explanation.next_delta_chi2};
}

bool ModelCheck::weigh(std::span<const Explanation> explanations, const Detection& detection) {
  std::vector<IslandSums> mine(book_.area_count());
  for (int a = 0; a < book_.area_count(); ++a) mine[a] = weigh_area(a, explanations[a], detection.areas[a]);
  std::map<AreaIndex, IslandSums> islands;
  int index = 0;
  for (const IslandSums& area : book_.communicator().gather(mine))
    islands[book_.estimator().island_of(AreaIndex(index++))].add(area);

  const std::size_t before = stopped_.size();
  goals_.clear();
  for (const auto& [root, sums] : islands) {
    if (are_too_many(sums.errors, sums.first_redundancy, kMostShareOfIsland) ||
        is_too_large(sums.least_objective(), sums.redundancy)) {
      condemn(root);
    } else if (sums.picks > kManyErrors && is_too_large(sums.objective, sums.redundancy)) {
      goals_[root] = 0.5 * (sums.objective + sums.redundancy) + sums.deferred;
    }
    if (sums.wrong_areas > 0) stopped_.insert(root);
  }
  return stopped_.size() > before;
}

void ModelCheck::give_up(const Detection& detection, bool has_estimated) {
  for (int a = 0; a < book_.area_count(); ++a) {
    const bool is_costly = has_estimated || goals_.contains(island_of(a));
    if (is_stopped(a) && is_costly && fits_[a] == ModelFit::fits && detection.areas[a].largest > threshold_)
      fits_[a] = ModelFit::affected;
  }
}

void ModelCheck::judge_round() {
  std::vector<Outcome> mine(book_.area_count());
  for (int a = 0; a < book_.area_count(); ++a) mine[a] = book_.area(a).estimate().outcome;
  const std::vector<Outcome> outcomes = book_.communicator().gather(mine);
  for (const auto& [root, goal] : goals_) {
    const Outcome& outcome = outcomes[root.value()];
    if (outcome.objective > goal &&
        is_too_large(outcome.objective, static_cast<double>(outcome.degrees_of_freedom)))
      condemn(root);
  }
}

void ModelCheck::condemn(AreaIndex root) {
  stopped_.insert(root);
  for (int a = 0; a < book_.area_count(); ++a) {
    if (fits_[a] != ModelFit::fits || island_of(a) != root) continue;
    const FitTests& tests = first_.areas[a];
    const bool shows = tests.objective > squared(kMostScale) * tests.redundancy;
    fits_[a] = shows ? ModelFit::widespread : ModelFit::affected;
  }
}

std::vector<Explanation> ModelCheck::findings() const {
  std::vector<Explanation> explanations(book_.area_count());
  for (int a = 0; a < book_.area_count(); ++a) {
    for (const int row : book_.gross_rows(a))
      explanations[a].errors.push_back({row, book_.cases(a).at(row).finding.rival_count > 0});
  }
  return explanations;
}

void ModelCheck::mark_misfits(const Detection& detection) {
  for (int a = 0; a < book_.area_count(); ++a) {
    if (fits_[a] == ModelFit::untested || fits_[a] == ModelFit::lasting) continue;
    const FitTests& tests = detection.areas[a];
    if (is_stopped(a) && tests.largest > threshold_) fits_[a] = std::max(fits_[a], ModelFit::affected);
    if (is_too_large(tests.objective, tests.redundancy)) fits_[a] = ModelFit::widespread;
  }
}

void ModelCheck::mark_live_on_dead() {
  std::vector<int> live(book_.area_count());
  for (const BadRow& finding : find_cut_off(book_, threshold_)) ++live[book_.place_of(finding.area)];
  for (int a = 0; a < book_.area_count(); ++a) {
    if (live[a] > kOneMeter) fits_[a] = ModelFit::widespread;
  }
}

bool ModelCheck::finds_wrong_anywhere() {
  mark_live_on_dead();
  return book_.communicator().any(std::ranges::any_of(fits_, bad_data::is_wrong));
}

// An area's voltages rest on those of the buses that it is fed from.
void ModelCheck::mark_downstream() {
  const Boundaries& boundaries = book_.estimator().boundaries();
  for (std::ptrdiff_t marked = 0;;) {
    const std::vector<ModelFit> all = book_.communicator().gather(fits_);
    const std::ptrdiff_t wrong = std::ranges::count_if(all, bad_data::is_wrong);
    if (std::exchange(marked, wrong) == wrong) return;
    for (int a = 0; a < book_.area_count(); ++a) {
      if (fits_[a] != ModelFit::fits) continue;
      for (const SharedBusIndex bus : connected_neighbours(book_.area(a).model(), boundaries)) {
        if (bad_data::is_wrong(all[boundaries.buses[bus].owner.value()])) fits_[a] = ModelFit::affected;
      }
    }
  }
}

bool ModelCheck::release_wrong() {
  bool any = false;
  for (int a = 0; a < book_.area_count(); ++a) {
    if (!is_wrong(a)) continue;
    for (const int row : book_.gross_rows(a)) {
      book_.release(a, row);
      any = true;
    }
  }
  return book_.communicator().any(any);
}

std::vector<ModelFit> ModelCheck::acquit() {
  stopped_.clear();
  for (ModelFit& fit : fits_) fit = std::min(fit, ModelFit::fits);
  mark_misfits(detect(book_.estimator()));
  mark_live_on_dead();
  mark_downstream();
  return fits_;
}

// Readings that are let back in move the estimate, and may leave further areas without a fit.
std::vector<ModelFit> ModelCheck::conclude(bool is_searched) {
  for (bool is_first = !is_searched;; is_first = false) {
    const Detection detection = is_first ? first_ : detect(book_.estimator());
    mark_misfits(detection);
    if (weigh(findings(), detection)) mark_misfits(detection);
    mark_live_on_dead();
    mark_downstream();
    if (!release_wrong()) return fits_;
    book_.reestimate();
  }
}

}  // namespace mase::inline bad_data
