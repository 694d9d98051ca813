#include "diagnosis/causes/scoring.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <set>

namespace mase::inline causes {
namespace {

double correlate(const Unknown& unknown, const Dense& projections) {
  double sum = 0;
  for (const Term& term : unknown.terms) {
    for (const auto& [column, factor] : term.direction)
      sum += factor * dot(term.series, projections.column(column));
  }
  return sum;
}

double product_over(std::span<const int> snapshots, const TimeSeries& a, const TimeSeries& b) {
  double sum = 0;
  for (const int t : snapshots) sum += a[t] * b[t];
  return sum;
}

/// Keeps the `count` with the largest merits.
std::vector<int> best_of(std::vector<std::pair<double, int>> merits, std::size_t count) {
  std::ranges::stable_sort(merits, std::greater(), &std::pair<double, int>::first);
  std::vector<int> best;
  for (std::size_t k = 0; k < std::min(count, merits.size()); ++k) best.push_back(merits[k].second);
  return best;
}

}  // namespace

double prior_sigma(const Explanation& amounts, const Unknown& unknown) {
  const Fault fault = unknown.cause.fault;
  return prior_of(fault).sigma * unknown.unit *
         std::exp(amounts[{Fault::pooled, static_cast<int>(fault), unknown.pool}]);
}

Scoring::Scoring(const ZonePass& pass, const ZoneFlow& flow, const Weights& weights,
                 std::span<const Unknown> unknowns)
    : pass_(&pass), flow_(&flow), weights_(&weights), unknowns_(unknowns) {
  find_dispersion();
  for (const Unknown& unknown : unknowns)
    correlations_.push_back(correlate(unknown, weights.projections()) / dispersion_);
  screen();
}

// It is measured on the bypasses, of which nearly all are absent, and on their swings about their means.
void Scoring::find_dispersion() {
  constexpr int kRun = 8;
  constexpr double kPriorRuns = 20;
  double ratios = kPriorRuns, runs = kPriorRuns;
  const int count = pass_->snapshots() / kRun * kRun;
  for (const Unknown& unknown : unknowns_) {
    if (unknown.cause.fault != Fault::bypass || count < 4 * kRun) continue;
    const Term& term = unknown.terms.front();
    TimeSeries shares = combined(weights_->projections(), term.direction);
    const double mean = mean_of(term.series), offset = mean_of(shares);
    for (int t = 0; t < pass_->snapshots(); ++t) shares[t] = (shares[t] - offset) * (term.series[t] - mean);
    const double drift = mean_of(shares);
    double singles = 0, sums = 0;
    for (int first = 0; first < count; first += kRun) {
      double sum = 0;
      for (int t = first; t < first + kRun; ++t) {
        sum += shares[t] - drift;
        singles += std::pow(shares[t] - drift, 2);
      }
      sums += sum * sum;
    }
    if (!(singles > 0)) continue;
    ratios += double(count) / kRun * sums / singles;
    runs += double(count) / kRun;
  }
  dispersion_ = std::max(ratios / runs, 1.0);
}

double Scoring::own_weight(const Unknown& unknown, std::span<double> with_offsets) const {
  std::vector<std::vector<double>> directions;
  for (const Term& term : unknown.terms) directions.push_back(combined(flow_->directions(), term.direction));
  double weight = 0;
  for (int c = 0; c < std::ssize(weights_->classes()); ++c) {
    const std::vector<int>& snapshots = weights_->classes()[c];
    for (std::size_t k = 0; k < directions.size(); ++k) {
      const Term& term = unknown.terms[k];
      const std::vector<double> weighed = combined(weights_->weighed(c), term.direction);
      double sum = 0;
      for (const int t : snapshots) sum += term.series[t];
      add_multiple(with_offsets, sum / dispersion_, weighed);
      for (std::size_t l = 0; l <= k; ++l)
        weight += (l < k ? 2 : 1) * dot(weighed, directions[l]) *
                  product_over(snapshots, term.series, unknown.terms[l].series);
    }
  }
  return weight / dispersion_;
}

// The gains hide most of what a cause does to the means, so a screening that left them out would rank by the
// wrong evidence. The other small unknowns matter less, and wait for the joint fit.
void Scoring::screen() {
  const int rows = flow_->mismatches().rows(), count = static_cast<int>(unknowns_.size());
  Dense among(rows, rows), sums(rows, 1), crossed(rows, count);
  for (int c = 0; c < std::ssize(weights_->classes()); ++c) {
    add_multiple(among.all(), double(weights_->classes()[c].size()) / dispersion_,
                 weights_->weighed(c).all().first(among.all().size()));
  }
  std::vector<double> sigmas(rows, 1e-6);
  for (int u = 0; u < count; ++u) {
    const Unknown& unknown = unknowns_[u];
    plain_weights_.push_back(own_weight(unknown, crossed.column(u)));
    if (unknown.cause.fault != Fault::voltmeter_gain && unknown.cause.fault != Fault::flow_gain) continue;
    const int row = pass_->row_of[unknown.cause.target];
    const double size = mean_of(unknown.terms.front().series);
    const auto seen = weights_->projections().column(row);
    sigmas[row] += std::abs(size) * prior_sigma(pass_->amounts, unknown);
    sums(row, 0) = std::accumulate(seen.begin(), seen.end(), 0.0) / dispersion_ -
                   size * pass_->amounts[unknown.cause] / (sigmas[row] * sigmas[row]);
  }
  for (int row = 0; row < rows; ++row) among(row, row) += 1 / (sigmas[row] * sigmas[row]);
  const Dense white = whitener(among);
  offset_shares_ = product(white, crossed);
  sums = product(white, sums);
  for (int u = 0; u < count; ++u) {
    const auto shares = offset_shares_.column(u);
    screened_correlations_.push_back(correlations_[u] - dot(shares, sums.all()));
    screened_weights_.push_back(std::max(plain_weights_[u] - dot(shares, shares), 0.0));
  }
}

double Scoring::screened_merit(int unknown, double shift) const {
  const Contender contender(unknowns_[unknown], pass_->amounts[unknowns_[unknown].cause]);
  return contender
      .best(0, screened_correlations_[unknown] + shift + contender.prior_correlation(),
            screened_weights_[unknown] + contender.prior_weight())
      .merit;
}

std::vector<int> Scoring::rivals_of(int pick, std::span<const int> others) const {
  constexpr std::size_t kRivals = 8;
  Dense projections(pass_->snapshots(), flow_->directions().columns());
  for (const Term& term : unknowns_[pick].terms) {
    const std::vector<double> direction = combined(flow_->directions(), term.direction);
    for (int c = 0; c < std::ssize(weights_->classes()); ++c) {
      for (int d = 0; d < projections.columns(); ++d) {
        const double weight = dot(direction, weights_->weighed(c).column(d)) / dispersion_;
        for (const int t : weights_->classes()[c]) projections(t, d) += weight * term.series[t];
      }
    }
  }
  const double amount = pass_->amounts[unknowns_[pick].cause];
  std::vector<std::pair<double, int>> merits;
  for (const int u : others) {
    const double shared =
        correlate(unknowns_[u], projections) - dot(offset_shares_.column(u), offset_shares_.column(pick));
    merits.emplace_back(screened_merit(u, shared * amount), u);
  }
  return best_of(std::move(merits), kRivals);
}

Scoring::Shortlist Scoring::shortlist(bool (*is_allowed)(Fault)) const {
  constexpr std::size_t kOfEachKind = 16, kMostEverywhere = 400;
  constexpr double kLeastInformation = 0.2;  // The share of its prior's weight that G must reach.
  constexpr double kLeastScreenedMerit = -60;
  Shortlist list;
  std::set<int> chosen;
  std::vector<int> waiting;
  std::map<Fault, std::vector<std::pair<double, int>>> by_kind;
  std::vector<std::pair<double, int>> informed;
  for (int u = 0; u < std::ssize(unknowns_); ++u) {
    const Unknown& unknown = unknowns_[u];
    const double amount = pass_->amounts[unknown.cause];
    const Fault fault = unknown.cause.fault;
    if (fault == Fault::voltmeter_gain || fault == Fault::flow_gain) {
      list.everywhere.push_back(u);
    } else if (unknown.form == Unknown::Form::everywhere) {
      const double information = plain_weights_[u] * std::pow(prior_sigma(pass_->amounts, unknown), 2);
      if (information > kLeastInformation || amount != 0) informed.emplace_back(information, u);
    } else if (amount != 0 && (unknown.form != Unknown::Form::choice || unknown.value == 0)) {
      chosen.insert(u);
    } else if (is_allowed(fault)) {
      if (unknown.form != Unknown::Form::choice) waiting.push_back(u);
      const double merit = screened_merit(u);
      if (merit > kLeastScreenedMerit || unknown.form == Unknown::Form::stepped)
        by_kind[fault].emplace_back(merit, u);
    }
  }
  std::ranges::copy(best_of(std::move(informed), kMostEverywhere), std::back_inserter(list.everywhere));
  for (const int pick : std::set(chosen)) {
    if (unknowns_[pick].form == Unknown::Form::choice || unknowns_[pick].cause.fault == Fault::generation)
      continue;
    for (const int rival : rivals_of(pick, waiting)) chosen.insert(rival);
  }
  for (auto& [fault, merits] : by_kind) {
    // Wrong phases are many, and seldom stand in for each other.
    const bool is_phase = fault == Fault::device_phase || fault == Fault::branch_phase;
    for (const int u : best_of(std::move(merits), is_phase ? 4 * kOfEachKind : kOfEachKind)) chosen.insert(u);
  }
  list.contenders.assign(chosen.begin(), chosen.end());
  return list;
}

Dense Scoring::weights_among(std::span<const int> which) const {
  std::vector<const Term*> terms;
  std::vector<int> owners;
  for (int k = 0; k < std::ssize(which); ++k) {
    for (const Term& term : unknowns_[which[k]].terms) {
      terms.push_back(&term);
      owners.push_back(k);
    }
  }
  const int count = static_cast<int>(terms.size());
  const auto columns_of = [&](const Dense& dictionary) {
    Dense columns(dictionary.rows(), count);
    for (int k = 0; k < count; ++k) {
      for (const auto& [column, factor] : terms[k]->direction)
        add_multiple(columns.column(k), factor, dictionary.column(column));
    }
    return columns;
  };
  const Dense directions = columns_of(flow_->directions());
  Dense among(static_cast<int>(which.size()), static_cast<int>(which.size()));
  for (int c = 0; c < std::ssize(weights_->classes()); ++c) {
    const std::vector<int>& snapshots = weights_->classes()[c];
    Dense series(static_cast<int>(snapshots.size()), count);
    for (int k = 0; k < count; ++k) {
      for (int t = 0; t < series.rows(); ++t) series(t, k) = terms[k]->series[snapshots[t]];
    }
    const Dense in_time = lower_inner_products(series, series);
    const Dense in_space = lower_inner_products(directions, columns_of(weights_->weighed(c)));
    for (int k = 0; k < count; ++k) {
      for (int l = k; l < count; ++l)
        among(owners[l], owners[k]) +=
            (l > k && owners[l] == owners[k] ? 2 : 1) * in_time(l, k) * in_space(l, k) / dispersion_;
    }
  }
  for (int k = 0; k < among.rows(); ++k) {
    for (int l = 0; l < k; ++l) among(l, k) = among(k, l);
  }
  return among;
}

std::pair<TimeSeries, TimeSeries> Scoring::by_snapshot(const Unknown& unknown) const {
  TimeSeries correlations(pass_->snapshots()), weights(pass_->snapshots());
  for (const Term& term : unknown.terms) {
    const TimeSeries seen = combined(weights_->projections(), term.direction);
    const std::vector<double> direction = combined(flow_->directions(), term.direction);
    for (int t = 0; t < pass_->snapshots(); ++t) correlations[t] += term.series[t] * seen[t] / dispersion_;
    for (int c = 0; c < std::ssize(weights_->classes()); ++c) {
      for (const Term& other : unknown.terms) {
        const double weight = dot(direction, combined(weights_->weighed(c), other.direction)) / dispersion_;
        for (const int t : weights_->classes()[c]) weights[t] += weight * term.series[t] * other.series[t];
      }
    }
  }
  return {std::move(correlations), std::move(weights)};
}

}  // namespace mase::inline causes
