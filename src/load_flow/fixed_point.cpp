#include "load_flow/fixed_point.hpp"

#include <algorithm>
#include <cmath>

#include "support/dense.hpp"

namespace mase::inline load_flow {
namespace {

/// Older changes come from other segments of the curves, and a longer memory was no faster.
constexpr std::size_t kRememberedChanges = 5;
constexpr double kMixing = 0.5;

/// Keeps the weights finite where the changes are parallel, as they all are with one unknown.
constexpr double kRidge = 1e-8;

}  // namespace

std::vector<double> FixedPointSearch::accelerated_step() const {
  const std::vector<double>& residual = trials_.back().residual;
  const int size = static_cast<int>(residual.size());
  const int changes = static_cast<int>(trials_.size()) - 1;
  Dense du(size, changes);
  Dense dr(size, changes);
  for (int c = 0; c < changes; ++c) {
    std::vector<double> change = trials_[c + 1].residual;
    add_multiple(change, -1, trials_[c].residual);
    const double length = std::sqrt(dot(change, change));
    if (length == 0) continue;
    add_multiple(dr.column(c), 1 / length, change);
    for (int k = 0; k < size; ++k) du(k, c) = (trials_[c + 1].u[k] - trials_[c].u[k]) / length;
  }
  Dense gram(changes, changes);
  for (int c = 0; c < changes; ++c) {
    for (int d = 0; d < changes; ++d) gram(c, d) = dot(dr.column(c), dr.column(d)) + (c == d ? kRidge : 0);
  }
  const Dense inverse = pseudo_inverse(gram);

  std::vector<double> weights(changes);
  for (int c = 0; c < changes; ++c) add_multiple(weights, dot(dr.column(c), residual), inverse.column(c));
  std::vector<double> step(size);
  add_multiple(step, kMixing, residual);
  for (int c = 0; c < changes; ++c) {
    add_multiple(step, -weights[c], du.column(c));
    add_multiple(step, -weights[c] * kMixing, dr.column(c));
  }
  return step;
}

std::vector<double> FixedPointSearch::next(std::span<const double> u, std::span<const double> residual) {
  if (!trials_.empty()) {
    // The residual has turned round, and is still more than half as long.
    const std::vector<double>& before = trials_.back().residual;
    const bool overshot = dot(residual, before) < 0 && 4 * dot(residual, residual) > dot(before, before);
    bound_ = overshot ? last_step_ / 2 : 1.5 * bound_;
  }
  trials_.push_back({{u.begin(), u.end()}, {residual.begin(), residual.end()}});
  if (trials_.size() > kRememberedChanges + 1) trials_.pop_front();

  // Under negative feedback the answer lies on the residual's side; changes that say otherwise are stale.
  std::vector<double> step = accelerated_step();
  if (!(dot(step, residual) > 0)) {
    trials_.erase(trials_.begin(), trials_.end() - 1);
    step = accelerated_step();
  }
  double largest = 0;
  for (const double change : step) largest = std::max(largest, std::abs(change));
  last_step_ = std::min(largest, bound_);
  std::vector<double> moved(u.begin(), u.end());
  if (largest > 0) add_multiple(moved, last_step_ / largest, step);
  return moved;
}

}  // namespace mase::inline load_flow
