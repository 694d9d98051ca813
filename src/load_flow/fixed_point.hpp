#pragma once

#include <deque>
#include <span>
#include <vector>

#include "support/numbers.hpp"

namespace mase::inline load_flow {

/// Seeks u = g(u) from values of g alone, by Anderson's acceleration.
///
/// With r = g(u) - u, and the last few changes of u and of r as the columns of dU and dR, the weights w that
/// make |r - dR w| least give the step
///
///     -dU w + (r - dR w) / 2.
///
/// On a linear problem that is a secant method, and so copes with loop gains far above 1, where a plain
/// iteration swings. A curve with a dead band and saturation is not linear: a step may leap over its steep
/// part and back. So the steps are bounded, by half of the last one that overshot.
class FixedPointSearch {
 public:
  /// The next u, given the residual g(u) - u at this one.
  std::vector<double> next(std::span<const double> u, std::span<const double> residual);

 private:
  struct Trial {
    std::vector<double> u;
    std::vector<double> residual;
  };

  [[nodiscard]] std::vector<double> accelerated_step() const;

  std::deque<Trial> trials_;
  double last_step_ = 0;  ///< This and the bound are on the largest entry.
  double bound_ = kInfinity;
};

}  // namespace mase::inline load_flow
