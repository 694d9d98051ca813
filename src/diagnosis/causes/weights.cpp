#include <algorithm>
#include <cmath>
#include <map>

#include "diagnosis/causes/noise.hpp"
#include "support/median.hpp"

namespace mase::inline causes {
namespace {

/// A variance stands out beyond this many times its median.
constexpr double kPeak = 4;

double usual_of(const NoiseSource& source, std::span<const int> snapshots) {
  std::vector<double> variances;
  for (const int t : snapshots) variances.push_back(source.variances[t]);
  const auto middle = variances.begin() + std::ssize(variances) / 2;
  std::ranges::nth_element(variances, middle);
  const double limit = kPeak * *middle;
  for (double& variance : variances) variance = variance > limit ? kNaN : variance;
  return mean_of(variances);
}

Dense gathered(const Dense& columns, std::span<const int> which) {
  Dense some(columns.rows(), 0);
  for (const int column : which) std::ranges::copy(columns.column(column), some.add_column().begin());
  return some;
}

}  // namespace

std::vector<double> combined(const Dense& columns, const Direction& direction) {
  std::vector<double> sum(columns.rows());
  for (const auto& [column, factor] : direction) add_multiple(sum, factor, columns.column(column));
  return sum;
}

/// One class of hours. B has the sources' directions as columns.
struct Weights::ClassWork {
  Dense directions;
  Dense inverse;              ///< W without anything that stands out.
  Dense weighed;              ///< W B.
  std::vector<double> own{};  ///< The diagonal of B^T W B.
  Dense lost{};  ///< The sum over the snapshots of W B M, where each one's W is less W B M B^T W.

  /// Turns W r into the snapshot's own, given M = (1 / extras + B^T W B)^-1.
  Dense add_extras(std::vector<Extra>& extras, std::span<double> multipliers) const {
    std::vector<int> which;
    for (const Extra& extra : extras) which.push_back(extra.source);
    const Dense b = gathered(directions, which), wb = gathered(weighed, which);
    Dense normal = inner_products(b, wb);
    for (int k = 0; k < normal.rows(); ++k) normal(k, k) += 1 / extras[k].variance;
    const Dense m = positive_inverse(normal);
    Dense wbm = product(wb, m);
    std::vector<double> seen;
    for (int k = 0; k < normal.rows(); ++k) {
      seen.push_back(dot(b.column(k), multipliers));
      extras[k].weight = (1 - m(k, k) / extras[k].variance) / extras[k].variance;
    }
    for (int k = 0; k < normal.rows(); ++k) add_multiple(multipliers, -seen[k], wbm.column(k));
    return wbm;
  }

