#include "simulation/meter_windows.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace mase::inline simulation {

MeterWindows::MeterWindows(Cadence cadence, std::vector<MeterWindow> windows)
    : cadence_(cadence), windows_(std::move(windows)) {
  for (const MeterWindow& window : windows_) longest_lag_ = std::max(longest_lag_, -window.lead);
}

std::vector<MeterWindows::Sum>& MeterWindows::sums_of(int snapshot) {
  while (taken_ + std::ssize(open_) <= snapshot) open_.emplace_back(windows_.size());
  return open_[snapshot - taken_];
}

void MeterWindows::add(std::span<const double> values) {
  constexpr double kRounding = 1e-9;
  const double step = added_++;
  for (std::size_t c = 0; c < windows_.size(); ++c) {
    const MeterWindow window = windows_[c];
    const auto first = static_cast<int>(std::floor((step + window.lead) / cadence_.steps));
    for (int s = std::max(first, taken_); s <= first + 1 && s < cadence_.snapshots; ++s) {
      const double end = (s + 1.0) * cadence_.steps - window.lead;
      const double overlap = std::min(end, step + 1) - std::max(end - window.width, step);
      if (overlap < kRounding) continue;
      Sum& sum = sums_of(s)[c];
      sum.integral += overlap * values[c];
      sum.width += overlap;
    }
  }
}

std::optional<std::vector<double>> MeterWindows::take() {
  const double needed =
      std::min<double>((taken_ + 1) * cadence_.steps + longest_lag_, cadence_.snapshots * cadence_.steps);
  if (taken_ == cadence_.snapshots || added_ < needed) return std::nullopt;
  std::vector<double> means;
  for (const Sum& sum : sums_of(taken_)) means.push_back(sum.width > 0 ? sum.integral / sum.width : kNaN);
  open_.pop_front();
  ++taken_;
  return means;
}

}  // namespace mase::inline simulation
