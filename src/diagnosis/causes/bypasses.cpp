#include "diagnosis/causes/bypasses.hpp"

#include <algorithm>
#include <cmath>

#include "diagnosis/causes/candidates.hpp"
#include "diagnosis/causes/exports.hpp"
#include "diagnosis/causes/scoring.hpp"

namespace mase::inline causes {
namespace {

// For each onset, the fall in J is b^2 / G, with sums from there to the end. The meters' gains take up what
// lasts, so the signature's weighted mean over the whole series is taken out of both.
TimeSeries falls_by_onset(const ZonePass& pass, const ZoneFlow& flow, const Weights& weights,
                          const Unknown& bypass) {
  const Demand& demand =
      *std::ranges::lower_bound(pass.demands, DeviceIndex(bypass.cause.target), {}, &Demand::device);
  const int count = pass.snapshots();
  Direction direction;
  for (const Term& term : bypass.terms) {
    const double share = mean_of(term.series) /
                         std::max(std::abs(mean_of(demand.watts)) * (count - bypass.onset) / count, 1e-9);
    for (const auto& [column, factor] : term.direction) direction.push_back({column, factor * share});
  }
  TimeSeries seen = combined(weights.projections(), direction), weight(count);
  const std::vector<double> column = combined(flow.directions(), direction);
  double all_weights = 1e-300, all_seen = 0;
  for (int c = 0; c < std::ssize(weights.classes()); ++c) {
    const double own = dot(column, combined(weights.weighed(c), direction));
    for (const int t : weights.classes()[c]) {
      if (t >= bypass.onset) seen[t] += pass.amounts[bypass.cause] * own * demand.watts[t];
      all_weights += weight[t] = own;
      all_seen += seen[t];
    }
  }
  TimeSeries falls(count);
  double b = 0, g = 0, mean = 0;
  for (int t = count - 1; t >= 0; --t) {
    b += demand.watts[t] * (seen[t] - weight[t] * all_seen / all_weights);
    g += weight[t] * demand.watts[t] * demand.watts[t];
    mean += weight[t] * demand.watts[t];
    falls[t] = b > 0 ? b * b / (g - mean * mean / all_weights + 1e-3 * g) : 0;
  }
  return falls;
}

/// What is left of the series without its daily course.
TimeSeries own_swings(const TimeSeries& series, const std::vector<TimeSeries>& waves) {
  Dense columns(static_cast<int>(series.size()), 0);
  for (const TimeSeries& wave : waves) std::ranges::copy(wave, columns.add_column().begin());
  std::ranges::copy(series, columns.add_column().begin());
  for (int k = 0; k < std::ssize(waves); ++k) {
    const TimeSeries wave(columns.column(k).begin(), columns.column(k).end());
    if (dot(wave, wave) > 1e-6 * dot(waves[k], waves[k])) project_out(columns, wave);
  }
  const auto left = columns.column(columns.columns() - 1);
  return {left.begin(), left.end()};
}

}  // namespace

std::map<Cause, double> test_bypasses(const ZonePass& pass, const ZoneFlow& flow, const Weights& weights,
                                      std::span<const Unknown> unknowns, double dispersion) {
  const std::vector<TimeSeries> waves = daily_waves(pass.zone.hours);
  std::map<Cause, double> rises;
  for (const Unknown& bypass : unknowns) {
    const double amount = pass.amounts[bypass.cause];
    if (bypass.cause.fault != Fault::bypass || amount == 0) continue;
    std::vector<Term> terms = bypass.terms;
    const bool exports = pass.amounts[{Fault::generation, bypass.cause.target}] != 0;
    for (Term& term : terms) {
      term.series = own_swings(term.series, waves);
      // By day, an export that the meter does not count follows it too.
      for (int t = 0; exports && t < pass.snapshots(); ++t)
        term.series[t] *= is_daylight(pass.zone.hours[t]) ? 0 : 1;
    }
    const auto [correlations, sizes] = evidence_by_snapshot(flow, weights, terms, dispersion);
    rises[bypass.cause] = amount * (2 * mean_of(correlations) + amount * mean_of(sizes)) * pass.snapshots();
  }
  return rises;
}

bool date_bypasses(const ZonePass& pass, const ZoneFlow& flow, const Weights& weights,
                   std::span<Unknown> unknowns, Explanation& amounts) {
  constexpr int kLeastSnapshots = 12;  // On either side of an onset.
  constexpr double kLeastMove = 4;     // In J.
  if (pass.snapshots() <= 2 * kLeastSnapshots) return false;
  const double price = 2 * std::log(pass.snapshots());
  bool has_moved = false;
  for (Unknown& unknown : unknowns) {
    if (unknown.cause.fault != Fault::bypass) continue;
    TimeSeries falls = falls_by_onset(pass, flow, weights, unknown);
    falls.front() += price;
    const auto late = std::max_element(falls.begin() + kLeastSnapshots, falls.end() - kLeastSnapshots);
    const int best = *late > falls.front() ? static_cast<int>(late - falls.begin()) : 0;
    const Cause onset{Fault::onset, unknown.cause.target};
    if (pass.amounts[unknown.cause] == 0) {
      begin_at(unknown, best);
      amounts.set(onset, best);
    } else if (falls[best] > falls[unknown.onset] + kLeastMove) {
      amounts.set(onset, best);
      has_moved = true;
    }
  }
  return has_moved;
}

}  // namespace mase::inline causes
