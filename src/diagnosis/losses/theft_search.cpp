// The default method. A steady hypothesis has unknowns in the mean only; a varying one has the same unknowns
// again for each profile.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "diagnosis/losses/signals.hpp"
#include "diagnosis/search/scored_search.hpp"

namespace mase::inline losses {
namespace {

using Cause = Hypothesis::Cause;
using Form = Hypothesis::Form;

constexpr int kMostPicks = 40;

/// Once an area is known to have a theft, a second one there is no surprise: this is the chance of a false
/// one.
constexpr double kFollowUpRate = 0.01;

class TheftSearch {
 public:
  explicit TheftSearch(const Case& given)
      : given_(given), mismatch_(given.mismatch), signals_(given), hypotheses_(signals_.hypotheses) {
    for (int block = 0; block < signals_.blocks(); ++block) scales_.push_back(scale_of(block));
    for (const int blocks : std::set{1, signals_.blocks()}) {
      for (int h = 0; h < std::ssize(hypotheses_); ++h) {
        if (hypotheses_[h].form != Form::inductive) add_candidate(pool_, h, blocks);
      }
    }
  }

  AreaResult run() {
    const std::vector<Pick> picks = find_picks();
    AreaResult result;
    for (const Pick& pick : picks) record(pick, result);
    find_reaches(given_, signals_, result);
    result.record_evidence = weigh_records(mismatch_, residual_maker(picks));
    return result;
  }

 private:
  /// A column of the signatures, in the mean (block 0) or along a profile.
  struct Unknown {
    int column = 0;
    int block = 0;
    double prior = 0;  ///< Its weight towards zero.
  };

  /// The candidates of one search.
  struct Pool {
    Evidence evidence;
    std::vector<Unknown> unknowns;
    std::vector<int> hypotheses;  ///< Of each candidate.
    std::vector<std::size_t> first_unknowns;
    std::map<int, std::vector<double>> columns;  ///< Kept from one search to the next.
  };

  [[nodiscard]] const Hypothesis& hypothesis_of(int candidate) const {
    return hypotheses_[pool_.hypotheses[candidate]];
  }
  [[nodiscard]] std::span<const double> signature(Unknown unknown) const {
    return signals_.signature(unknown.column, unknown.block);
  }
  [[nodiscard]] double information(const Unknown& a, const Unknown& b) const {
    return a.block == b.block ? dot(signature(a), signature(b)) + (&a == &b ? a.prior : 0) : 0;
  }

  /// The size of the one even theft that fits a block best.
  [[nodiscard]] double scale_of(int block) const {
    double best = 0;
    double scale = given_.options.least_watts;
    for (int h = 0; h < std::ssize(hypotheses_); ++h) {
      if (hypotheses_[h].cause != Cause::theft || hypotheses_[h].form != Form::even) continue;
      for (const int column : {signals_.first_columns[h], signals_.first_columns[h] + 1}) {
        const std::span<const double> effect = signature({column, block});
        const double correlation = dot(effect, signals_.data.column(block));
        const double size = correlation / dot(effect, effect);
        if (!(size * correlation > best)) continue;
        best = size * correlation;
        scale = std::abs(size);
      }
    }
    return std::max(scale, 1.0);
  }

  // Flow meters leave little to tell nearby places apart by, and huge powers of opposite signs could exploit
  // that. So all that a sign does not restrain has a prior, of the size of the mismatch.
  void add_candidate(Pool& pool, int h, int blocks) const {
    const Hypothesis& hypothesis = hypotheses_[h];
    const std::size_t first = pool.unknowns.size();
    for (int block = 0; block < blocks; ++block) {
      for (int k = 0; k < std::ssize(hypothesis.patterns); ++k) {
        const bool is_restrained =
            hypothesis.cause != Cause::theft || (hypothesis.is_one_sided() && block == 0);
        const double sigma = scales_[block] * (k == 0 ? 2 : 1);
        pool.unknowns.push_back(
            {signals_.first_columns[h] + k, block, is_restrained ? 0 : 1 / (sigma * sigma)});
      }
    }
    const std::span<const Unknown> own = std::span(pool.unknowns).subspan(first);
    pool.hypotheses.push_back(h);
    pool.first_unknowns.push_back(first);
    pool.evidence.candidates.push_back({.size = static_cast<int>(own.size()),
                                        .one_sided = hypothesis.is_one_sided(),
                                        .preference = hypothesis.preference});
    for (const Unknown& a : own) {
      pool.evidence.correlations.push_back(dot(signature(a), signals_.data.column(a.block)));
      for (const Unknown& b : own) pool.evidence.blocks.push_back(information(a, b));
    }
  }

