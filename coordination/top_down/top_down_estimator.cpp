#include "top_down/top_down_estimator.hpp"

#include <algorithm>
#include <cmath>

#include "support/stopwatch.hpp"

namespace mase::inline top_down {

TopDownEstimator::TopDownEstimator(const Communicator& communicator, Layout layout,
                                   std::vector<AreaModel> areas, bool with_flows)
    : Scheme(communicator, std::move(layout), std::move(areas), with_flows),
      mail_(communicator),
      locals_(area_count()),
      sums_(area_count()) {}

void TopDownEstimator::set_up() {
  if (!communicator().any(std::ranges::any_of(areas(), &AreaSolver::needs_setup))) return;
  for (int a = 0; a < area_count(); ++a) {
    if (areas()[a].needs_setup()) locals_[a].reset();
  }
  Scheme::set_up();
  islands_ = Islands(hierarchy());
  const Ties ties = find_ties(*this, layout());
  mail_.arrange(ties, assignment());

  std::vector<std::vector<int>> numbers(area_count());
  for (int t = 0; t < static_cast<int>(ties.list.size()); ++t) {
    for (const AreaIndex end : {ties.list[t].supplier, ties.list[t].client}) {
      if (const int a = end - first_area(); a >= 0 && a < area_count()) numbers[a].push_back(t);
    }
  }
  stages_.assign(ties.stages, {});
  communicator().together([&] {
    for (int a = 0; a < area_count(); ++a) {
      const Timed timed(cost_of(a).setup_seconds);
      std::vector<Tie> own;
      for (const int t : numbers[a]) own.push_back(ties.list[t]);
      if (!locals_[a] || !locals_[a]->has_ties(own)) {
        locals_[a].emplace(areas()[a],
                           close_off(areas()[a].model(), first_area() + a, own, layout().boundaries),
                           workspace());
      }
      locals_[a]->number_ties(numbers[a]);
      stages_[ties.depths[first_area() + a]].push_back(a);
    }
  });
}

void TopDownEstimator::run_stage(int depth, double AreaCost::*seconds, auto&& work) {
  for (const int a : stages_[depth]) {
    const Timed timed(cost_of(a).*seconds);
    work(a);
  }
  mail_.deliver(depth, edit_bytes_sent());
}

void TopDownEstimator::Progress::advance(SweepTotals sums, const SolveOptions& options) {
  const Totals& totals = sums.totals;
  const bool rotates = sums.angle_weight > 0;
  const double wanted = rotation + (rotates ? sums.angle_gradient / sums.angle_weight : 0);
  const double move =
      std::max({std::sqrt(totals.squared_move), std::abs(last_turn), std::abs(wanted - rotation)});
  const bool settled = move <= options.tolerance_pu;
  const bool finite = std::isfinite(totals.objective + wanted);
  outcome = {settled && finite ? sums.status : Status::not_converged, outcome.iterations + 1,
             totals.objective, totals.rows - totals.unknowns - (rotates ? 1 : 0)};
  done = settled || !finite || outcome.iterations >= options.most_iterations;
  if (done) return;

  const double sigma = rotates ? 1 / std::sqrt(sums.angle_weight) : 1;
  rotations.remember({&rotation, 1}, {&wanted, 1}, {&sigma, 1}, sums.products);
  shares = mixer.find_shares(sums.products);
  if (!rotates) return;
  const double before = rotation;
  rotations.mix(shares, {&rotation, 1});
  last_turn = rotation - before;
}

void TopDownEstimator::sweep(const SolveOptions& options) {
  for (int depth = 0; depth < static_cast<int>(stages_.size()); ++depth) {
    run_stage(depth, &AreaCost::solve_seconds, [&](int a) {
      if (progress_of(a).done) return;
      locals_[a]->sweep(progress_of(a).rotation, options, mail_);
      ++cost_of(a).rounds;
    });
  }
  for (int a = 0; a < area_count(); ++a) {
    if (!progress_of(a).done) sums_[a] = locals_[a]->review(mail_);
  }
  const std::vector<SweepTotals> sums = islands_.sum(communicator(), sums_);
  for (int island = 0; island < islands_.count(); ++island) {
    if (!progress_[island].done) progress_[island].advance(sums[island], options);
  }
  for (int a = 0; a < area_count(); ++a) {
    if (!progress_of(a).done) locals_[a]->mix_demands(progress_of(a).shares);
  }
}

void TopDownEstimator::conclude() {
  for (int a = 0; a < area_count(); ++a) {
    const bool observable = policy() != PseudoPolicy::none || locals_[a]->is_observable_alone();
    sums_[a].status = observable ? Status::converged : Status::unobservable;
  }
  const std::vector<SweepTotals> sums = islands_.sum(communicator(), sums_);
  for (int a = 0; a < area_count(); ++a) {
    locals_[a]->recover();
    Outcome& outcome = areas()[a].estimate().outcome = progress_of(a).outcome;
    outcome.status = std::max(outcome.status, sums[islands_.of(first_area() + a)].status);
  }
}

Outcome TopDownEstimator::solve(const SolveOptions& options) {
  // Ties follow the supply from the sources, which an island on a generator does not have.
  set_up();
  at_optimum_ = has_carriers() || options.needs_optimum;
  if (at_optimum_) return solve_by_rounds(options);
  const bool unobservable = find_start(options);
  progress_.clear();
  for (const double rotation : find_rotations(*this, islands_)) progress_.push_back({.rotation = rotation});

  mail_.clear();
  for (int depth = static_cast<int>(stages_.size()) - 1; depth >= 0; --depth) {
    run_stage(depth, &AreaCost::solve_seconds,
              [&](int a) { locals_[a]->begin(policy(), progress_of(a).rotation, options, mail_); });
  }
  for (std::optional<LocalArea>& local : locals_) local->accept_demands(mail_);
  while (!std::ranges::all_of(progress_, &Progress::done)) sweep(options);
  conclude();
  return unobservable ? discount_anchors(summarise()) : summarise();
}

void TopDownEstimator::compute_statistics() {
  if (at_optimum_) return compute_statistics_by_rounds();
  for (int depth = 0; depth < static_cast<int>(stages_.size()); ++depth)
    run_stage(depth, &AreaCost::statistics_seconds, [&](int a) { locals_[a]->add_statistics(mail_); });
}

}  // namespace mase::inline top_down
