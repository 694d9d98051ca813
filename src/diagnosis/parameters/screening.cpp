#include "diagnosis/parameters/choice.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "diagnosis/search/joint_fit.hpp"
#include "support/dense.hpp"

namespace mase::inline parameters {
namespace {

constexpr int kRivalsOfPick = 12;
constexpr int kMostAreaLeaders = 64;

/// A rival is looked at if it seems at most this much worse in J than the pick.
constexpr double kRivalReach = 20;

/// The evidence on the chosen causes, followed by all of one area's.
///
/// Samples give G only roughly, and the fit subtracts from it what the chosen explain, exactly. So the
/// samples serve for the remainder alone: then a cause that is much like a chosen one is judged well against
/// it.
class AreaEvidence {
 public:
  AreaEvidence(const SeriesStatistics& statistics, const SeriesStatistics::Area& area,
               std::span<const Chosen> chosen)
      : statistics_(statistics), area_(area) {
    for (const Chosen& one : chosen) {
      const int first = statistics.first_unknown[std::ranges::lower_bound(statistics.shortlist, one.cause) -
                                                 statistics.shortlist.begin()];
      const int size = unknowns_of(one.cause.kind);
      evidence_.candidates.push_back({.size = size});
      for (int i = 0; i < size; ++i) {
        listed_.push_back(first + i);
        is_fitted_.push_back(one.amounts[i] != 0);
        evidence_.correlations.push_back(statistics.listed[first + i].correlation);
        for (int j = 0; j < size; ++j)
          evidence_.blocks.push_back(is_fitted_.back() ? statistics.listed[first + i].column[first + j] : 0);
      }
    }
    evidence_.correlations.insert(evidence_.correlations.end(), area.correlations.begin(),
                                  area.correlations.end());
    evidence_.column = [this](int unknown, std::span<double> out) {
      std::ranges::copy(column(unknown), out.begin());
    };
    add_blocks(find_parts());
  }
  AreaEvidence(const AreaEvidence&) = delete;
  AreaEvidence& operator=(const AreaEvidence&) = delete;

  [[nodiscard]] const Evidence& evidence() const { return evidence_; }

 private:
  [[nodiscard]] std::vector<double> column(int unknown) const {
    std::vector<double> values;
    for (const int other : listed_) values.push_back(statistics_.listed[listed_[unknown]].column[other]);
    const std::vector<double>& rest = area_.columns[listed_[unknown]];
    values.insert(values.end(), rest.begin(), rest.end());
    return values;
  }

  /// Vectors whose outer products add up to G: the samples less what the chosen explain, and then that.
  [[nodiscard]] std::vector<std::vector<double>> find_parts() const {
    std::vector<std::vector<double>> parts(SeriesStatistics::kSamples);
    for (int s = 0; s < SeriesStatistics::kSamples; ++s) {
      for (const int unknown : listed_) parts[s].push_back(statistics_.listed[unknown].samples[s]);
      parts[s].insert(parts[s].end(), area_.samples[s].begin(), area_.samples[s].end());
    }
    for (int unknown = 0; unknown < std::ssize(listed_); ++unknown) {
      if (!is_fitted_[unknown]) continue;
      std::vector<double> part = column(unknown);
      for (std::size_t k = SeriesStatistics::kSamples; k < parts.size(); ++k)
        add_multiple(part, -parts[k][unknown], parts[k]);
      if (!(part[unknown] > 0)) continue;
      const double root = std::sqrt(part[unknown]);
      for (double& value : part) value /= root;
      for (int s = 0; s < SeriesStatistics::kSamples; ++s)
        add_multiple(parts[s], -parts[s][unknown] / root, part);
      parts.push_back(std::move(part));
    }
    return parts;
  }

  void add_blocks(const std::vector<std::vector<double>>& parts) {
    const std::size_t offset = listed_.size();
    for (std::size_t c = 0; c < area_.causes.size(); ++c) {
      const CauseKind kind = area_.causes[c].kind;
      evidence_.candidates.push_back({.size = unknowns_of(kind)});
      for (int i = area_.first_unknown[c]; i < area_.first_unknown[c + 1]; ++i) {
        for (int j = area_.first_unknown[c]; j < area_.first_unknown[c + 1]; ++j) {
          double entry = area_.diagonal[i];
          if (is_in_network(kind)) {
            for (const std::vector<double>& part : parts) entry += part[offset + i] * part[offset + j];
          }
          evidence_.blocks.push_back(i != j || is_informative(kind, entry) ? entry : 0);
        }
      }
    }
  }

