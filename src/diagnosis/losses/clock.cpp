#include "diagnosis/losses/clock.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

namespace mase::inline losses {
Clock::Clock(std::span<const Timestamp> timestamps)
    : timed_(std::ranges::none_of(timestamps,
                                  [](const Timestamp& timestamp) { return std::isnan(timestamp.hour); })) {
  std::vector<double> gaps;
  for (int t = 0; t < std::ssize(timestamps); ++t) {
    const double hour = timed_ ? std::floor(timestamps[t].hour + 1e-6) : t;
    bins_.push_back(static_cast<int>(hour - kHoursPerDay * std::floor(hour / kHoursPerDay)));
    if (t > 0 && timestamps[t].hour > timestamps[t - 1].hour)
      gaps.push_back(timestamps[t].hour - timestamps[t - 1].hour);
  }
  hours_ = bins_;
  std::ranges::sort(hours_);
  hours_.erase(std::unique(hours_.begin(), hours_.end()), hours_.end());
  for (int& bin : bins_) bin = static_cast<int>(std::ranges::find(hours_, bin) - hours_.begin());
  std::ranges::sort(gaps);
  if (!gaps.empty()) covered_hours_ = gaps[(gaps.size() - 1) / 2] * static_cast<double>(timestamps.size());
}

std::string Clock::describe(const std::vector<bool>& marked) const {
  if (!timed_) return "";
  if (bins() > 1 && std::ranges::count(marked, true) == bins()) return "all";
  std::vector<bool> on(kHoursPerDay);
  for (int b = 0; b < bins(); ++b) on[hours_[b]] = marked[b];
  std::vector<std::string> spans;
  for (int from = 0; from < kHoursPerDay; ++from) {
    if (!on[from] || on[(from + kHoursPerDay - 1) % kHoursPerDay]) continue;
    int until = from;
    while (on[until % kHoursPerDay]) ++until;
    spans.push_back(fmt::format("{:02}-{:02}", from, until > kHoursPerDay ? until - kHoursPerDay : until));
  }
  return fmt::format("{}", fmt::join(spans, " "));
}

std::string Clock::describe_peak(std::span<const double> watts) const {
  std::vector<bool> marked;
  for (const double value : watts) marked.push_back(value >= kNamedShare * std::ranges::max(watts));
  return describe(marked);
}

}  // namespace mase::inline losses
