#include "diagnosis/parameters/choice.hpp"

#include <algorithm>
#include <cmath>

#include "diagnosis/parameters/phase_search.hpp"
#include "diagnosis/search/joint_fit.hpp"

namespace mase::inline parameters {
namespace {

/// An unknown of which the state leaves less than this share has only rounding left.
constexpr double kLeastRedundancy = 1e-9;

/// The linear model of a large error is wrong by a share of it. New picks this much weaker than the
/// strongest new one may be its shadows, and wait until it has been corrected.
constexpr double kSideEffectShare = 0.01;

constexpr double kLeastFactor = 0.01;

/// The size of a usual error; infinite where the amount has the reading's unit.
double usual_amount(CauseKind kind) {
  if (kind == CauseKind::meter_offset || kind == CauseKind::gross_error) return kInfinity;
  return kind == CauseKind::tap ? 0.05 : 0.5;
}

/// Twice the logarithm of the prior odds. Amounts follow a Cauchy law; a state or a phase that fits has no
/// amount to choose, and a wrong length is more common than a wrong conductor.
double preference(CauseKind kind, double lead) {
  constexpr double kExactFit = 6;
  constexpr double kWrongConductor = -4;
  if (is_all_or_nothing(kind)) return std::abs(lead - 1) < 0.25 ? kExactFit : 0;
  return (kind == CauseKind::impedance ? kWrongConductor : 0) -
         2 * std::log1p(squared(lead / usual_amount(kind)));
}

/// Whether both blame the same meter, or the same line.
bool blame_the_same(const PossibleCause& a, const PossibleCause& b) {
  const auto is_line = [](const PossibleCause& c) {
    return c.kind == CauseKind::impedance || c.kind == CauseKind::length;
  };
  return a.area == b.area && a.target == b.target &&
         ((is_line(a) && is_line(b)) || (!is_in_network(a.kind) && !is_in_network(b.kind)));
}

bool exclude_each_other(const PossibleCause& a, const PossibleCause& b) {
  if (a == b || !is_in_network(a.kind)) return false;
  return blame_the_same(a, b) ||
         (a.kind == CauseKind::phase && b.kind == a.kind && a.area == b.area && a.target == b.target);
}

class Chooser {
 public:
  Chooser(const SeriesStatistics& statistics, std::span<const CandidateState> states,
          const Corrections& present)
      : statistics_(statistics), states_(states), present_(present) {
    for (int c = 0; c < std::ssize(statistics.shortlist); ++c) add_candidate(c);
    evidence_.column = [&statistics](int unknown, std::span<double> column) {
      std::ranges::copy(statistics.listed[unknown].column, column.begin());
    };
  }

  std::vector<Chosen> run(const SearchOptions& options) {
    std::vector<Pick> picks = search(options);
    while (bar_a_misfit(picks)) picks = search(options);
    settle_phases(picks, options);
    defer_shadows(picks);
    add_paired_channels(picks);
    std::ranges::sort(picks, {}, &Pick::candidate);

    std::vector<Chosen> chosen;
    std::vector<int> continuous;
    for (const Pick& pick : picks) {
      Chosen& one = chosen.emplace_back(
          Chosen{.cause = cause(pick.candidate), .delta_chi2 = pick.delta_chi2, .rivals = rivals(pick)});
      one.is_paired = pick.estimates.empty();
      if (!one.is_paired) one.paired = states_[pick.candidate].paired;
      const double fixed = discrete_amount(pick);
      continuous.push_back(std::isnan(fixed) ? pick.candidate : -1);
      if (std::isnan(fixed)) continue;
      one.amounts[0] = fixed;
      one.sigmas[0] = pick.sigmas[0];
      const std::vector<double>& column =
          statistics_.listed[statistics_.first_unknown[pick.candidate]].column;
      for (std::size_t k = 0; k < column.size(); ++k) evidence_.correlations[k] -= fixed * column[k];
    }
    do {
      fit(continuous, chosen);
    } while (drop_a_sound_part(continuous, chosen));
    share_rivals(continuous, chosen);
    return chosen;
  }

 private:
  [[nodiscard]] const PossibleCause& cause(int candidate) const { return statistics_.shortlist[candidate]; }
  [[nodiscard]] bool is_present(int candidate) const { return present_.amounts.contains(cause(candidate)); }

