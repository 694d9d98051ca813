#include "estimation/source_block.hpp"

#include <algorithm>
#include <cmath>

#include "support/dense.hpp"

namespace mase::inline estimation {

void SourceBlock::reset(std::span<const Complex> model, std::span<const char> held,
                        std::span<const Place> places) {
  model_.assign(model.begin(), model.end());
  held_.assign(held.begin(), held.end());
  places_.assign(places.begin(), places.end());
  places_.resize(model.size());
  fixed_ = !held.empty() && std::ranges::count(held, 0) == 0;
  rotates_ = false;
  freedoms_ = {};
  point_.assign(model.size(), 1);
  point_.resize(2 * model.size() + 1, 0);
  unknowns_.clear();
  next_step_.assign(point_.size(), 0);
  last_step_.assign(point_.size(), 0);
}

double SourceBlock::angle(int k) const {
  const int lead = places_[k].lead;
  return rotation() + point_[emfs() + lead] + (lead == k ? 0 : point_[emfs() + k]);
}

// Each angle is taken against the one that it is counted from. Rounding must not pass for an angle, which
// would then be an unknown.
void SourceBlock::adopt(std::span<const Complex> emf) {
  constexpr double kRounding = 1e-9;
  const auto ratio = [&](int k) { return model_[k] == Complex() ? 1 : emf[k] / model_[k]; };
  int first = 0;
  for (int k = 0; k < emfs(); ++k) {
    if (places_[k].infeed == Place::Infeed::first) first = k;
  }
  point_.back() = std::arg(ratio(first));
  for (int k = 0; k < emfs(); ++k) {
    point_[k] = magnitude(ratio(k));
    const double radians =
        std::arg(ratio(k) * std::conj(ratio(places_[k].lead == k ? first : places_[k].lead)));
    point_[emfs() + k] =
        held_.empty() && model_[k] != Complex() && std::abs(radians) > kRounding ? radians : 0;
  }
  if (!held_.empty()) point_.back() = 0;
}

int SourceBlock::joined_infeeds() const {
  return static_cast<int>(std::ranges::count(places_, Place::Infeed::joined, &Place::infeed));
}

void SourceBlock::advance_infeeds(double radians) {
  for (int k = 0; k < emfs(); ++k) {
    if (places_[k].infeed == Place::Infeed::joined) point_[emfs() + k] += radians;
  }
}

void SourceBlock::balance() {
  for (int k = 0; k < emfs(); ++k) {
    if (places_[k].lead != k || places_[k].infeed == Place::Infeed::apart) point_[emfs() + k] = 0;
  }
}

double SourceBlock::prior_sigma(int place) const {
  const double looseness = freedoms_.probes ? kProbeLooseness : 1;
  if (place < emfs())
    return (places_[place].lead == place || freedoms_.lets_go ? looseness : 1) * kPriorSigma;
  if (freedoms_.lets_go) return looseness;
  if (place == 2 * emfs()) return kInfinity;
  return places_[place - emfs()].lead == place - emfs() ? looseness * kInfeedSigma : kUnbalanceSigma;
}

double SourceBlock::objective() const {
  double sum = angle_objective();
  for (int k = 0; k < emfs(); ++k) sum += squared(prior_residual(k) / prior_sigma(k));
  return sum;
}

double SourceBlock::angle_objective() const {
  double sum = 0;
  for (int place = emfs(); place < 2 * emfs(); ++place) sum += squared(point_[place] / prior_sigma(place));
  return sum;
}

/// dE_k / dx at a place of `point_`. A probe frees the level of a supply and not its balance, so the first
/// magnitude then stands for all its phases.
Complex SourceBlock::slope(int k, int place) const {
  if (!held_.empty() && held_[k] != 0) return 0;
  if (place == k || (freedoms_.probes && place == places_[k].lead))
    return model_[k] * std::polar(1.0, angle(k));
  const bool turns = place == 2 * emfs() || place == emfs() + k || place == emfs() + places_[k].lead;
  return turns ? Complex(0, 1) * emf(k) : 0;
}

// An angle that has left the model's stays an unknown, so that its prior can take it back.
void SourceBlock::choose_unknowns() {
  using Infeed = Place::Infeed;
  unknowns_.clear();
  for (int k = 0; k < emfs(); ++k) unknowns_.push_back(k);
  if (!held_.empty()) return;
  for (int k = 0; k < emfs(); ++k) {
    const Infeed infeed = places_[k].infeed;
    const bool is_unknown = places_[k].lead != k       ? freedoms_.unbalance
                            : infeed == Infeed::joined ? freedoms_.infeeds
                                                       : infeed == Infeed::apart && freedoms_.rotation;
    if (is_unknown || freedoms_.lets_go || point_[emfs() + k] != 0) unknowns_.push_back(emfs() + k);
  }
  if (freedoms_.rotation) unknowns_.push_back(2 * emfs());
}

void SourceBlock::factor(Block triangle, const Freedoms& freedoms) {
  if (fixed_) return;
  freedoms_ = freedoms;
  rows_.assign(triangle.data, triangle.data + static_cast<std::ptrdiff_t>(triangle.rows) * triangle.columns);
  triangulate();
}

// Givens rotations bring each row into the priors' triangle.
void SourceBlock::triangulate() {
  choose_unknowns();
  const int n = size();
  row_.resize(n);
  triangle_.assign(static_cast<std::size_t>(n) * n, 0);
  for (int u = 0; u < n; ++u) triangle_[u * n + u] = 1 / prior_sigma(unknowns_[u]);
  const std::size_t end = freedoms_.probes && !freedoms_.has_voltmeter ? 0 : rows_.size();
  for (std::size_t first = 0; first < end; first += 2 * model_.size()) {
    std::ranges::fill(row_, 0);
    for (int k = 0; k < emfs(); ++k) {
      const Complex by_emf(rows_[first + 2UL * k], -rows_[first + 2UL * k + 1]);
      for (int u = 0; u < n; ++u) row_[u] += times(by_emf, slope(k, unknowns_[u])).real();
    }
    for (int k = 0; k < n; ++k) {
      if (row_[k] == 0) continue;
      const double length = std::hypot(triangle_[k * n + k], row_[k]);
      const double c = triangle_[k * n + k] / length;
      const double s = row_[k] / length;
      for (int j = k; j < n; ++j) {
        const double top = triangle_[k * n + j];
        triangle_[k * n + j] = c * top + s * row_[j];
        row_[j] = c * row_[j] - s * top;
      }
    }
  }

  // The angles that are read may all be in an island on a generator, which the sources do not turn.
  rotates_ = held_.empty() && freedoms_.rotation && triangle_.back() > 1 / kInfeedSigma;
  if (held_.empty() && freedoms_.rotation && !rotates_) triangle_.back() = kInfinity;
}

void SourceBlock::back_substitute(std::span<double> x) const {
  const int n = size();
  for (int k = n - 1; k >= 0; --k) {
    for (int j = k + 1; j < n; ++j) x[k] -= triangle_[k * n + j] * x[j];
    x[k] /= triangle_[k * n + k];
  }
}

double SourceBlock::solve(std::span<const Complex> gradient) {
  if (fixed_) return 0;
  gradient_.assign(gradient.begin(), gradient.end());
  const int n = size();
  std::vector<double>& x = row_;
  double reduction = 0;
  for (int u = 0; u < n; ++u) {
    const int place = unknowns_[u];
    x[u] = prior_residual(place) / squared(prior_sigma(place));
    for (int k = 0; k < emfs(); ++k) x[u] += times(std::conj(gradient[k]), slope(k, place)).real();
    for (int j = 0; j < u; ++j) x[u] -= triangle_[j * n + u] * x[j];
    x[u] /= triangle_[u * n + u];
    reduction += x[u] * x[u];
  }
  back_substitute(x);
  std::ranges::fill(next_step_, 0);
  for (int u = 0; u < n; ++u) next_step_[unknowns_[u]] = x[u];
  return reduction;
}

double SourceBlock::unbalance_reduction() const {
  if (fixed_ || freedoms_.unbalance) return 0;
  SourceBlock trial = *this;
  const double balanced = trial.solve(gradient_);
  trial.freedoms_.unbalance = true;
  trial.triangulate();
  return trial.solve(gradient_) - balanced;
}

bool SourceBlock::is_observable() const {
  if (fixed_) return true;
  SourceBlock trial = *this;
  trial.freedoms_.probes = true;
  trial.triangulate();
  std::vector<double> root;
  trial.covariance_root(root);
  for (int k = 0; k < emfs(); ++k) {
    const auto parts = std::span(root).subspan(2UL * k * trial.size(), 2UL * trial.size());
    if (dot(parts, parts) > squared(kUnknownPerUnit) * squared(model_[k])) return false;
  }
  return true;
}

double SourceBlock::next_move() const {
  double largest = 0;
  for (const double change : next_step_) largest = std::max(largest, std::abs(change));
  return largest;
}

void SourceBlock::step() {
  last_step_ = next_step_;
  for (std::size_t k = 0; k < point_.size(); ++k) point_[k] += last_step_[k];
}

void SourceBlock::shrink(double fraction) {
  for (std::size_t k = 0; k < point_.size(); ++k) {
    point_[k] -= (1 - fraction) * last_step_[k];
    last_step_[k] *= fraction;
  }
}

void SourceBlock::covariance_root(std::vector<double>& root) const {
  root.clear();
  if (fixed_) return;
  const int n = size();
  root.resize(2 * model_.size() * n);
  std::vector<double> x(n);
  for (int s = 0; s < n; ++s) {
    std::ranges::fill(x, 0);
    x[s] = 1;
    back_substitute(x);
    for (int k = 0; k < emfs(); ++k) {
      Complex change;
      for (int u = 0; u < n; ++u) change += slope(k, unknowns_[u]) * x[u];
      root[2 * k * n + s] = change.real();
      root[(2 * k + 1) * n + s] = change.imag();
    }
  }
}

}  // namespace mase::inline estimation
