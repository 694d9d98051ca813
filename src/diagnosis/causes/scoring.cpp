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

/// A term of the joint fit, with its columns among those of directions that are spread over several checks
/// and among those of series that vary; -1 if it is not one.
struct TermPlace {
  const Term* term;
  int owner;
  int spread;
  int varying;
};

/// Adds one class of hours to the lower triangle of G.
void add_class(std::span<const TermPlace> terms, const Dense& directions, const Dense& dictionary,
               std::span<const int> snapshots, int varying, Dense& among) {
  Dense weighed(directions.rows(), directions.columns()), series(static_cast<int>(snapshots.size()), varying);
  std::vector<double> sums, firsts;
  std::vector<Scaled> singles;
  for (const TermPlace& place : terms) {
    if (place.spread >= 0) add_direction(weighed.column(place.spread), dictionary, place.term->direction);
    double& sum = sums.emplace_back();
    for (int t = 0; t < series.rows(); ++t) {
      sum += place.term->series[snapshots[t]];
      if (place.varying >= 0) series(t, place.varying) = place.term->series[snapshots[t]];
    }
    firsts.push_back(place.term->series.front());
    singles.push_back(place.spread < 0 ? place.term->direction.front() : Scaled());
  }
  const Dense in_time = lower_inner_products(series, series),
              in_space = lower_inner_products(directions, weighed);
  const Dense by_rows = transposed(weighed);
  for (std::size_t k = 0; k < terms.size(); ++k) {
    const TermPlace& a = terms[k];
    for (std::size_t l = k; l < terms.size(); ++l) {
      const TermPlace& b = terms[l];
      const double time = a.varying < 0   ? firsts[k] * sums[l]
                          : b.varying < 0 ? firsts[l] * sums[k]
                                          : in_time(b.varying, a.varying);
      const double space =
          a.spread >= 0
              ? (b.spread >= 0 ? in_space(b.spread, a.spread)
                               : singles[l].factor * weighed(singles[l].column, a.spread))
              : singles[k].factor *
                    (b.spread >= 0 ? by_rows(b.spread, singles[k].column)
                                   : singles[l].factor * dictionary(singles[l].column, singles[k].column));
      among(b.owner, a.owner) += (l > k && a.owner == b.owner ? 2 : 1) * time * space;
    }
  }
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
                 std::span<const Unknown> unknowns, double dispersion)
    : pass_(&pass), flow_(&flow), weights_(&weights), unknowns_(unknowns), dispersion_(dispersion) {
  for (const Unknown& unknown : unknowns)
    correlations_.push_back(correlate(unknown, weights.projections()) / dispersion_);
  screen();
}

// It is measured on the bypasses, of which nearly all are absent, and on their swings about their means.
double dispersion_of(const ZonePass& pass, const Weights& weights, std::span<const Unknown> unknowns) {
  constexpr int kRun = 8;
  constexpr double kPriorRuns = 20;
  double ratios = kPriorRuns, runs = kPriorRuns;
  const int count = pass.snapshots() / kRun * kRun;
  for (const Unknown& unknown : unknowns) {
    if (unknown.cause.fault != Fault::bypass || count < 4 * kRun) continue;
    const Term& term = unknown.terms.front();
    TimeSeries shares = combined(weights.projections(), term.direction);
    const double mean = mean_of(term.series), offset = mean_of(shares);
    for (int t = 0; t < pass.snapshots(); ++t) shares[t] = (shares[t] - offset) * (term.series[t] - mean);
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
  return std::max(ratios / runs, 1.0);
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
  Dense among(rows, rows), sums(rows, 1), crossed(rows, 1);
  std::vector<double> unused(rows);
  for (int c = 0; c < std::ssize(weights_->classes()); ++c) {
    add_multiple(among.all(), double(weights_->classes()[c].size()) / dispersion_,
                 weights_->weighed(c).all().first(among.all().size()));
  }
  std::vector<double> sigmas(rows, 1e-6);
  for (int u = 0; u < count; ++u) {
    const Unknown& unknown = unknowns_[u];
    // A clock's signature is a difference in time, which has no mean.
    const bool is_screened = unknown.form != Unknown::Form::everywhere && unknown.cause.fault != Fault::clock;
    offset_places_.push_back(is_screened ? crossed.columns() : 0);
    plain_weights_.push_back(own_weight(unknown, is_screened ? crossed.add_column() : unused));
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
    screened_correlations_.push_back(correlations_[u] - dot(offset_shares(u), sums.all()));
    screened_weights_.push_back(std::max(plain_weights_[u] - dot(offset_shares(u), offset_shares(u)), 0.0));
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
    const double shared = correlate(unknowns_[u], projections) - dot(offset_shares(u), offset_shares(pick));
    merits.emplace_back(screened_merit(u, shared * amount), u);
  }
  return best_of(std::move(merits), kRivals);
}

Scoring::Shortlist Scoring::shortlist(bool (*is_allowed)(Fault)) const {
  constexpr std::size_t kOfEachKind = 16, kMostEverywhere = 400;
  constexpr double kLeastInformation = 0.4;  // The share of its prior's weight that G must reach.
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
      if ((merit > kLeastScreenedMerit && !unknown.is_barred) || unknown.form == Unknown::Form::stepped)
        by_kind[fault].emplace_back(merit, u);
    }
  }
  std::ranges::copy(best_of(std::move(informed), kMostEverywhere), std::back_inserter(list.everywhere));
  for (const int pick : std::set(chosen)) {
    const Unknown& picked = unknowns_[pick];
    const bool is_own_export =
        picked.cause.fault == Fault::generation && picked.evidence >= kOwnExportEvidence;
    if (picked.form == Unknown::Form::choice || is_own_export) continue;
    for (const int rival : rivals_of(pick, waiting)) chosen.insert(rival);
  }
  for (auto& [fault, merits] : by_kind) {
    // Wrong phases are many, and seldom stand in for each other. A hook's moves are its rivals.
    const bool are_many =
        fault == Fault::device_phase || fault == Fault::branch_phase || fault == Fault::hook_move;
    for (const int u : best_of(std::move(merits), are_many ? 4 * kOfEachKind : kOfEachKind)) chosen.insert(u);
  }
  list.contenders.assign(chosen.begin(), chosen.end());
  return list;
}