  void add_candidate(int c) {
    const CauseKind kind = cause(c).kind;
    const int size = unknowns_of(kind);
    const int first = statistics_.first_unknown[c];
    evidence_.candidates.push_back({size, is_all_or_nothing(kind), preference(kind, states_[c].lead)});
    first_entry_.push_back(static_cast<int>(evidence_.blocks.size()));
    for (int i = first; i < first + size; ++i) {
      evidence_.correlations.push_back(statistics_.listed[i].correlation);
      evidence_.blocks.insert(evidence_.blocks.end(), statistics_.listed[i].column.begin() + first,
                              statistics_.listed[i].column.begin() + first + size);
    }
    for (int k = 0; k < size; ++k) {
      const double information = statistics_.listed[first + k].column[first + k];
      if (states_[c].is_barred || !is_informative(kind, information) ||
          information < kLeastRedundancy * statistics_.sizes[first + k])
        hide(c, k);
    }
    if (kind == CauseKind::phase && diagonal(c, 0) > 0) phases_.push_back(c);
  }

  double& diagonal(int candidate, int unknown) {
    return evidence_.blocks[first_entry_[candidate] + unknown * (evidence_.candidates[candidate].size + 1)];
  }
  void hide(int candidate, int unknown) { diagonal(candidate, unknown) = 0; }
  void hide(int candidate) {
    for (int k = 0; k < evidence_.candidates[candidate].size; ++k) hide(candidate, k);
  }

  std::vector<Pick> search(SearchOptions options) {
    for (int c = 0; c < std::ssize(statistics_.shortlist); ++c) {
      if (is_present(c)) options.start.push_back(c);
    }
    return scored_search(evidence_, options);
  }

  /// Takes the weakest pick that cannot be as it is out of the running, and returns whether there was one.
  bool bar_a_misfit(const std::vector<Pick>& picks) {
    for (auto pick = picks.rbegin(); pick != picks.rend(); ++pick) {
      const PossibleCause& mine = cause(pick->candidate);
      const double lead = pick->estimates[0];
      const bool clashes = std::any_of(pick, picks.rend(), [&](const Pick& stronger) {
        return exclude_each_other(mine, cause(stronger.candidate));
      });
      const bool too_much = is_all_or_nothing(mine.kind) && lead > 1.5 + 3 * pick->sigmas[0];
      bool is_sure = false;
      for (std::size_t k = 0; k < pick->estimates.size(); ++k) {
        const double score = std::abs(pick->estimates[k] / pick->sigmas[k]);
        is_sure = is_sure || (score > 2 && is_credible(mine.kind, pick->estimates[k], squared(score)));
      }
      if (!clashes && !too_much && is_sure && is_possible(mine.kind, lead)) continue;
      hide(pick->candidate);
      return true;
    }
    return false;
  }

  /// Chooses the phases anew as whole moves, beside the other picks. Errors of the meters can stand in for a
  /// wrong phase, so it also tries to do without those.
  void settle_phases(std::vector<Pick>& picks, const SearchOptions& options) const {
    if (phases_.empty()) return;
    const std::vector<Pick> first = picks;
    const double cost = options.significance.least_delta_chi2();
    double best = -kInfinity;
    for (const bool with_meters : {true, false}) {
      std::vector<Pick> trial;
      std::vector<int> start;
      std::vector<int> fitted;
      for (const Pick& pick : first) {
        const CauseKind kind = cause(pick.candidate).kind;
        if (kind == CauseKind::phase) start.push_back(pick.candidate);
        if (kind == CauseKind::phase || !(with_meters || is_in_network(kind))) continue;
        trial.push_back(pick);
        for (int k = 0; k < unknowns_of(kind); ++k) {
          if (!std::isnan(pick.estimates[k])) fitted.push_back(statistics_.first_unknown[pick.candidate] + k);
        }
      }
      const PhaseMoves found = search_phases(statistics_, phases_, start, fitted, cost);
      const double worth = found.worth - cost * static_cast<double>(trial.size());
      for (const PhaseMove& move : found.moves) trial.push_back(pick_of(move, first));
      const bool is_only_shorter = !with_meters && found.moves.empty();
      if (worth <= best || is_only_shorter || std::ssize(trial) > options.most_picks) continue;
      best = worth;
      picks = std::move(trial);
    }
  }

  /// With the rivals of other kinds that the scored search has found for it.
  [[nodiscard]] Pick pick_of(const PhaseMove& move, std::span<const Pick> scored) const {
    Pick pick{.candidate = move.candidate, .delta_chi2 = move.delta_chi2, .estimates = {1}, .sigmas = {kNaN}};
    for (const int rival : move.rivals) pick.rivals.push_back({rival, move.delta_chi2});
    const auto same = std::ranges::find(scored, move.candidate, &Pick::candidate);
    if (same == scored.end()) return pick;
    for (const Rival& rival : same->rivals) {
      if (cause(rival.candidate).kind != CauseKind::phase) pick.rivals.push_back(rival);
    }
    return pick;
  }