  /// The source that explains most of a gross error, if there is one, with the variance that covers it.
  [[nodiscard]] std::optional<Extra> find_outlier(std::span<const double> multipliers,
                                                  std::span<const double> limits) const {
    std::optional<Extra> worst;
    double largest = 0;
    for (int s = 0; s < directions.columns(); ++s) {
      const double seen = s < directions.rows() ? multipliers[s] : dot(directions.column(s), multipliers);
      const double score = own[s] > 0 ? seen * seen / own[s] : 0;
      if (score <= std::max(limits[s], largest)) continue;
      largest = score;
      worst = Extra{s, score / own[s]};
    }
    return worst;
  }
};

Weights::Weights(const ZonePass& pass, const ZoneFlow& flow, std::span<const NoiseSource> sources)
    : flow_(&flow), sources_(sources), class_of_(hour_classes(pass.zone.hours)), extras_(pass.snapshots()) {
  classes_.resize(std::ranges::max(class_of_) + 1);
  for (int t = 0; t < pass.snapshots(); ++t) {
    if (flow.is_usable(t)) classes_[class_of_[t]].push_back(t);
  }
  usual_ = Dense(static_cast<int>(sources.size()), static_cast<int>(classes_.size()));
  weighed_.assign(classes_.size(), Dense(flow.directions().rows(), flow.directions().columns()));
  Dense multipliers(flow.mismatches().rows(), pass.snapshots());
  for (int c = 0; c < std::ssize(classes_); ++c) {
    if (!classes_[c].empty()) weigh_class(c, multipliers);
  }
  projections_ = inner_products(multipliers, flow.directions());
}

void Weights::weigh_class(int hour_class, Dense& multipliers) {
  constexpr double kOutlier = 30;  // The square of a score, against that of the source's usual ones.
  constexpr int kMostOutliers = 4;
  const std::vector<int>& snapshots = classes_[hour_class];
  const int rows = multipliers.rows(), count = static_cast<int>(sources_.size());
  ClassWork work{Dense(rows, count)};
  Dense roots(rows, 0);
  for (int s = 0; s < count; ++s) {
    usual_(s, hour_class) = usual_of(sources_[s], snapshots);
    std::ranges::copy(combined(flow_->directions(), sources_[s].direction),
                      work.directions.column(s).begin());
    if (s >= rows)
      add_multiple(roots.add_column(), std::sqrt(usual_(s, hour_class)), work.directions.column(s));
  }
  Dense covariance = covariance_of(roots);
  for (int row = 0; row < rows; ++row) covariance(row, row) += usual_(row, hour_class);
  work.inverse = positive_inverse(covariance);
  work.weighed = product(work.inverse, work.directions);
  work.lost = Dense(rows, count);

  const Dense plain = product(work.inverse, gathered(flow_->mismatches(), snapshots));
  const Dense seen = inner_products(plain, work.directions);
  std::vector<double> limits;
  for (int s = 0; s < count; ++s) {
    work.own.push_back(dot(work.directions.column(s), work.weighed.column(s)));
    std::vector<double> scores;
    for (const double value : seen.column(s)) scores.push_back(value * value / work.own[s]);
    limits.push_back(kOutlier * std::max(1.0, 2.2 * median(std::move(scores))));  // A chi-square's is 0.455.
  }
  for (int k = 0; k < std::ssize(snapshots); ++k) {
    const int t = snapshots[k];
    std::vector<Extra>& extras = extras_[t];
    for (int s = 0; s < count; ++s) {
      const double gap = sources_[s].gaps.empty() ? 0 : sources_[s].gaps[t];
      const double peak = sources_[s].variances[t] - usual_(s, hour_class);
      const double extra = gap + (peak > (kPeak - 1) * usual_(s, hour_class) ? peak : 0);
      if (extra * work.own[s] > 0.5) extras.push_back({s, extra});
    }
    Dense wbm;
    for (int outliers = 0;; ++outliers) {
      std::ranges::copy(plain.column(k), multipliers.column(t).begin());
      wbm = work.add_extras(extras, multipliers.column(t));
      const std::optional<Extra> outlier = work.find_outlier(multipliers.column(t), limits);
      if (!outlier || outliers == kMostOutliers) break;
      const auto known = std::ranges::find(extras, outlier->source, &Extra::source);
      if (known == extras.end()) {
        extras.push_back(*outlier);
      } else {
        known->variance += outlier->variance;
      }
    }
    for (int e = 0; e < wbm.columns(); ++e)
      add_multiple(work.lost.column(extras[e].source), 1, wbm.column(e));
  }
  add_multiple(work.inverse.all(), -1 / double(snapshots.size()),
               product(work.lost, transposed(work.weighed)).all());
  weighed_[hour_class] = product(work.inverse, flow_->directions());
}

TimeSeries Weights::estimate(int source) const {
  TimeSeries values = combined(projections_, sources_[source].direction);
  for (int t = 0; t < std::ssize(values); ++t) {
    const auto extra = std::ranges::find(extras_[t], source, &Extra::source);
    values[t] *= usual_variance(source, t) + (extra == extras_[t].end() ? 0 : extra->variance);
  }
  return values;
}

// At the most likely variances, the sum of v (b^T W r)^2 equals that of v b^T W b, which counts the degrees
// of freedom that the source has taken. Their ratio is the factor for the next pass (MacKay, Neural
// Computation 4, 1992). A source with few degrees of freedom stays near its pool, and a pool near the first
// guess.
void Weights::learn(Explanation& amounts) const {
  constexpr double kPriorDegrees = 10, kMostStep = 4.6;
  struct Sums {
    double squares = 0;
    double degrees = 0;
    int pool = 0;
  };
  std::vector<std::vector<std::pair<int, double>>> standing_out(sources_.size());
  for (int t = 0; t < std::ssize(extras_); ++t) {
    for (const Extra& extra : extras_[t]) standing_out[extra.source].emplace_back(t, extra.weight);
  }
  std::map<Cause, Sums> own;
  for (int s = 0; s < std::ssize(sources_); ++s) {
    const NoiseSource& source = sources_[s];
    if (!source.is_learnt) continue;
    Sums& sums = own[source.cause];
    sums.pool = source.pool;
    TimeSeries seen = combined(projections_, source.direction);
    for (const auto& [t, weight] : standing_out[s]) {
      seen[t] = 0;
      sums.degrees -= usual_variance(s, t) * weight;
    }
    const std::vector<double> b = combined(flow_->directions(), source.direction);
    for (int c = 0; c < std::ssize(classes_); ++c) {
      sums.degrees +=
          usual_(s, c) * double(classes_[c].size()) * dot(b, combined(weighed_[c], source.direction));
      for (const int t : classes_[c]) sums.squares += usual_(s, c) * seen[t] * seen[t];
    }
  }
  std::map<Cause, Sums> pools;
  for (const auto& [cause, sums] : own) {
    if (!(sums.degrees > 1e-9)) continue;
    // No single source may move its pool much, since it may be the one at fault.
    const double weight = kPriorDegrees * sums.degrees / (sums.degrees + kPriorDegrees);
    Sums& pool = pools[{Fault::pooled, static_cast<int>(cause.fault), sums.pool}];
    pool.squares += weight * std::min(sums.squares / sums.degrees * std::exp(amounts[cause]), 10.0);
    pool.degrees += weight;
  }
  std::map<Cause, double> steps;
  for (const auto& [pool, sums] : pools) {
    constexpr double kPull = 0.2;
    const double ratio = std::log(std::max(sums.squares / sums.degrees, 1e-2));
    steps[pool] = (sums.degrees * ratio - kPull * amounts[pool]) / (sums.degrees + kPull);
    amounts.set(pool, std::max(amounts[pool] + steps[pool], -14.0));
  }
  for (const auto& [cause, sums] : own) {
    if (!(sums.degrees > 1e-9)) continue;
    const double step = steps[{Fault::pooled, static_cast<int>(cause.fault), sums.pool}];
    const double wanted = std::log((sums.squares * std::exp(amounts[cause] - step) + kPriorDegrees) /
                                   (sums.degrees + kPriorDegrees));
    amounts.set(cause, std::min(wanted, amounts[cause] + kMostStep));
  }
}

}  // namespace mase::inline causes
