#pragma once

#include <span>
#include <string>
#include <vector>

#include "measurement/readings.hpp"

namespace mase::inline losses {

/// An hour or a phase is named if it has this share of the largest one's power.
inline constexpr double kNamedShare = 0.3;

/// Sorts a series' snapshots into at most 24 bins, by their hour of the day or, if they have none, in turn.
class Clock {
 public:
  explicit Clock(std::span<const Timestamp> timestamps);

  [[nodiscard]] int bins() const { return static_cast<int>(hours_.size()); }
  [[nodiscard]] int bin_of(int snapshot) const { return bins_[snapshot]; }

  /// The number of snapshots times their usual spacing; NaN without one.
  [[nodiscard]] double covered_hours() const { return covered_hours_; }

  /// Such as "18-23" or "22-06 12-13"; "all" if every bin is marked, and nothing without times.
  [[nodiscard]] std::string describe(const std::vector<bool>& marked) const;

  /// The same of the bins that have a good share of the highest power.
  [[nodiscard]] std::string describe_peak(std::span<const double> watts) const;

 private:
  static constexpr int kHoursPerDay = 24;

  std::vector<int> hours_;  ///< Of each bin, rising.
  std::vector<int> bins_;
  bool timed_;
  double covered_hours_ = kNaN;
};

}  // namespace mase::inline losses