  std::vector<Pick> search(Pool& pool, const SearchOptions& options) const {
    pool.evidence.column = [&](int unknown, std::span<double> column) {
      std::vector<double>& known = pool.columns[unknown];
      for (std::size_t k = known.size(); k < column.size(); ++k)
        known.push_back(information(pool.unknowns[k], pool.unknowns[unknown]));
      std::ranges::copy(known, column.begin());
    };
    return scored_search(pool.evidence, options);
  }

  // With positive thefts only and a low threshold, the search is close to non-negative least squares, which
  // has no false optimum. Its picks are too many, but in the right places.
  [[nodiscard]] std::vector<int> find_start() const {
    constexpr double kStartScore = 2;
    Pool seeds;
    for (int h = 0; h < std::ssize(hypotheses_); ++h) {
      if (hypotheses_[h].is_one_sided() || hypotheses_[h].is_likely_fault())
        add_candidate(seeds, h, signals_.blocks());
    }
    std::set<int> chosen;
    for (const Pick& pick :
         search(seeds, {.significance = {.threshold = kStartScore}, .most_picks = kMostPicks}))
      chosen.insert(seeds.hypotheses[pick.candidate]);
    std::vector<int> start;
    for (const int h : chosen) {
      const bool is_theft = hypotheses_[h].cause == Cause::theft;
      const bool is_inductive = is_theft && hypotheses_[h].form == Form::inductive;
      if (is_theft && !is_inductive && chosen.contains(h + 1)) continue;
      const auto last =
          std::find(pool_.hypotheses.rbegin(), pool_.hypotheses.rend(), is_inductive ? h + 1 : h);
      start.push_back(static_cast<int>(pool_.hypotheses.rend() - last) - 1);
    }
    return start;
  }

  [[nodiscard]] double worth(const std::vector<Pick>& picks, const SearchOptions& options) const {
    double sum = 0;
    for (const Pick& pick : picks) {
      const Candidate& candidate = pool_.evidence.candidates[pick.candidate];
      sum += candidate.preference -
             options.significance.least_delta_chi2(pick.degrees_of_freedom, candidate.one_sided);
      const double* correlation = &pool_.evidence.correlations[pool_.first_unknowns[pick.candidate]];
      for (const double estimate : pick.estimates)
        sum += (std::isnan(estimate) ? 0 : estimate) * *correlation++;
    }
    return sum;
  }

  // The first search decides whether anything is wrong here at all. If so, the better of two starts wins.
  [[nodiscard]] std::vector<Pick> find_picks() {
    SearchOptions options{.significance = given_.significance(), .most_picks = kMostPicks};
    std::vector<Pick> picks = search(pool_, options);
    if (std::ranges::none_of(
            picks, [&](const Pick& pick) { return hypothesis_of(pick.candidate).cause == Cause::theft; }) &&
        picks.size() < 2)
      return picks;
    if (std::ranges::any_of(picks, [&](const Pick& pick) { return is_theft(pick); })) {
      options.significance = {std::max(kFollowUpRate, options.significance.false_alarm_rate),
                              static_cast<double>(given_.inventory.wirings.size())};
    }
    options.regroup = true;
    for (const Pick& pick : picks) options.start.push_back(pick.candidate);
    picks = search(pool_, options);
    options.start = find_start();
    std::vector<Pick> others = search(pool_, options);
    return worth(others, options) > worth(picks, options) ? others : picks;
  }

  /// The course of one of a pick's patterns over the bins.
  [[nodiscard]] std::vector<double> course(const Pick& pick, std::size_t pattern) const {
    const std::size_t patterns = hypothesis_of(pick.candidate).patterns.size();
    const auto estimate = [&](int block) {
      const double value = pick.estimates[block * patterns + pattern];
      return std::isnan(value) ? 0 : value;
    };
    std::vector<double> values(signals_.profiles.rows());
    for (int block = 1; block * patterns < pick.estimates.size(); ++block)
      add_multiple(values, estimate(block), signals_.profiles.column(block - 1));
    for (std::size_t b = 0; b < values.size(); ++b)
      values[b] /= std::sqrt(std::max(mismatch_.counts[b], 1.0));
    const double level = estimate(0) - dot(values, mismatch_.weights);
    for (double& value : values) value += level;
    return values;
  }

