#include "estimation/tap_states.hpp"

#include <algorithm>
#include <cmath>

#include "estimation/residuals.hpp"

namespace mase::inline estimation {
namespace {

/// The change of a tap that gives its slopes: far above the estimate's tolerance, and below a usual step.
constexpr double kTrialRatio = 1e-3;

/// A step this small is the last; it is under a hundredth of a usual tap step.
constexpr double kSettledRatio = 5e-5;

constexpr int kMostTapSteps = 15;
constexpr double kMostSigmas = 3;

double misfit_or_zero(const AreaState& area, int row) {
  const double value = misfit(area, row);
  return std::isfinite(value) ? value : 0;
}

}  // namespace

TapStates::TapStates(Estimator& estimator) : estimator_(&estimator) {
  for (const AreaState& area : estimator.areas()) {
    const Network& network = area.model().network;
    std::vector<Tap>& taps = areas_.emplace_back().taps;
    for (const TapRange& range : network.tap_changers)
      taps.push_back({range, network.terminals_of(range.transformer)[range.terminal].tap});
  }
}

double TapStates::ratio(int place, const Tap& tap) const {
  return estimator_->areas()[place]
      .model()
      .network.terminals_of(tap.range.transformer)[tap.range.terminal]
      .tap;
}

void TapStates::set_ratio(int place, const Tap& tap, double ratio) {
  AreaState& area = estimator_->areas()[place];
  const int terminal =
      area.model().network.elements[tap.range.transformer].first_terminal + tap.range.terminal;
  if (area.model().network.terminals[terminal].tap != ratio)
    area.edit_network().terminals[terminal].tap = ratio;
}

void TapStates::reset() {
  trees_.clear();
  for (int a = 0; a < std::ssize(areas_); ++a) {
    for (Tap& tap : areas_[a].taps) {
      if (tap.column >= 0) set_ratio(a, tap, tap.file_ratio);
      tap = {tap.range, tap.file_ratio};
    }
  }
}

void TapStates::choose_states() {
  std::vector<int> counts;
  for (int a = 0; a < std::ssize(areas_); ++a) {
    const AreaState& area = estimator_->areas()[a];
    int& count = counts.emplace_back();
    for (Tap& tap : areas_[a].taps) {
      if (has_converged(area) && !area.has_tap_reading(tap.range.transformer, tap.range.terminal))
        tap.column = count++;
    }
    areas_[a].tree = estimator_->island_of(estimator_->first_area() + a);
  }
  counts = estimator_->communicator().gather(counts);
  for (const AreaIndex area : IndexRange(AreaIndex(0), static_cast<int>(counts.size()))) {
    if (counts[area.value()] == 0) continue;
    int& states = trees_[estimator_->island_of(area)].states;
    if (const int a = estimator_->place_of(area); a >= 0) {
      for (Tap& tap : areas_[a].taps) tap.column += tap.column >= 0 ? states : 0;
    }
    states += counts[area.value()];
  }
}

/// Returns whether any rank's readings changed.
bool TapStates::widen_sigmas() {
  bool changed = false;
  for (int a = 0; a < std::ssize(areas_); ++a) {
    AreaState& area = estimator_->areas()[a];
    for (int row = 0; row < std::ssize(areas_[a].samples) && trees_.contains(areas_[a].tree); ++row) {
      const Sample read = areas_[a].samples[row];
      const double sigma = std::max(read.sigma, std::abs(misfit_or_zero(area, row)) / kMostSigmas);
      if (std::isnan(read.value) || sigma == area.observations().samples()[row].sigma) continue;
      area.observations().set_sample(row, {read.value, sigma});
      changed = true;
    }
  }
  return estimator_->communicator().any(changed);
}

void TapStates::record_slopes(int column) {
  for (int a = 0; a < std::ssize(areas_); ++a) {
    Area& own = areas_[a];
    const AreaState& area = estimator_->areas()[a];
    if (column >= own.misfit_slopes.columns() || !has_converged(area)) continue;
    for (int row = 0; row < std::ssize(own.misfits); ++row)
      own.misfit_slopes(row, column) = (misfit_or_zero(area, row) - own.misfits[row]) / kTrialRatio;
    for (int node = 0; node < std::ssize(own.voltages); ++node) {
      const Complex slope =
          (area.estimate().solution.voltage(NodeIndex(node)) - own.voltages[node]) / kTrialRatio;
      own.voltage_slopes(2 * node, column) = slope.real();
      own.voltage_slopes(2 * node + 1, column) = slope.imag();
    }
  }
}

void TapStates::find_slopes(const std::function<void()>& solve) {
  for (int a = 0; a < std::ssize(areas_); ++a) {
    Area& own = areas_[a];
    const AreaState& area = estimator_->areas()[a];
    const auto tree = trees_.find(own.tree);
    const int states = tree == trees_.end() ? 0 : tree->second.states;
    const int rows = states > 0 ? static_cast<int>(area.observations().rows().size()) : 0;
    own.misfits.clear();
    own.weights.clear();
    for (int row = 0; row < rows; ++row) {
      own.misfits.push_back(misfit_or_zero(area, row));
      own.weights.push_back(
          has_converged(area) && is_testable(area, row) ? area.observations().rows()[row].weight : 0);
    }
    const auto voltages = area.estimate().solution.phasors().first(states > 0 ? area.model().own_nodes : 0);
    own.voltages.assign(voltages.begin(), voltages.end());
    own.misfit_slopes = Dense(rows, states);
    own.voltage_slopes = Dense(2 * static_cast<int>(voltages.size()), states);
  }
  int columns = 0;
  for (const auto& [root, tree] : trees_) columns = std::max(columns, tree.states);
  for (int column = 0; column < columns; ++column) {
    const auto move = [&](double by) {
      for (int a = 0; a < std::ssize(areas_); ++a) {
        for (const Tap& tap : areas_[a].taps) {
          if (tap.column == column) set_ratio(a, tap, ratio(a, tap) + by);
        }
      }
    };
    move(kTrialRatio);
    solve();
    record_slopes(column);
    move(-kTrialRatio);
  }
}

/// The area's share of [gain matrix | right-hand side], row by row. Empty without states.
std::vector<double> TapStates::normal_equations(int place) const {
  const Area& own = areas_[place];
  const int n = own.misfit_slopes.columns();
  if (n == 0) return {};
  std::vector<double> sums(static_cast<std::size_t>(n) * (n + 1));
  for (int row = 0; row < std::ssize(own.misfits); ++row) {
    const double weight = squared(own.weights[row]);
    for (int k = 0; k < n && weight > 0; ++k) {
      const double slope = weight * own.misfit_slopes(row, k);
      for (int j = 0; j < n; ++j) sums[k * (n + 1) + j] += slope * own.misfit_slopes(row, j);
      sums[k * (n + 1) + n] -= slope * own.misfits[row];
    }
  }
  for (const Tap& tap : own.taps) {
    if (tap.column < 0) continue;
    const double weight = 1 / squared(0.5 * (tap.range.highest - tap.range.lowest));
    sums[tap.column * (n + 1) + tap.column] += weight;
    sums[tap.column * (n + 1) + n] += weight * (tap.file_ratio - ratio(place, tap));
  }
  return sums;
}

void TapStates::find_steps() {
  std::vector<std::vector<double>> mine;
  mine.reserve(areas_.size());
  for (int a = 0; a < std::ssize(areas_); ++a) mine.push_back(normal_equations(a));
  std::map<AreaIndex, std::vector<double>> totals;
  int area = 0;
  for (const std::vector<double>& sums : estimator_->communicator().gather(mine)) {
    std::vector<double>& total = totals[estimator_->island_of(AreaIndex(area++))];
    total.resize(sums.size());
    add_multiple(total, 1, sums);
  }
  for (auto& [root, tree] : trees_) {
    const int n = tree.states;
    Dense gain(n, n);
    Dense right(n, 1);
    for (int k = 0; k < n; ++k) {
      for (int j = 0; j < n; ++j) gain(k, j) = totals[root][k * (n + 1) + j];
      right(k, 0) = totals[root][k * (n + 1) + n];
    }
    tree.root = whitener(gain);
    tree.step = product(transposed(tree.root), product(tree.root, right));
  }
}

/// Returns whether any tap moved.
bool TapStates::take_steps() {
  bool moved = false;
  for (int a = 0; a < std::ssize(areas_); ++a) {
    for (Tap& tap : areas_[a].taps) {
      if (tap.column < 0) continue;
      const Tree& tree = trees_.at(areas_[a].tree);
      const auto root = tree.root.column(tap.column);
      tap.sigma = std::sqrt(dot(root, root));
      const double to =
          std::clamp(ratio(a, tap) + tree.step(tap.column, 0), std::min(tap.range.lowest, tap.file_ratio),
                     std::max(tap.range.highest, tap.file_ratio));
      moved = moved || std::abs(to - ratio(a, tap)) > kSettledRatio;
      set_ratio(a, tap, to);
    }
  }
  return estimator_->communicator().any(moved);
}

void TapStates::fit(const std::function<void()>& solve) {
  choose_states();
  if (trees_.empty()) return;
  for (int a = 0; a < std::ssize(areas_); ++a) {
    const auto samples = estimator_->areas()[a].observations().samples();
    areas_[a].samples.assign(samples.begin(), samples.end());
  }
  bool is_widened = false;
  for (int steps = 0; steps < kMostTapSteps; ++steps) {
    find_slopes(solve);
    find_steps();
    const bool moved = take_steps();
    solve();
    if (!moved && steps > 0) break;
    if (!widen_sigmas()) continue;
    is_widened = true;
    solve();
  }
  if (!is_widened) return;
  for (int a = 0; a < std::ssize(areas_); ++a) {
    for (int row = 0; row < std::ssize(areas_[a].samples); ++row)
      estimator_->areas()[a].observations().set_sample(row, areas_[a].samples[row]);
  }
  solve();
}

void TapStates::add_variances() {
  for (int a = 0; a < std::ssize(areas_); ++a) {
    const auto tree = trees_.find(areas_[a].tree);
    AreaEstimate& estimate = estimator_->areas()[a].estimate();
    if (tree == trees_.end() || !estimate.has_statistics()) continue;
    const Dense root = transposed(tree->second.root);
    const Dense rows = product(areas_[a].misfit_slopes, root);
    const Dense voltages = product(areas_[a].voltage_slopes, root);
    for (int k = 0; k < root.columns(); ++k) {
      for (int row = 0; row < rows.rows(); ++row) estimate.variances[row] += squared(rows(row, k));
      for (int node = 0; node < std::ssize(estimate.node_variances); ++node) {
        PhasorVariance& variance = estimate.node_variances[node];
        variance.real += squared(voltages(2 * node, k));
        variance.imaginary += squared(voltages(2 * node + 1, k));
        variance.cross += voltages(2 * node, k) * voltages(2 * node + 1, k);
      }
    }
  }
}

}  // namespace mase::inline estimation
