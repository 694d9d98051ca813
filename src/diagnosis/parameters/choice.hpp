#pragma once

#include <optional>
#include <set>
#include <span>
#include <vector>

#include "diagnosis/parameters/series_statistics.hpp"
#include "diagnosis/search/scored_search.hpp"

namespace mase::inline parameters {

struct Chosen {
  PossibleCause cause;
  Amounts amounts{};  ///< 0 for an unknown that stays as recorded.
  Amounts sigmas{kNaN, kNaN, kNaN};
  double delta_chi2 = 0;
  std::vector<PossibleCause> rivals;    ///< What the readings cannot tell from it, likeliest first.
  std::optional<PossibleCause> paired;  ///< As its CandidateState has it.
  bool is_paired = false;
};

/// What is known of a cause on the shortlist, beside the series statistics.
struct CandidateState {
  double lead = 0;      ///< Its first amount, as last seen; the more modest of two equal causes wins.
  double tap_step = 0;  ///< For a regulator.
  bool is_barred = false;

  /// For a lasting error in P or Q, the scale error of the other one. They share their instrument
  /// transformers, so it is fitted too, however low its score: otherwise it could hide in a parameter and
  /// spoil its sigma.
  std::optional<PossibleCause> paired;
};

/// Whether an unknown with this diagonal entry of G is known well enough to mean anything.
bool is_informative(CauseKind kind, double information);

/// Whether the first amount is physically possible.
bool is_possible(CauseKind kind, double lead);

/// Where unmetered loads take up the noise, a far larger impedance lets them do it at less cost, which looks
/// like evidence. So a line that the readings hardly know needs a much higher delta chi^2.
bool is_credible(CauseKind kind, double amount, double delta_chi2);

/// The causes on the series statistics' shortlist that explain the residuals best, in its order. Discrete
/// ones get the nearest amount that they can have, and the others are fitted beside them. The search starts
/// from `present`.
std::vector<Chosen> choose(const SeriesStatistics& statistics, std::span<const CandidateState> states,
                           const Corrections& present, const SearchOptions& options);

/// Looks at every cause in the light of the chosen ones, and names, on all ranks, those worth exact columns:
/// a few of each kind that would add at least `least_delta_chi2`, unless they have been `tried`, and for each
/// chosen one the few that could best take its place.
std::vector<CandidateCause> nominate(const SeriesStatistics& statistics, std::span<const Chosen> chosen,
                                     const std::set<PossibleCause>& tried, double least_delta_chi2,
                                     const CommunicatorBase& communicator);

/// How many new candidates a kind may have. It grows with the kind's picks, so that many errors take few
/// passes.
int candidate_quota(std::span<const Chosen> chosen, CauseKind kind);

}  // namespace mase::inline parameters
