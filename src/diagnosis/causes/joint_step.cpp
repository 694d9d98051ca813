#include "diagnosis/causes/joint_step.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "diagnosis/causes/candidates.hpp"
#include "diagnosis/causes/hooks.hpp"

namespace mase::inline causes {
namespace {

bool is_of_section(Fault fault) {
  return fault == Fault::length || fault == Fault::conductor || fault == Fault::line_constant;
}

bool is_logarithm(Fault fault) {
  return is_of_section(fault) || fault == Fault::leakage;
}

double stepped_amount(const Unknown& unknown, double amount, double step) {
  const double moved = amount + (is_logarithm(unknown.cause.fault) && step > 0 ? std::log1p(step) : step);
  return std::clamp(moved, unknown.least, unknown.most);
}

}  // namespace

JointStep::JointStep(const ZonePass& pass, std::span<const Unknown> unknowns, const Scoring& scoring,
                     bool (*is_allowed)(Fault))
    : pass_(&pass), scoring_(&scoring), unknowns_(unknowns), list_(scoring.shortlist(is_allowed)) {
  // An unknown that presses against its bound stays there, and the others must not count on its step.
  std::erase_if(list_.everywhere, [&](int u) {
    const Unknown& unknown = unknowns[u];
    const double amount = pass.amounts[unknown.cause];
    const double pull = scoring.correlation(u) - amount / std::pow(prior_sigma(pass.amounts, unknown), 2);
    return pull > 0 ? amount >= unknown.most : amount <= unknown.least;
  });
  const int small = static_cast<int>(list_.everywhere.size()),
            rare = static_cast<int>(list_.contenders.size());
  // A lower zone cannot tell its supply's unbalance from its voltmeters' gains, but the whole network can.
  // With those unknowns last, the leading rows of the inverse factor give the variances as if they were
  // known.
  const auto known = list_.everywhere.end() -
                     std::stable_partition(list_.everywhere.begin(), list_.everywhere.end(), [&](int u) {
                       return unknowns[u].cause.fault != Fault::unbalance || pass.zone.probes.empty();
                     });
  std::vector<int> all = list_.everywhere;
  all.insert(all.end(), list_.contenders.begin(), list_.contenders.end());
  const Dense weights = scoring.weights_among(all);

  Dense normal = block_of(weights, 0, small, 0, small), pulls(small, 1);
  for (int k = 0; k < small; ++k) {
    const Unknown& unknown = unknowns[all[k]];
    const double prior = std::pow(prior_sigma(pass.amounts, unknown), -2);
    normal(k, k) += prior;
    pulls(k, 0) = scoring.correlation(all[k]) - prior * pass.amounts[unknown.cause];
  }
  const Dense white = whitener(normal);
  const Dense shared = product(white, block_of(weights, 0, small, small, rare));
  pulls = product(white, pulls);

  Dense left = block_of(weights, small, rare, small, rare);
  add_multiple(left.all(), -1, inner_products(shared, shared).all());
  std::vector<double> correlations;
  for (int k = 0; k < rare; ++k) {
    const int u = list_.contenders[k];
    contenders_.emplace_back(unknowns[u], pass.amounts[unknowns[u].cause]);
    correlations.push_back(scoring.correlation(u) - dot(shared.column(k), pulls.all()));
  }
  selection_.emplace(contenders_, std::move(correlations), std::move(left)).optimise();

  for (int k = 0; k < rare; ++k) {
    const Unknown& unknown = contenders_[k].unknown();
    const double wanted = selection_->amount(k);
    const double amount = wanted == 0 ? 0 : std::clamp(wanted, unknown.least, unknown.most);
    add_multiple(pulls.all(), contenders_[k].present() - amount, shared.column(k));
  }
  fall_ = dot(pulls.all(), pulls.all());
  for (int k = 0; k < small; ++k) {
    steps_.push_back(dot(white.column(k), pulls.all()));
    variances_.push_back(dot(white.column(k), white.column(k)));
    const auto leading = white.column(k).first(small - known);
    sigmas_[unknowns[all[k]].cause] = std::sqrt(dot(leading, leading));
  }
}

std::vector<Cause> JointStep::apply(Explanation& amounts) const {
  std::map<int, std::vector<ElementIndex>> sections;
  for (std::vector<ElementIndex>& section : find_sections(*pass_))
    sections[section.front().value()] = section;
  const auto set = [&](const Cause& cause, double amount) {
    amounts.set(cause, amount);
    if (!is_of_section(cause.fault)) return;
    for (const ElementIndex line : sections[cause.target])
      amounts.set({cause.fault, line.value(), cause.choice}, amount);
  };
  for (std::size_t k = 0; k < steps_.size(); ++k) {
    const Unknown& unknown = unknowns_[list_.everywhere[k]];
    set(unknown.cause, stepped_amount(unknown, pass_->amounts[unknown.cause], steps_[k]));
  }
  std::vector<Cause> changed;
  std::vector<const Unknown*> moves;
  for (int k = 0; k < std::ssize(contenders_); ++k) {
    const Unknown& unknown = contenders_[k].unknown();
    const double before = contenders_[k].present(), amount = selection_->amount(k);
    if (amount == before) continue;
    if (!contenders_[k].is_sparse() || before == 0 || amount == 0) changed.push_back(unknown.cause);
    if (unknown.cause.fault == Fault::hook_move) {
      moves.push_back(&unknown);
    } else if (unknown.form == Unknown::Form::choice) {
      set(unknown.cause, unknown.value);
    } else {
      set(unknown.cause, amount == 0 || !contenders_[k].is_sparse()
                             ? amount
                             : stepped_amount(unknown, before, amount - before));
    }
  }
  for (const Unknown* move : moves) move_hook(*move, amounts);
  return changed;
}

// As for the noise: a width squared is the sum of the squared amounts over the degrees of freedom that they
// have taken, and a few further degrees hold it near the first guess.
void JointStep::learn_widths(Explanation& amounts) const {
  constexpr double kPriorDegrees = 2;
  std::map<Cause, std::pair<double, double>> pools;
  for (std::size_t k = 0; k < steps_.size(); ++k) {
    const Unknown& unknown = unknowns_[list_.everywhere[k]];
    if (!unknown.learns_width) continue;
    auto& [squares, degrees] = pools[{Fault::pooled, static_cast<int>(unknown.cause.fault), unknown.pool}];
    const double amount = pass_->amounts[unknown.cause] + steps_[k];
    squares += std::pow(amount / (prior_of(unknown.cause.fault).sigma * unknown.unit), 2);
    degrees += std::max(1 - variances_[k] / std::pow(prior_sigma(pass_->amounts, unknown), 2), 0.0);
  }
  for (const auto& [pool, sums] : pools)
    amounts.set(pool, 0.5 * std::log((sums.first + kPriorDegrees) / (sums.second + kPriorDegrees)));
}

void JointStep::add_places(Pick& hook) const {
  const Cause move = of_hook(Fault::hook_move, hook.cause);
  for (int k = 0; k < std::ssize(contenders_); ++k) {
    const Unknown& unknown = contenders_[k].unknown();
    if (unknown.cause != move) continue;
    if (selection_->is_picked(k)) {
      hook.rivals.push_back(std::exchange(hook.cause, unknown.place));
    } else if (selection_->merit_of_change(k) > -kRivalMargin) {
      hook.rivals.push_back(unknown.place);
    }
  }
}

std::vector<Pick> JointStep::picks() const {
  std::vector<Pick> picks;
  for (int k = 0; k < std::ssize(contenders_); ++k) {
    const Unknown& unknown = contenders_[k].unknown();
    if (!selection_->is_picked(k) || unknown.cause.fault == Fault::hook_move) continue;
    const bool is_hook = unknown.cause.fault == Fault::hook;
    const double fall = selection_->fall(k) + (is_hook ? unknown.evidence : 0);
    Pick& pick =
        picks.emplace_back(Pick{unknown.cause, 0, selection_->sigma(k), std::sqrt(std::max(fall, 0.0))});
    pick.timeline = scoring_->timeline(unknown, contenders_[k].takes_back() ? -1 : selection_->amount(k));
    if (unknown.onset > 0) pick.timeline.onset = unknown.onset;
    TimeSeries watts(pass_->snapshots());
    for (const Draw& draw : unknown.draws) {
      for (const PortShare& leg : draw.pattern) {
        pick.watts += leg.share * mean_of(draw.series) * selection_->amount(k);
        add_multiple(watts, leg.share.real() * selection_->amount(k), draw.series);
      }
    }
    if (!unknown.draws.empty()) pick.by_hour = hourly_means(watts, pass_->zone.hours);
    for (const int rival : selection_->rivals(k, kRivalMargin)) {
      const Cause& other = contenders_[rival].unknown().cause;
      if (other.fault != Fault::hook_move) pick.rivals.push_back(other);
    }
    if (is_hook) add_places(pick);
    pick.is_placed = unknown.cause.fault != Fault::generation || unknown.evidence >= kOwnExportEvidence ||
                     pick.rivals.empty();
  }
  return picks;
}

}  // namespace mase::inline causes
