#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "diagnosis/causes/noise.hpp"
#include "support/median.hpp"

namespace mase::inline causes {
namespace {

/// A variance stands out beyond this many times its median.
constexpr double kPeak = 4;

double usual_of(const NoiseSource& source, std::span<const int> snapshots) {
  std::vector<double> variances;
  for (const int t : snapshots) variances.push_back(source.variances[t]);
  const double limit = kPeak * median(variances);
  for (double& variance : variances) variance = variance > limit ? kNaN : variance;
  return mean_of(variances);
}

Dense gathered(const Dense& columns, std::span<const int> which) {
  Dense some(columns.rows(), static_cast<int>(which.size()));
  for (int k = 0; k < some.columns(); ++k)
    std::ranges::copy(columns.column(which[k]), some.column(k).begin());
  return some;
}

/// The first directions are the identity, which needs no product.
Dense times_directions(const Dense& a, const Dense& directions) {
  const int rows = directions.rows();
  const Dense rest = product(a, block_of(directions, 0, rows, rows, directions.columns() - rows));
  Dense all(a.rows(), directions.columns());
  std::ranges::copy(rest.all(), std::ranges::copy(a.all(), all.all().begin()).out);
  return all;
}

Dense projected(const Dense& multipliers, const Dense& directions) {
  return times_directions(transposed(multipliers), directions);
}

}  // namespace

void add_direction(std::span<double> sum, const Dense& columns, const Direction& direction) {
  for (const auto& [column, factor] : direction) add_multiple(sum, factor, columns.column(column));
}

std::vector<double> combined(const Dense& columns, const Direction& direction) {
  std::vector<double> sum(columns.rows());
  add_direction(sum, columns, direction);
  return sum;
}

/// One class of hours. B has the sources' directions as columns; the first are the checks' own.
struct Weights::ClassWork {
  Dense directions;
  Dense inverse{};               ///< W without anything that stands out.
  Dense weighed{};               ///< W B.
  std::vector<double> own{};     ///< The diagonal of B^T W B.
  std::vector<double> limits{};  ///< Of the square of an outlier's score.

  [[nodiscard]] double along(int source, std::span<const double> column) const {
    return source < directions.rows() ? column[source] : dot(directions.column(source), column);
  }

  /// The snapshot's own W is less W B M B^T W, with M = (1 / extras + B^T W B)^-1. This turns W r into its
  /// own, and returns M.
  Dense add_extras(std::vector<Extra>& extras, std::span<double> multipliers) const {
    const int count = static_cast<int>(extras.size());
    Dense normal(count, count);
    std::vector<double> seen;
    for (int k = 0; k < count; ++k) {
      for (int l = k; l < count; ++l)
        normal(l, k) = along(extras[k].source, weighed.column(extras[l].source));
      normal(k, k) += 1 / extras[k].variance;
      seen.push_back(along(extras[k].source, multipliers));
    }
    Dense m = positive_inverse(normal);
    for (int k = 0; k < count; ++k) {
      extras[k].weight = (1 - m(k, k) / extras[k].variance) / extras[k].variance;
      add_multiple(multipliers, -dot(m.column(k), seen), weighed.column(extras[k].source));
    }
    return m;
  }

