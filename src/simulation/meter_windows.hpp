#pragma once

#include <deque>
#include <optional>
#include <span>
#include <vector>

#include "simulation/flaws.hpp"

namespace mase::inline simulation {

/// The time that a reading covers, in steps. With K steps an interval, that of snapshot s ends at
/// (s + 1) K - lead, and the load flow of step j holds from j to j + 1.
struct MeterWindow {
  double width = 1;  ///< K for a mean, and 1 for the value of an instant.
  double lead = 0;   ///< By which the meter's clock is fast.
};

/// Turns the values of the steps into those of the snapshots. It holds only the snapshots that some clock has
/// begun and another has not ended.
class MeterWindows {
 public:
  MeterWindows(Cadence cadence, std::vector<MeterWindow> windows);

  /// The next step: a value for each window.
  void add(std::span<const double> values);

  /// The next snapshot, once all its windows have ended: the mean over what the series has of each window, or
  /// NaN if it has nothing.
  std::optional<std::vector<double>> take();

 private:
  struct Sum {
    double integral = 0;
    double width = 0;
  };

  std::vector<Sum>& sums_of(int snapshot);

  Cadence cadence_;
  std::vector<MeterWindow> windows_;
  double longest_lag_ = 0;
  std::deque<std::vector<Sum>> open_;  ///< From snapshot `taken_` on.
  int added_ = 0;
  int taken_ = 0;
};

}  // namespace mase::inline simulation
