#include "diagnosis/bad_data/lasting_residuals.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "estimation/residuals.hpp"

namespace mase::inline bad_data {

void LastingResiduals::add(Estimator& estimator, const Detection& detection, double threshold) {
  runs_.resize(estimator.areas().size());
  for (int a = 0; a < std::ssize(runs_); ++a) {
    const AreaState& area = estimator.areas()[a];
    std::map<int, int> earlier = std::exchange(runs_[a], {});
    if (!(detection.areas[a].largest > threshold)) continue;
    for (int row = 0; row < area.model().readings; ++row) {
      const double residual = is_testable(area, row) ? residual_of(area, row).normalized() : 0;
      if (!(std::abs(residual) > threshold)) continue;
      const int sign = residual > 0 ? 1 : -1;
      runs_[a][row] = sign * std::clamp(sign * earlier[row] + 1, 1, kSnapshots);
    }
  }
}

bool LastingResiduals::has(int place, int row) const {
  const auto run = runs_[place].find(row);
  return run != runs_[place].end() && std::abs(run->second) == kSnapshots;
}

ModelFit LastingResiduals::standing_verdict(int place) const {
  const auto has_stayed = [](const auto& run) { return std::abs(run.second) > 1; };
  const bool stands = !verdicts_.empty() && std::ranges::any_of(runs_[place], has_stayed);
  return stands ? verdicts_[place] : ModelFit::untested;
}

}  // namespace mase::inline bad_data
