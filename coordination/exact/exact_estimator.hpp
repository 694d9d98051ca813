#pragma once

#include "scheme.hpp"

namespace mase::inline exact {

/// The centralised optimum, with no reading leaving its area. In each Gauss-Newton iteration an area reduces
/// its problem to a triangle and a gradient on its boundary and sends them up; the boundary's step comes down
/// again, and the area recovers its interior.
class ExactEstimator final : public Scheme {
 public:
  using Scheme::Scheme;

  Outcome solve(const SolveOptions& options) override { return solve_by_rounds(options); }
  void compute_statistics() override { compute_statistics_by_rounds(); }
};

}  // namespace mase::inline exact