  const SeriesStatistics& statistics_;
  const SeriesStatistics::Area& area_;
  std::vector<int> listed_;  ///< The chosen unknowns' places on the shortlist.
  std::vector<bool> is_fitted_;
  Evidence evidence_;
};

/// Candidates compete with those of their kind, or with the other rivals of the same pick.
using Contests = std::map<std::pair<int, CauseKind>, std::vector<CandidateCause>>;

void enter(Contests& contests, const CandidateCause& candidate) {
  contests[{candidate.against, candidate.against < 0 ? candidate.cause.kind : CauseKind{}}].push_back(
      candidate);
}

std::vector<CandidateCause> winners(Contests& contests, std::span<const Chosen> chosen) {
  std::vector<CandidateCause> all;
  for (auto& [contest, candidates] : contests) {
    keep_strongest(candidates, contest.first < 0 ? candidate_quota(chosen, contest.second) : kRivalsOfPick);
    all.insert(all.end(), candidates.begin(), candidates.end());
  }
  return all;
}

std::vector<CandidateCause> screen_area(const SeriesStatistics& statistics,
                                        const SeriesStatistics::Area& area, std::span<const Chosen> chosen,
                                        const std::set<PossibleCause>& tried, double least_delta_chi2) {
  const int members = static_cast<int>(chosen.size());
  const AreaEvidence evidence(statistics, area, chosen);
  JointFit fit(evidence.evidence());
  for (int member = 0; member < members; ++member) fit.add(member);

  Contests contests;
  std::vector<Reduction> beside;
  std::vector<Reduction> instead;
  fit.reductions(beside);

  // Consumers that have changed places show nothing one by one. So where one is wrong, all are suspects.
  const bool doubts_phases = std::ranges::any_of(chosen, [&](const Chosen& one) {
    return one.cause.kind == CauseKind::phase && std::ranges::binary_search(area.causes, one.cause);
  });
  for (int member = -1; member < members; ++member) {
    fit.reductions(instead, member);
    for (std::size_t c = 0; c < area.causes.size(); ++c) {
      const PossibleCause& cause = area.causes[c];
      const Reduction& reduction = instead[members + c];
      if (doubts_phases && member < 0 && cause.kind == CauseKind::phase) {
        if (!tried.contains(cause))
          enter(contests, {cause, std::copysign(reduction.fall, reduction.lead), reduction.lead});
        continue;
      }
      if (reduction.fall < least_delta_chi2 || !is_credible(cause.kind, 0.7 * reduction.lead, reduction.fall))
        continue;

      // The samples may misjudge an amount by half.
      if (!is_possible(cause.kind, reduction.lead * (is_all_or_nothing(cause.kind) ? 2 : 0.5))) continue;
      const bool wanted = member < 0 ? !tried.contains(cause)
                                     : cause != chosen[member].cause &&
                                           reduction.fall > instead[member].fall - kRivalReach &&
                                           reduction.fall > 2 * beside[members + c].fall;
      if (wanted) enter(contests, {cause, reduction.fall, reduction.lead, member});
    }
  }
  return winners(contests, chosen);
}

}  // namespace

int candidate_quota(std::span<const Chosen> chosen, CauseKind kind) {
  const auto picked = std::ranges::count(chosen, kind, [](const Chosen& one) { return one.cause.kind; });

  // Consumers on wrong phases all upset the same few balances of power, so they hide each other until fitted
  // together.
  if (kind == CauseKind::phase && picked > 0) return static_cast<int>(128 + 2 * picked);
  const int least = kind == CauseKind::gross_error || kind == CauseKind::phase ? 48 : 8;
  return static_cast<int>(least + 2 * picked);
}

std::vector<CandidateCause> nominate(const SeriesStatistics& statistics, std::span<const Chosen> chosen,
                                     const std::set<PossibleCause>& tried, double least_delta_chi2,
                                     const CommunicatorBase& communicator) {
  Contests contests;
  std::vector<CandidateCause> leaders;
  for (const SeriesStatistics::Area& area : statistics.areas) {
    std::vector<CandidateCause> candidates = screen_area(statistics, area, chosen, tried, least_delta_chi2);
    for (const CandidateCause& candidate : candidates) enter(contests, candidate);

    // One error's look-alikes can fill a quota, so each area's best is heard as well.
    std::erase_if(candidates, [](const CandidateCause& candidate) { return candidate.against >= 0; });
    keep_strongest(candidates, 1);
    leaders.insert(leaders.end(), candidates.begin(), candidates.end());
  }
  for (const CandidateCause& outlier : statistics.outliers) {
    if (!tried.contains(outlier.cause) && !std::ranges::binary_search(statistics.shortlist, outlier.cause))
      enter(contests, outlier);
  }
  const std::vector<CandidateCause> gathered = communicator.gather(winners(contests, chosen));
  contests.clear();
  for (const CandidateCause& candidate : gathered) enter(contests, candidate);
  std::vector<CandidateCause> all = winners(contests, chosen);

  leaders = communicator.gather(leaders);
  keep_strongest(leaders, kMostAreaLeaders);
  all.insert(all.end(), leaders.begin(), leaders.end());
  return all;
}

}  // namespace mase::inline parameters