  /// If a gross error is left, gives the source that explains most of it the variance to cover it.
  bool add_outlier(std::span<const double> multipliers, std::span<const int> suspects,
                   std::vector<Extra>& extras) const {
    Extra worst{-1};
    double largest = 0;
    for (const int s : suspects) {
      const double score = std::pow(along(s, multipliers), 2) / own[s];
      if (score <= std::max(limits[s], largest)) continue;
      largest = score;
      worst = {s, score / own[s]};
    }
    if (worst.source < 0) return false;
    const auto known = std::ranges::find(extras, worst.source, &Extra::source);
    (known == extras.end() ? extras.emplace_back(Extra{worst.source}) : *known).variance += worst.variance;
    return true;
  }
};

Weights::Weights(const ZonePass& pass, const ZoneFlow& flow, std::span<const NoiseSource> sources)
    : flow_(&flow), sources_(sources), class_of_(hour_classes(pass)), extras_(pass.snapshots()) {
  classes_.resize(std::ranges::max(class_of_) + 1);
  for (int t = 0; t < pass.snapshots(); ++t) {
    if (flow.is_usable(t)) classes_[class_of_[t]].push_back(t);
  }
  usual_ = Dense(static_cast<int>(sources.size()), static_cast<int>(classes_.size()));
  weighed_.resize(classes_.size());
  Dense multipliers(flow.mismatches().rows(), pass.snapshots());
  for (int c = 0; c < std::ssize(classes_); ++c) {
    if (classes_[c].empty()) weighed_[c] = Dense(flow.directions().rows(), flow.directions().columns());
    if (!classes_[c].empty()) weigh_class(c, pass.is_large() && classes_[c].size() > 90 ? 3 : 1, multipliers);
  }
  projections_ = projected(multipliers, flow.directions());
}

Weights::ClassWork Weights::invert(int hour_class) {
  const int rows = flow_->directions().rows(), count = static_cast<int>(sources_.size());
  ClassWork work{Dense(rows, count)};
  Dense roots(rows, count - rows);
  for (int s = 0; s < count; ++s) {
    usual_(s, hour_class) = usual_of(sources_[s], classes_[hour_class]);
    add_direction(work.directions.column(s), flow_->directions(), sources_[s].direction);
    if (s >= rows)
      add_multiple(roots.column(s - rows), std::sqrt(usual_(s, hour_class)), work.directions.column(s));
  }
  Dense covariance = covariance_of(roots);
  for (int row = 0; row < rows; ++row) covariance(row, row) += usual_(row, hour_class);
  work.inverse = positive_inverse(covariance);
  const Dense weighed = times_directions(work.inverse, flow_->directions());
  work.weighed = Dense(rows, count);
  for (int s = 0; s < count; ++s) {
    add_direction(work.weighed.column(s), weighed, sources_[s].direction);
    work.own.push_back(work.along(s, work.weighed.column(s)));
  }
  return work;
}

std::vector<Weights::Extra> Weights::standing_out(const ClassWork& work, int snapshot) const {
  std::vector<Extra> extras;
  for (int s = 0; s < std::ssize(sources_); ++s) {
    const double gap = sources_[s].gaps.empty() ? 0 : sources_[s].gaps[snapshot];
    const double usual = usual_variance(s, snapshot), variance = sources_[s].variances[snapshot];
    const double extra = gap + (variance > kPeak * usual ? variance - usual : 0);
    if (extra * work.own[s] > 1) extras.push_back({s, extra});
  }
  return extras;
}

void Weights::weigh_class(int hour_class, int stride, Dense& multipliers) {
  constexpr double kOutlier = 30;  // The square of a score, against that of the source's usual ones.
  constexpr int kMostOutliers = 4;
  const std::vector<int>& snapshots = classes_[hour_class];
  ClassWork work = invert(hour_class);
  const Dense plain = product(work.inverse, gathered(flow_->mismatches(), snapshots));
  const Dense seen = projected(plain, flow_->directions());
  std::vector<std::vector<int>> suspects(snapshots.size());
  for (int s = 0; s < std::ssize(sources_); ++s) {
    std::vector<double> scores = combined(seen, sources_[s].direction);
    for (double& score : scores) score = work.own[s] > 0 ? score * score / work.own[s] : 0;
    work.limits.push_back(kOutlier * std::max(1.0, median(scores) / 0.455));  // The median of a chi-square.
    for (std::size_t k = 0; k < scores.size(); ++k) {
      if (scores[k] > work.limits[s]) suspects[k].push_back(s);
    }
  }
  Dense lost(plain.rows(), static_cast<int>(sources_.size()));  // The sum of W B M.
  std::set<int> losing;
  for (int k = 0; k < std::ssize(snapshots); ++k) {
    const std::span<double> own = multipliers.column(snapshots[k]);
    std::vector<Extra>& extras = extras_[snapshots[k]] = standing_out(work, snapshots[k]);
    Dense m;
    int outliers = 0;
    do {
      std::ranges::copy(plain.column(k), own.begin());
      m = work.add_extras(extras, own);
    } while (outliers++ < kMostOutliers && work.add_outlier(own, suspects[k], extras));
    if (k % stride != 0) continue;
    std::vector<int> which;
    for (const Extra& extra : extras) which.push_back(extra.source);
    const Dense wbm = product(gathered(work.weighed, which), m);
    for (int e = 0; e < wbm.columns(); ++e) add_multiple(lost.column(which[e]), 1, wbm.column(e));
    losing.insert(which.begin(), which.end());
  }
  const std::vector<int> which(losing.begin(), losing.end());
  const auto sampled = (std::ssize(snapshots) + stride - 1) / stride;
  add_multiple(work.inverse.all(), -1 / double(sampled),
               product(gathered(lost, which), transposed(gathered(work.weighed, which))).all());
  weighed_[hour_class] = times_directions(work.inverse, flow_->directions());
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
  std::vector<std::vector<std::pair<int, double>>> apart(sources_.size());
  for (int t = 0; t < std::ssize(extras_); ++t) {
    for (const Extra& extra : extras_[t]) apart[extra.source].emplace_back(t, extra.weight);
  }
  std::map<Cause, Sums> own;
  for (int s = 0; s < std::ssize(sources_); ++s) {
    const NoiseSource& source = sources_[s];
    if (!source.is_learnt) continue;
    Sums& sums = own[source.cause];
    sums.pool = source.pool;
    TimeSeries seen = combined(projections_, source.direction);
    for (const auto& [t, weight] : apart[s]) {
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
