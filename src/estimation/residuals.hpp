#pragma once

#include <cmath>

#include "estimation/area_solver.hpp"

namespace mase::inline estimation {

// With K = H (H^T H)^-1 H^T the hat matrix of the whitened rows, the whitened residuals have the covariance
// I - K (Abur and Gomez Exposito, Power System State Estimation, 2004, ch. 5). A row's leverage K_ii is the
// variance of its estimate over sigma^2.

/// 1 - K below this is rounding: the reading is critical.
inline constexpr double kCriticalRedundancy = 1e-7;

/// The residual over its standard deviation; NaN for a critical reading. `variance` is that of the estimate,
/// which an excluded reading's own error is independent of.
inline double normalized_residual(double residual, double sigma, double variance, bool excluded) {
  if (excluded) return residual / std::sqrt(sigma * sigma + variance);
  const double redundancy = 1 - variance / (sigma * sigma);
  return redundancy > kCriticalRedundancy ? residual / (sigma * std::sqrt(redundancy)) : kNaN;
}

/// Braunstein's (2016) statistics of one reading, from its residual r / sigma and its redundancy 1 - K.
struct Residual {
  double whitened = kNaN;
  double redundancy = kNaN;

  [[nodiscard]] bool is_critical() const { return !(redundancy > kCriticalRedundancy); }

  /// rN, which is also the composed measurement error in sigmas, CME / sigma.
  [[nodiscard]] double normalized() const { return is_critical() ? kNaN : whitened / std::sqrt(redundancy); }

  /// The estimate of the reading's error in sigmas: b-hat with its sign, and the composed normalised error
  /// CNE.
  [[nodiscard]] double error() const { return is_critical() ? kNaN : whitened / redundancy; }

  [[nodiscard]] double innovation_index() const {
    return is_critical() ? 0 : std::sqrt(redundancy / (1 - redundancy));
  }
};

/// A row's value less its estimate; NaN without a value.
inline double misfit(const AreaState& area, int row) {
  const Observations& observations = area.observations();
  const double estimate = area.estimate().readings[row];
  if (row >= area.model().readings) return observations.rows()[row].value - estimate;
  return residual(area.model().channels[ChannelIndex(row)].quantity, observations.samples()[row].value,
                  estimate);
}

inline LegIndex leg_of(const AreaModel& model, int row) {
  return LegIndex((row - model.readings) / 2);
}

/// Whether the row is a reading or a pseudo-measurement that counts, and not one that only steadies the
/// solve.
inline bool is_testable(const AreaState& area, int row) {
  const Observations& observations = area.observations();
  if (observations.rows()[row].weight == 0) return false;
  if (row < area.model().readings) return true;
  const LegIndex leg = leg_of(area.model(), row);
  return observations.has_supply(leg) && !observations.is_anchored(leg) && !observations.is_steadying(row);
}

inline bool has_converged(const AreaState& area) {
  return area.estimate().outcome.status != Status::not_converged;
}

/// Of a row with a weight, after the statistics.
inline Residual residual_of(const AreaState& area, int row) {
  const double weight = area.observations().rows()[row].weight;
  return {weight * misfit(area, row), 1 - area.estimate().variances[row] * weight * weight};
}

/// Of a reading with a value, in the estimate or excluded from it, after the statistics.
inline double normalized_residual(const AreaState& area, int channel) {
  return normalized_residual(misfit(area, channel), area.observations().samples()[channel].sigma,
                             area.estimate().variances[channel], area.observations().is_excluded(channel));
}

}  // namespace mase::inline estimation
