#include "diagnosis/causes/selection.hpp"

#include <algorithm>
#include <cmath>

namespace mase::inline causes {
namespace {

constexpr double kLeastMerit = 1e-3;

/// So many of a pick's best replacements are followed further, with the other picks chosen anew.
constexpr std::size_t kFollowed = 3;

}  // namespace

Contender::Contender(const Unknown& unknown, double amount)
    : unknown_(&unknown),
      amount_(amount),
      sigma_(prior_of(unknown.cause.fault).sigma * unknown.unit),
      rarity_(-2 * std::log(prior_of(unknown.cause.fault).probability) - unknown.evidence) {}

double Contender::cost(double amount) const {
  if (unknown_->form == Unknown::Form::choice)
    return (amount != 0 ? unknown_->value : amount_) != 0 ? rarity_ : 0;
  return amount == 0 ? 0 : rarity_ + std::pow(amount / sigma_, 2);
}

double Contender::merit(double from, double to, double correlation, double weight) const {
  if (!is_sparse()) return (to - from) * (2 * correlation - weight * (to - from)) - cost(to) + cost(from);
  return correlation * correlation / weight - unknown_->mean * prior_correlation() -
         std::log(weight * sigma_ * sigma_) - rarity_;
}

Contender::Move Contender::best(double from, double correlation, double weight) const {
  if (unknown_->form == Unknown::Form::choice) return {1 - from, merit(from, 1 - from, correlation, weight)};
  if (!(weight > 0)) return {};
  const double wanted = from + correlation / weight;
  if (is_sparse()) {
    const bool has_wrong_sign =
        (unknown_->least > 0 && wanted < unknown_->least) || (unknown_->most < 0 && wanted > unknown_->most);
    return has_wrong_sign ? Move() : Move{wanted, merit(0, wanted, correlation, weight)};
  }
  constexpr double kMostChange = 0.2;  // From one end of a regulator's range to the other.
  const double step = unknown_->step;
  const double nearest = std::round(std::clamp(wanted, -kMostChange, kMostChange) / step);
  Move best;
  for (const double steps : {0.0, nearest, nearest - 1, nearest + 1}) {
    const double gain = merit(from, steps * step, correlation, weight);
    if (std::abs(steps * step - from) > step / 2 && gain > best.merit) best = {steps * step, gain};
  }
  return best;
}

Selection::Selection(std::span<const Contender> contenders, std::vector<double> correlations, Dense weights)
    : contenders_(contenders),
      b_(std::move(correlations)),
      g_(std::move(weights)),
      made_(b_.size()),
      is_held_(b_.size()) {
  const int count = g_.rows();
  for (int k = 0; k < count; ++k) {
    if (contenders[k].is_sparse()) add_multiple(b_, contenders[k].present(), g_.column(k));
  }
  for (int k = 0; k < count; ++k) {
    b_[k] += contenders[k].prior_correlation();
    g_(k, k) = std::max(g_(k, k), 0.0) + contenders[k].prior_weight();
  }
  for (int k = 0; k < count; ++k) {
    if (contenders[k].present() == 0) continue;
    if (contenders[k].is_sparse()) {
      if (g_(k, k) > 0.5 * contenders[k].prior_weight()) sweep(k);
    } else {
      made_[k] = contenders[k].present();
    }
  }
}

void Selection::sweep(int k) {
  const double pivot = g_(k, k), own = b_[k], sign = made_[k] != 0 ? -1 : 1;
  const std::vector<double> column(g_.column(k).begin(), g_.column(k).end());
  for (int j = 0; j < g_.rows(); ++j) add_multiple(g_.column(j), -column[j] / pivot, column);
  add_multiple(b_, -own / pivot, column);
  for (int j = 0; j < g_.rows(); ++j) g_(j, k) = g_(k, j) = sign * column[j] / pivot;
  g_(k, k) = -1 / pivot;
  b_[k] = sign * own / pivot;
  made_[k] = 1 - made_[k];
}

void Selection::make(const Step& step) {
  const int k = step.contender;
  merit_ += step.move.merit;
  if (contenders_[k].is_sparse()) return sweep(k);
  add_multiple(b_, made_[k] - step.move.to, g_.column(k));
  made_[k] = step.move.to;
}

double Selection::amount(int contender) const {
  return contenders_[contender].is_sparse() ? made_[contender] * b_[contender] : made_[contender];
}

bool Selection::is_picked(int contender) const {
  if (!contenders_[contender].takes_back()) return made_[contender] != 0;
  return made_[contender] == 0 && is_free(contender, -1);
}

double Selection::sigma(int contender) const {
  if (contenders_[contender].unknown().form == Unknown::Form::choice) return kNaN;
  const double diagonal = g_(contender, contender);
  return std::sqrt(contenders_[contender].is_sparse() ? -diagonal : 1 / diagonal);
}

double Selection::fall(int contender) const {
  const double b = b_[contender], g = g_(contender, contender);
  if (contenders_[contender].is_sparse()) return -b * b / g;
  const double change = removal(contender).move.to - made_[contender];
  return change * (g * change - 2 * b);
}

Selection::Step Selection::removal(int pick) const {
  const Contender& contender = contenders_[pick];
  const double b = b_[pick], g = g_(pick, pick);
  if (contender.is_sparse()) return {pick, {0, -contender.merit(0, b, -b / g, -1 / g)}};
  const double to = contender.takes_back() ? 1 : 0;
  return {pick, {to, contender.merit(made_[pick], to, b, g)}};
}

/// A cause takes one choice at a time.
bool Selection::is_free(int contender, int leaving) const {
  const Unknown& unknown = contenders_[contender].unknown();
  if (unknown.form != Unknown::Form::choice) return true;
  if (leaving >= 0 && contenders_[leaving].takes_back() &&
      contenders_[leaving].unknown().cause == unknown.cause)
    return false;
  for (int k = 0; k < g_.rows(); ++k) {
    if (made_[k] != 0 && k != contender && k != leaving && contenders_[k].unknown().cause == unknown.cause)
      return false;
  }
  return true;
}

Selection::Step Selection::best_step() const {
  Step best;
  for (int k = 0; k < g_.rows(); ++k) {
    if (is_held_[k] != 0 || contenders_[k].unknown().is_barred) continue;
    const bool is_swept = contenders_[k].is_sparse() && made_[k] != 0;
    const Step step = is_swept ? removal(k) : Step{k, contenders_[k].best(made_[k], b_[k], g_(k, k))};
    if (step.move.merit > best.move.merit && is_free(k, -1)) best = step;
  }
  return best;
}

std::vector<Selection::Step> Selection::replacements(int pick, bool with_barred) const {
  const Step out = removal(pick);
  const bool is_swept = contenders_[pick].is_sparse();
  const double shift = is_swept ? b_[pick] / g_(pick, pick) : out.move.to - made_[pick];
  std::vector<Step> steps;
  for (int k = 0; k < g_.rows(); ++k) {
    if (k == pick || is_held_[k] != 0 || (contenders_[k].is_sparse() && made_[k] != 0)) continue;
    if (contenders_[k].unknown().is_barred && !with_barred) continue;
    const double weight = g_(k, k) - (is_swept ? g_(k, pick) * g_(k, pick) / g_(pick, pick) : 0);
    Step step{k, contenders_[k].best(made_[k], b_[k] - g_(k, pick) * shift, weight)};
    // One that the pick's absence does nothing for is no replacement.
    const double alone = contenders_[k].best(made_[k], b_[k], g_(k, k)).merit;
    if (!(step.move.merit > alone + 1) || !is_free(k, pick)) continue;
    step.move.merit += out.move.merit;
    steps.push_back(step);
  }
  std::ranges::stable_sort(steps, std::greater(), [](const Step& step) { return step.move.merit; });
  return steps;
}

bool Selection::exchange() {
  for (int pick = 0; pick < g_.rows(); ++pick) {
    if (!is_picked(pick) || is_held_[pick] != 0) continue;
    const std::vector<Step> steps = replacements(pick);
    if (steps.empty() || steps.front().move.merit < kLeastMerit) continue;
    make({pick, {removal(pick).move.to, 0}});
    make(steps.front());
    return true;
  }
  return false;
}

void Selection::descend() {
  for (int steps = 0; steps < 4 * g_.rows(); ++steps) {
    // Other picks may have turned an amount's sign.
    for (int k = 0; k < g_.rows(); ++k) {
      const bool is_swept = contenders_[k].is_sparse() && made_[k] != 0;
      if (is_swept && std::isinf(contenders_[k].best(0, -b_[k] / g_(k, k), -1 / g_(k, k)).merit))
        make(removal(k));
    }
    if (const Step step = best_step(); step.move.merit > kLeastMerit) {
      make(step);
    } else if (!exchange()) {
      return;
    }
  }
}

Selection Selection::with_replacement(int pick, const Step& step) const {
  Selection other = *this;
  other.make({pick, {removal(pick).move.to, 0}});
  other.make(step);
  other.is_held_[pick] = other.is_held_[step.contender] = 1;
  other.descend();
  other.is_held_ = is_held_;
  return other;
}

// Taps stand in series, so that two below can pass for one above and a third beside them.
bool Selection::exchange_twice() {
  for (int pick = 0; pick < g_.rows(); ++pick) {
    if (!is_picked(pick) || contenders_[pick].unknown().form != Unknown::Form::stepped) continue;
    const std::vector<Step> steps = replacements(pick);
    for (const Step& step : std::span(steps).first(std::min(steps.size(), kFollowed))) {
      Selection other = with_replacement(pick, step);
      if (other.merit_ < merit_ + kLeastMerit) continue;
      *this = std::move(other);
      return true;
    }
  }
  return false;
}

void Selection::optimise() {
  descend();
  for (int round = 0; round < g_.rows() && exchange_twice(); ++round) descend();
}

std::vector<int> Selection::rivals(int pick, double margin) const {
  std::vector<int> found;
  const std::vector<Step> steps = replacements(pick, true);
  const bool is_followed = contenders_[pick].unknown().form == Unknown::Form::stepped;
  std::size_t followed = 0;
  for (const Step& step : steps) {
    if (step.move.merit > -margin) {
      found.push_back(step.contender);
    } else if (is_followed && contenders_[step.contender].unknown().form == Unknown::Form::stepped &&
               followed++ < 2 * kFollowed && with_replacement(pick, step).merit_ > merit_ - margin) {
      found.push_back(step.contender);
    }
  }
  return found;
}

}  // namespace mase::inline causes
