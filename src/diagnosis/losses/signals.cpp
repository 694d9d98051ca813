#include "diagnosis/losses/signals.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/median.hpp"

namespace mase::inline losses {
namespace {

constexpr int kMostProfiles = 5;

/// The whitened variation: a column for each row, with an entry for each bin.
Dense variation(const Mismatch& mismatch, const Dense& whitening) {
  Dense series = transposed(product(whitening, mismatch.hourly));
  std::vector<double> roots = mismatch.counts;
  for (double& root : roots) root = std::sqrt(root);
  for (int r = 0; r < series.columns(); ++r) {
    for (int b = 0; b < series.rows(); ++b) series(b, r) *= roots[b];
  }
  project_out(series, roots);
  return series;
}

/// A signal this many sigmas above the threshold passes it nine times in ten.
constexpr double kNineInTen = 1.28;

/// Between the first unknowns of two hypotheses, in the mean.
double information(const Signals& signals, int one, int other) {
  return dot(signals.signature(signals.first_columns[one]), signals.signature(signals.first_columns[other]));
}

/// A theft must pass the threshold with what the estimate of the supply leaves of it, and must also beat
/// every faulty meter with the part of its signature that the meter cannot imitate.
double reach_of(const Mismatch& mismatch, const Signals& signals, int theft, double needed) {
  const std::vector<Hypothesis>& hypotheses = signals.hypotheses;
  const double strength = information(signals, theft, theft);
  const auto by_port = [&](int row) {
    double response = 0;
    for (const PatternTerm term : hypotheses[theft].patterns[0])
      response += term.share * mismatch.by_port(row, term.place);
    return response;
  };
  double along = 0;
  double weight = 0;
  double sag = 0;
  for (int r = 0; r < mismatch.size(); ++r) {
    if (mismatch.rows[r].measurement.is_flow) continue;
    if (mismatch.rows[r].volts > 0) sag = std::max(sag, -by_port(r) / mismatch.rows[r].volts);
    along += mismatch.by_level[r] * by_port(r) / mismatch.rows[r].variance;
    weight += squared(mismatch.by_level[r]) / mismatch.rows[r].variance;
  }
  const int tap = static_cast<int>(hypotheses.size()) - 1;
  const double absorbed =
      weight > 0 ? mismatch.own_share * along / weight * information(signals, theft, tap) : 0;

  double imitated = 0;
  for (int fault = 0; fault < std::ssize(hypotheses); ++fault) {
    if (hypotheses[fault].is_likely_fault())
      imitated = std::max(imitated,
                          squared(information(signals, theft, fault)) / information(signals, fault, fault));
  }
  const double distinct = strength - imitated;
  if (!(distinct > 1e-9 * strength && strength > absorbed)) return kInfinity;
  const double lead = kNineInTen + std::sqrt(kNineInTen * kNineInTen + kMeterLead);
  const double watts =
      std::max(needed * std::sqrt(strength) / (strength - absorbed), lead / std::sqrt(distinct));
  constexpr double kMostSag = 0.3;  // The network could not deliver more.
  return watts * sag > kMostSag ? kInfinity : watts;
}

}  // namespace

Signals::Signals(const Case& given)
    : hypotheses(list_hypotheses(given)),
      whitening(whitener(given.mismatch.mean_covariance(given.records))),
      mean_signatures(signatures_of(hypotheses, given.mismatch, whitening)),
      profiles(given.mismatch.hourly.columns(), 0),
      data(product(whitening, given.mismatch.mean)) {
  int columns = 0;
  for (const Hypothesis& hypothesis : hypotheses)
    first_columns.push_back(std::exchange(columns, columns + static_cast<int>(hypothesis.patterns.size())));
  if (given.mismatch.hourly.columns() > 1) find_profiles(given);
}

// A profile is the course in time of the signature that varies most, if noise cannot explain it.
void Signals::find_profiles(const Case& given) {
  using Form = Hypothesis::Form;
  const Mismatch& mismatch = given.mismatch;
  const Dense hourly_whitening = whitener(mismatch.hourly_covariance(given.records));
  hourly_signatures = signatures_of(hypotheses, mismatch, hourly_whitening);
  const Dense series = variation(mismatch, hourly_whitening);
  Dense directions(mismatch.size(), 0);
  for (std::size_t h = 0; h < hypotheses.size(); ++h) {
    if (hypotheses[h].form == Form::inductive || hypotheses[h].form == Form::free) continue;
    const auto last =
        hourly_signatures.column(first_columns[h] + static_cast<int>(hypotheses[h].patterns.size()) - 1);
    if (const double length = dot(last, last); length > 0)
      add_multiple(directions.add_column(), 1 / std::sqrt(length), last);
  }
  Dense courses = product(series, directions);
  int freedom = static_cast<int>(std::ranges::count_if(mismatch.counts, [](double n) { return n > 0; })) - 1;
  for (; freedom > 0 && profiles.columns() < kMostProfiles; --freedom) {
    std::vector<double> strengths(courses.columns());
    for (int c = 0; c < courses.columns(); ++c) strengths[c] = dot(courses.column(c), courses.column(c));
    const auto strongest = std::ranges::max_element(strengths);
    if (strengths.empty() || *strongest < given.significance().least_delta_chi2(freedom)) break;
    const std::span<double> profile = profiles.add_column();
    add_multiple(profile, 1 / std::sqrt(*strongest),
                 courses.column(static_cast<int>(strongest - strengths.begin())));
    project_out(courses, profile);
    const std::span<double> along = data.add_column();
    for (int r = 0; r < mismatch.size(); ++r) along[r] = dot(series.column(r), profile);
  }
}

void find_reaches(const Case& given, const Signals& signals, AreaResult& result) {
  const double needed = std::sqrt(given.significance().least_delta_chi2(1, true)) + kNineInTen;
  result.reaches.assign(given.inventory.wirings.size(), kInfinity);
  std::vector<double> sigmas;
  for (int h = 0; h < std::ssize(signals.hypotheses); ++h) {
    const Hypothesis& hypothesis = signals.hypotheses[h];
    if (hypothesis.cause != Hypothesis::Cause::theft || hypothesis.form != Hypothesis::Form::resistive ||
        given.inventory.wirings[hypothesis.wiring].kind != Wiring::Kind::consumer)
      continue;
    const double sigma = 1 / std::sqrt(information(signals, h, h));
    result.reaches[hypothesis.wiring] =
        std::max(reach_of(given.mismatch, signals, h, needed), given.options.least_watts);
    if (std::isfinite(sigma)) sigmas.push_back(sigma);
  }

  result.hidden_watts += sigmas.empty() ? 0 : median(sigmas);
}

}  // namespace mase::inline losses
