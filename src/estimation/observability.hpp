#pragma once

#include <functional>

#include "estimation/estimator.hpp"

// Without pseudo-measurements, observability is judged by variances rather than by pivots. Each unread leg
// gets a prior a million times its size, and each source one of a thousand per unit. What the readings
// determine hardly notices those priors, however ill-conditioned the problem; what they do not determine
// inherits them.
//
// Angles are counted from the sources' EMFs, and an unknown current through a source's impedance would hide
// them all. So the probe is repeated with the reference moved to a bus whose voltage is read and yet is
// unobservable. What that shows is an observable island (Monticelli and Wu, IEEE Trans. Power Apparatus and
// Systems 104, 1985).

namespace mase::inline estimation {

/// Undoes judge_observability().
void forget_observability(AreaState& area);

enum class Observability : std::uint8_t {
  whole,
  partial,
  by_islands,  ///< Some angles are known only against others of their observable island.
};

/// Marks the unobservable nodes and anchors the unobservable legs. `probe` gives the statistics of
/// Weighting::probe. All ranks call it together.
Observability judge_observability(Estimator& estimator, const std::function<void()>& probe);

/// After the statistics of the anchored estimate: the degrees of freedom that counting rows gave to the
/// anchors, but which they do not have as readings.
double anchors_redundancy(const AreaState& area);

}  // namespace mase::inline estimation