  // Net consumption must stand out itself: a wrong phase, or reactive power alone, steals nothing.
  [[nodiscard]] bool is_theft(const Pick& pick) const {
    constexpr double kLeastScore = 2;
    return hypothesis_of(pick.candidate).cause == Cause::theft &&
           pick.estimates[0] > kLeastScore * pick.sigmas[0] &&
           std::ranges::max(course(pick, 0)) >= given_.options.least_watts;
  }

  void add_draws(const Pick& pick, Finding& finding) const {
    const Hypothesis& hypothesis = hypothesis_of(pick.candidate);
    for (const int port : given_.inventory.wirings[hypothesis.wiring].ports) {
      Draw& draw = finding.draws.emplace_back(Draw{port, std::vector<Complex>(signals_.profiles.rows())});
      for (std::size_t k = 0; k < hypothesis.patterns.size(); ++k) {
        const std::vector<double> values = course(pick, k);
        for (const PatternTerm term : hypothesis.patterns[k]) {
          if (term.place / 2 != port) continue;
          for (std::size_t b = 0; b < values.size(); ++b)
            as_reals(&draw.power[b])[term.place % 2] += term.share * values[b];
        }
      }
    }
  }

  void add_rivals(const Pick& pick, Finding& finding) const {
    const auto add_once = [](auto& items, auto item) {
      if (std::ranges::find(items, item) == items.end()) items.push_back(std::move(item));
    };
    for (const Rival& rival : pick.rivals) {
      const Hypothesis& other = hypothesis_of(rival.candidate);
      if (other.cause != Cause::theft) {
        add_once(finding.other_causes, describe_fault(other, given_));
      } else if (const BusIndex bus = given_.inventory.wirings[other.wiring].bus; bus != finding.bus) {
        add_once(finding.neighbours, bus);
      }
    }
  }

  void record(const Pick& pick, AreaResult& result) const {
    const Hypothesis& hypothesis = hypothesis_of(pick.candidate);
    const double score = std::sqrt(pick.delta_chi2);
    if (!is_theft(pick) && pick.delta_chi2 < given_.significance().least_delta_chi2(pick.degrees_of_freedom))
      return;
    if (hypothesis.cause != Cause::theft) {
      result.anomalies.push_back({given_.area.name, describe_fault(hypothesis, given_), score});
      for (const ChannelIndex channel : channels_of(hypothesis, mismatch_)) result.faulty.push_back(channel);
      return;
    }
    const BusIndex bus = given_.inventory.wirings[hypothesis.wiring].bus;
    if (!is_theft(pick)) {
      result.hidden_watts += std::isnan(pick.estimates[0]) ? 0 : std::abs(pick.estimates[0]) + pick.sigmas[0];
      result.anomalies.push_back(
          {given_.area.name,
           fmt::format("power on another phase, reactive power, generation or a small load near bus {}",
                       given_.area.network.bus_names[bus]),
           score});
      return;
    }
    Finding& finding = result.at(bus);
    finding.sigma_watts = std::hypot(finding.draws.empty() ? 0 : finding.sigma_watts, pick.sigmas[0]);
    finding.score = std::hypot(finding.score, score);
    add_draws(pick, finding);
    add_rivals(pick, finding);
  }

  [[nodiscard]] Dense residual_maker(const std::vector<Pick>& picks) const {
    Dense fitted(mismatch_.size(), 0);
    for (const Pick& pick : picks) {
      const int h = pool_.hypotheses[pick.candidate];
      for (int k = 0; k < std::ssize(hypotheses_[h].patterns); ++k) {
        if (!std::isnan(pick.estimates[k]))
          add_multiple(fitted.add_column(), 1, signals_.signature(signals_.first_columns[h] + k));
      }
    }
    Dense maker = signals_.whitening;
    for (int c = 0; c < fitted.columns(); ++c) {
      const std::vector<double> direction(fitted.column(c).begin(), fitted.column(c).end());
      project_out(maker, direction);
      project_out(fitted, direction);
    }
    return maker;
  }

  const Case& given_;
  const Mismatch& mismatch_;
  Signals signals_;
  const std::vector<Hypothesis>& hypotheses_;
  std::vector<double> scales_;
  Pool pool_;
};

}  // namespace

AreaResult search_thefts(const Case& given) {
  return TheftSearch(given).run();
}

}  // namespace mase::inline losses