  /// A change of phase also changes whose errors share a flow meter, which its signature does not know. So
  /// new errors of the meters wait for it, unless one of them is the strongest pick of all.
  void defer_shadows(std::vector<Pick>& picks) const {
    double strongest = 0;
    bool meters_wait = false;
    for (const Pick& pick : picks) {
      if (is_present(pick.candidate)) continue;
      strongest = std::max(strongest, pick.delta_chi2);
      meters_wait = meters_wait || cause(pick.candidate).kind == CauseKind::phase;
    }
    if (meters_wait) {
      const int leader = std::ranges::max_element(picks, {}, &Pick::delta_chi2)->candidate;
      meters_wait = is_in_network(cause(leader).kind) || is_present(leader);
    }
    std::erase_if(picks, [&](const Pick& pick) {
      if (is_present(pick.candidate)) return false;
      if (!meters_wait) return pick.delta_chi2 < kSideEffectShare * strongest;
      const CauseKind kind = cause(pick.candidate).kind;
      return !is_in_network(kind) ||
             (kind != CauseKind::phase && pick.delta_chi2 < kSideEffectShare * strongest);
    });
  }

  void add_paired_channels(std::vector<Pick>& picks) const {
    for (std::size_t k = 0, count = picks.size(); k < count; ++k) {
      const std::optional<PossibleCause>& paired = states_[picks[k].candidate].paired;
      if (!paired) continue;
      const auto listed = std::ranges::find(statistics_.shortlist, *paired);
      const bool is_blamed = std::ranges::any_of(picks, [&](const Pick& pick) {
        return cause(pick.candidate).kind != CauseKind::gross_error &&
               blame_the_same(cause(pick.candidate), *paired);
      });
      if (listed != statistics_.shortlist.end() && !is_blamed)
        picks.push_back({.candidate = static_cast<int>(listed - statistics_.shortlist.begin())});
    }
  }

  [[nodiscard]] std::vector<PossibleCause> rivals(const Pick& pick) const {
    const auto merit = [&](int candidate, double delta_chi2) {
      return delta_chi2 + evidence_.candidates[candidate].preference;
    };
    const PossibleCause& mine = cause(pick.candidate);
    std::vector<PossibleCause> found;
    for (const Rival& rival : pick.rivals) {
      const PossibleCause& other = cause(rival.candidate);
      if (mine.kind == CauseKind::phase && other.kind == mine.kind) {
        found.push_back(other);
        continue;
      }
      if (blame_the_same(mine, other) || !is_possible(other.kind, states_[rival.candidate].lead)) continue;
      if (merit(rival.candidate, rival.delta_chi2) >
          merit(pick.candidate, pick.delta_chi2) - SearchOptions{}.rival_margin)
        found.push_back(other);
    }
    return found;
  }

  /// NaN for a continuous unknown, and for a tap that the readings put between its steps.
  [[nodiscard]] double discrete_amount(const Pick& pick) const {
    if (is_all_or_nothing(cause(pick.candidate).kind)) return 1;
    const double step = states_[pick.candidate].tap_step;
    if (step <= 0) return kNaN;
    const double nearest = step * std::round(pick.estimates[0] / step);
    return nearest != 0 && std::abs(nearest - pick.estimates[0]) < 4 * pick.sigmas[0] + 0.1 * step ? nearest
                                                                                                   : kNaN;
  }

  void turn_into_scale_error(int candidate, Chosen& fitted) const {
    const auto present = present_.amounts.find(fitted.cause);
    const int unknown = statistics_.first_unknown[candidate];
    fitted.amounts[0] =
        scale_error_after(present == present_.amounts.end() ? 0 : present->second[0],
                          fitted.amounts[0] - statistics_.made[unknown], statistics_.leverage(unknown));
    fitted.sigmas[0] *= std::abs(meter_factor(fitted.amounts[0]));
  }

  void fit(std::span<const int> candidates, std::vector<Chosen>& chosen) const {
    JointFit joint(evidence_);
    for (const int candidate : candidates) {
      if (candidate >= 0) joint.add(candidate);
    }
    for (std::size_t k = 0; k < candidates.size(); ++k) {
      if (candidates[k] < 0) continue;
      const std::vector<double> estimates = joint.estimates(candidates[k]);
      const std::vector<double> covariance = joint.covariance(candidates[k]);
      const CauseKind kind = chosen[k].cause.kind;
      const double least = !is_in_network(kind)     ? -kInfinity
                           : kind == CauseKind::tap ? -0.5
                                                    : kLeastFactor - 1;
      for (std::size_t u = 0; u < estimates.size(); ++u) {
        chosen[k].amounts[u] = std::isnan(estimates[u]) ? 0 : std::max(estimates[u], least);
        chosen[k].sigmas[u] = std::sqrt(covariance[u * (estimates.size() + 1)]);
      }
      if (kind == CauseKind::meter_scale && !std::isnan(estimates[0]))
        turn_into_scale_error(candidates[k], chosen[k]);
      if (chosen[k].is_paired && !std::isnan(estimates[0]))
        chosen[k].delta_chi2 = squared(estimates[0]) / covariance[0];
    }
  }

