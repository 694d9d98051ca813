#include "diagnosis/causes/exports.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "support/median.hpp"

// A meter that counts no export stands still while the sun gives more than the house uses. So does that of a
// house that is empty by day, or whose use is below the meter's step. What tells them apart is that panels
// stop the meter in nearly every interval, unless the house is a large one.

namespace mase::inline causes {
namespace {

constexpr int kDawn = 6, kDusk = 20, kFirstNoon = 10, kLastNoon = 14;

/// The logarithm of the odds that a meter stands still in some hours.
struct Stillness {
  Stillness(const TimeSeries& watts, double still) {
    const auto stills =
        static_cast<double>(std::ranges::count_if(watts, [&](double w) { return w <= still; }));
    const double runs = static_cast<double>(watts.size()) - stills;
    share = stills / (stills + runs);
    log_odds = std::log((stills + 0.5) / (runs + 0.5));
  }

  double share;
  double log_odds;
};

// Both laws are of the log odds, from house to house. That of habits is Student's, since some houses are
// empty by day.
double export_evidence(const Stillness& noon, const Stillness& night, double own_watts) {
  constexpr double kCoveredWatts =
      900;  // A house of this mean use is covered by usual panels in a third of the noons.
  constexpr double kPanelsSpread = 0.9, kHabitsSpread = 0.8, kHabitsDegrees = 3;
  const double covered = std::clamp(std::exp(-own_watts / kCoveredWatts), 0.1, 0.97);
  // A meter that is stiller than panels alone would make it does not speak against them.
  const double from_panels = std::min(noon.log_odds - std::log(covered / (1 - covered)), 0.0) / kPanelsSpread;
  const double from_habits = std::max(noon.log_odds - night.log_odds, 0.0) / kHabitsSpread;
  return (kHabitsDegrees + 1) * std::log1p(from_habits * from_habits / kHabitsDegrees) -
         from_panels * from_panels;
}

/// From how much stiller than at night the meter is in each hour.
void fit_hours(const Demand& demand, const TimeSeries& hours, double still, double night_share,
               double noon_share, ExportHours& found) {
  TimeSeries stills;
  for (std::size_t t = 0; t < hours.size(); ++t)
    stills.push_back(demand.flows.front().gaps[t] > 0 ? kNaN : double(demand.watts[t] <= still));
  const std::vector<double> shares = hourly_means(stills, hours);
  double sum = 0, moment = 0;
  for (int bin = kDawn; bin < kDusk; ++bin) {
    const double excess = std::fmax(shares[bin] - night_share, 0.0);
    sum += excess;
    moment += excess * (bin + 0.25);
  }
  found.centre = moment / sum;
  found.width = std::clamp(sum / (noon_share - night_share), 4.0, 13.0);
}

}  // namespace

bool is_daylight(double hour) {
  return hour_bin(hour) >= kDawn && hour_bin(hour) < kDusk;
}

double ExportHours::share_at(double hour) const {
  const double off = (hour_of_day(hour) - centre) / width;
  return std::abs(off) < 0.5 ? std::cos(std::numbers::pi * off) : 0;
}

std::optional<ExportHours> find_export_hours(const Demand& demand, const TimeSeries& hours) {
  constexpr double kUsualWidth = 11, kLeastEvidence = -3, kClearEvidence = 9;
  constexpr std::size_t kLeastNoons = 8;
  TimeSeries night, noon;
  for (std::size_t t = 0; t < hours.size(); ++t) {
    const int bin = hour_bin(hours[t]);
    if (demand.flows.front().gaps[t] > 0 || std::isnan(hours[t])) continue;
    if (!is_daylight(hours[t])) night.push_back(demand.watts[t]);
    if (bin >= kFirstNoon && bin <= kLastNoon) noon.push_back(demand.watts[t]);
  }
  if (night.empty() || noon.size() < kLeastNoons) return {};
  ExportHours found{
      .device = demand.device, .width = kUsualWidth, .own_watts = std::max(mean_of(night), 0.0)};
  if (!demand.is_metered) return found;
  const double still = 0.05 * found.own_watts;
  const Stillness by_day(noon, still), by_night(night, still);
  found.evidence = export_evidence(by_day, by_night, found.own_watts);
  if (by_day.share == 0 || found.evidence < kLeastEvidence) return {};
  if (found.evidence < kClearEvidence) return found;
  fit_hours(demand, hours, still, by_night.share, by_day.share, found);
  found.counted = std::max(-median(noon), 0.0);
  return found;
}

}  // namespace mase::inline causes