// G of two terms in one class is the product of their directions through W, times that of their series. Most
// directions are a single check's and most series are steady, and those need no matrix product.
Dense Scoring::weights_among(std::span<const int> which) const {
  const int rows = flow_->directions().rows();
  std::vector<TermPlace> terms;
  int spread = 0, varying = 0;
  for (int k = 0; k < std::ssize(which); ++k) {
    for (const Term& term : unknowns_[which[k]].terms) {
      const bool is_single = term.direction.size() == 1 && term.direction.front().column < rows;
      const bool is_steady = std::ranges::count(term.series, term.series.front()) == std::ssize(term.series);
      terms.push_back({&term, k, is_single ? -1 : spread++, is_steady ? -1 : varying++});
    }
  }
  Dense directions(rows, spread);
  for (const TermPlace& place : terms) {
    if (place.spread >= 0)
      add_direction(directions.column(place.spread), flow_->directions(), place.term->direction);
  }
  Dense among(static_cast<int>(which.size()), static_cast<int>(which.size()));
  for (int c = 0; c < std::ssize(weights_->classes()); ++c)
    add_class(terms, directions, weights_->weighed(c), weights_->classes()[c], varying, among);
  for (int k = 0; k < among.rows(); ++k) {
    for (int l = 0; l <= k; ++l) among(l, k) = among(k, l) /= dispersion_;
  }
  return among;
}

std::pair<TimeSeries, TimeSeries> evidence_by_snapshot(const ZoneFlow& flow, const Weights& weights,
                                                       std::span<const Term> terms, double dispersion) {
  const int count = flow.mismatches().columns();
  TimeSeries correlations(count), sizes(count);
  for (const Term& term : terms) {
    const TimeSeries seen = combined(weights.projections(), term.direction);
    const std::vector<double> direction = combined(flow.directions(), term.direction);
    for (int t = 0; t < count; ++t) correlations[t] += term.series[t] * seen[t] / dispersion;
    for (int c = 0; c < std::ssize(weights.classes()); ++c) {
      for (const Term& other : terms) {
        const double weight = dot(direction, combined(weights.weighed(c), other.direction)) / dispersion;
        for (const int t : weights.classes()[c]) sizes[t] += weight * term.series[t] * other.series[t];
      }
    }
  }
  return {std::move(correlations), std::move(sizes)};
}

// Snapshots with the sums b and g show the share 1 + b / (amount g) of the effect. A cause that begins at
// some snapshot fits the later ones alone, which lowers J by (sum of effects)^2 / (sum of weights) over
// those.
Timeline Scoring::timeline(const Unknown& unknown, double amount) const {
  constexpr int kRuns = 14;
  constexpr double kLeastFall = 30;  // Against a cause that lasts; any snapshot may be the first.
  const auto [correlations, weights] = evidence_by_snapshot(*flow_, *weights_, unknown.terms, dispersion_);
  const int count = pass_->snapshots();
  TimeSeries effects(count + 1), sizes(count + 1);  // From each snapshot to the end.
  for (int t = count - 1; t >= 0; --t) {
    sizes[t] = sizes[t + 1] + amount * amount * weights[t];
    effects[t] = effects[t + 1] + amount * (correlations[t] + amount * weights[t]);
  }
  Timeline timeline;
  const auto fall = [&](int t) {
    return effects[t] > 0 && sizes[t] > 0 ? effects[t] * effects[t] / sizes[t] : 0;
  };
  double best = fall(0) + kLeastFall;
  for (int t = 1; t < count; ++t) {
    if (fall(t) <= best) continue;
    best = fall(t);
    timeline.onset = t;
  }
  const int runs = std::min(kRuns, count);
  for (int run = 0; run < runs; ++run) {
    const int first = run * count / runs, end = (run + 1) * count / runs;
    const double size = sizes[first] - sizes[end];
    if (size > 0)
      timeline.shares.push_back({first, (effects[first] - effects[end]) / size, 1 / std::sqrt(size)});
  }
  return timeline;
}

}  // namespace mase::inline causes