  /// A value that moves by more than three sigmas when another pick gives way to its rival depends on that
  /// tie, as a branch's impedance does on which of its two ends has the bad meter.
  void share_rivals(std::span<const int> candidates, std::vector<Chosen>& chosen) const {
    JointFit joint(evidence_);
    for (const int candidate : candidates) {
      if (candidate >= 0) joint.add(candidate);
    }
    const std::vector<Chosen> own = chosen;
    for (std::size_t tied = 0; tied < own.size(); ++tied) {
      for (const PossibleCause& rival : own[tied].rivals) {
        const auto place =
            static_cast<int>(std::ranges::find(statistics_.shortlist, rival) - statistics_.shortlist.begin());
        if (candidates[tied] < 0 || std::ranges::count(candidates, place) > 0) continue;
        JointFit other = joint;
        other.remove(candidates[tied]);
        other.add(place);
        for (std::size_t k = 0; k < own.size(); ++k) {
          if (k != tied && candidates[k] >= 0 && std::ranges::count(chosen[k].rivals, rival) == 0 &&
              has_moved(joint, other, candidates[k]))
            chosen[k].rivals.push_back(rival);
        }
      }
    }
  }

  [[nodiscard]] static bool has_moved(const JointFit& before, const JointFit& after, int member) {
    const std::vector<double> was = before.estimates(member), is = after.estimates(member);
    const std::vector<double> covariance = before.covariance(member);
    for (std::size_t u = 0; u < was.size(); ++u) {
      if (squared(is[u] - was[u]) > 9 * covariance[u * (was.size() + 1)]) return true;
    }
    return false;
  }

  /// A wrong x does not make r and b wrong: a part within two sigmas of its record keeps that. It needs a
  /// little less to stay changed, so that it cannot come and go for ever.
  bool drop_a_sound_part(std::span<const int> candidates, const std::vector<Chosen>& chosen) {
    double least = 1;
    std::pair weakest(-1, 0);
    for (std::size_t k = 0; k < candidates.size(); ++k) {
      if (chosen[k].cause.kind != CauseKind::impedance) continue;
      const auto before = present_.amounts.find(chosen[k].cause);
      for (int u = 0; u < unknowns_of(CauseKind::impedance); ++u) {
        const double needed = before != present_.amounts.end() && before->second[u] != 0 ? 1.8 : 2;
        const double share = std::abs(chosen[k].amounts[u]) / (needed * chosen[k].sigmas[u]);
        if (!(share < least)) continue;
        least = share;
        weakest = {candidates[k], u};
      }
    }
    if (weakest.first >= 0) hide(weakest.first, weakest.second);
    return weakest.first >= 0;
  }

  const SeriesStatistics& statistics_;
  std::span<const CandidateState> states_;
  const Corrections& present_;
  Evidence evidence_;
  std::vector<int> first_entry_;
  std::vector<int> phases_;  ///< The candidates that may change a phase.
};

}  // namespace

bool is_informative(CauseKind kind, double information) {
  constexpr double kMostUsualAmounts = 4;
  return information > 0 && 1 / information < squared(kMostUsualAmounts * usual_amount(kind));
}

bool is_possible(CauseKind kind, double lead) {
  if (is_all_or_nothing(kind)) return lead > 0.5;
  if (kind == CauseKind::tap) return std::abs(lead) < 0.5;
  return !is_in_network(kind) || !(lead < -1.1);
}

bool is_credible(CauseKind kind, double amount, double delta_chi2) {
  constexpr double kMostSigma = 0.3;
  constexpr double kSureDeltaChi2 = 150;
  return kind > CauseKind::length || delta_chi2 > kSureDeltaChi2 ||
         !(squared(amount) > squared(kMostSigma) * delta_chi2);
}

std::vector<Chosen> choose(const SeriesStatistics& statistics, std::span<const CandidateState> states,
                           const Corrections& present, const SearchOptions& options) {
  return Chooser(statistics, states, present).run(options);
}

}  // namespace mase::inline parameters
