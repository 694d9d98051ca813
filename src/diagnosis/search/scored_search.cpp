#include "diagnosis/search/scored_search.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <optional>

#include "diagnosis/search/joint_fit.hpp"
#include "support/numbers.hpp"

namespace mase::inline search {
namespace {

/// Signs and preferences can make moves undo each other, so a candidate has only so many turns.
constexpr int kMostEntries = 4;

constexpr int kMostReplacements = 3;

/// Regrouping costs the cube of the number of picks.
constexpr std::size_t kMostToRegroup = 32;

/// Merits closer than this, in proportion, are a tie, which the earlier candidate or the sitting pick wins.
constexpr double kTie = 1e-9;

bool beats(double merit, double other) {
  return merit > other && (std::isinf(other) || merit - other > kTie * (1 + std::abs(other)));
}

class Search {
 public:
  Search(const Evidence& evidence, const SearchOptions& options)
      : candidates_(evidence.candidates), options_(options), fit_(evidence), entries_(candidates_.size()) {
    if (significance_.tests <= 0) significance_.tests = static_cast<double>(candidates_.size());
  }

  std::vector<Pick> run() {
    for (const int candidate : options_.start) enter(candidate);
    do {
      while (add_best()) {
      }
    } while (options_.revise && (revise() || (options_.regroup && regroup())));

    std::vector<Reduction> remaining;
    fit_.reductions(remaining);
    std::vector<Pick> picks;
    for (const int member : fit_.members()) picks.push_back(describe(member, remaining));
    std::ranges::stable_sort(picks, std::greater(), &Pick::delta_chi2);
    return picks;
  }

 private:
  double threshold(int rank, bool one_sided) {
    std::vector<double>& known = thresholds_[one_sided ? 1 : 0];
    while (std::ssize(known) < rank)
      known.push_back(significance_.least_delta_chi2(static_cast<int>(known.size()) + 1, one_sided));
    return known[rank - 1];
  }

  /// The delta chi^2 beyond the threshold.
  double excess(int candidate) { return excess(candidate, reductions_[candidate]); }
  double excess(int candidate, const Reduction& reduction) {
    const bool one_sided = candidates_[candidate].one_sided;
    if (reduction.rank == 0 || (one_sided && reduction.lead <= 0)) return -kInfinity;
    return reduction.fall - threshold(reduction.rank, one_sided);
  }

  double merit(int candidate) {
    const double beyond = excess(candidate);
    return beyond > 0 ? beyond + candidates_[candidate].preference : -kInfinity;
  }

  [[nodiscard]] bool is_admitted(int candidate) const {
    return !options_.admits || options_.admits(candidate, reductions_[candidate].lead);
  }

  /// The best candidate that passes its threshold, or -1.
  int best(int sitting = -1) {
    double highest = sitting >= 0 ? merit(sitting) : -kInfinity;
    int found = std::isinf(highest) ? -1 : sitting;
    for (int c = 0; c < std::ssize(candidates_); ++c) {
      const double value = merit(c);
      if (!beats(value, highest) || entries_[c] >= kMostEntries || !is_admitted(c)) continue;
      highest = value;
      found = c;
    }
    return found;
  }

  void enter(int candidate) {
    ++entries_[candidate];
    fit_.add(candidate);
  }

  bool add_best() {
    if (std::ssize(fit_.members()) >= options_.most_picks) return false;
    fit_.reductions(reductions_);
    const int candidate = best();
    if (candidate >= 0) enter(candidate);
    return candidate >= 0;
  }

  /// Makes the drop or exchange that helps most, and returns whether there was one.
  bool revise() {
    int leaving = -1;
    int entering = -1;
    double most = -kInfinity;
    for (const int member : fit_.members()) {
      fit_.reductions(reductions_, member);
      const int other = best(member);
      if (other == member) continue;
      const double help = (other >= 0 ? excess(other) : 0) - excess(member);
      if (help <= most) continue;
      most = help;
      leaving = member;
      entering = other;
    }
    if (leaving >= 0) fit_.remove(leaving);
    if (entering >= 0) enter(entering);
    return leaving >= 0;
  }

  /// The fall in J less the picks' costs.
  double worth(const JointFit& fit) {
    double sum = fit.fall();
    for (const int member : fit.members()) {
      const int rank = std::max(fit.reduction_of(member).rank, 1);
      sum += candidates_[member].preference - threshold(rank, candidates_[member].one_sided);
    }
    return sum;
  }

  /// The picks with others in place of one of them; none if no other candidate passes there.
  std::optional<JointFit> do_without(int member) {
    const auto best_other = [&] {
      reductions_[member] = {};
      return best();
    };
    fit_.reductions(reductions_, member);
    int next = best_other();
    if (next < 0) return {};
    JointFit trial = fit_;
    trial.remove(member);
    for (int added = 0; added < kMostReplacements && next >= 0; ++added) {
      trial.add(next);
      trial.reductions(reductions_);
      next = best_other();
    }
    for (const int other : std::vector(trial.members().begin(), trial.members().end())) {
      if (excess(other, trial.reduction_of(other)) <= 0) trial.remove(other);
    }
    return trial;
  }

  /// Takes the first better explanation and returns true; or else has noted those that are nearly as good.
  bool regroup() {
    regrouped_.clear();
    if (fit_.members().size() > kMostToRegroup) return false;
    const double present = worth(fit_);
    for (const int member : fit_.members()) {
      std::optional<JointFit> trial = do_without(member);
      if (!trial) continue;
      const double value = worth(*trial);
      if (value < present - options_.rival_margin) continue;
      std::vector<Rival>& newcomers = regrouped_[member];
      for (const int other : trial->members()) {
        if (std::ranges::count(fit_.members(), other) == 0)
          newcomers.push_back({other, trial->reduction_of(other).fall});
      }
      if (newcomers.empty() || !beats(value, present) || std::ssize(trial->members()) > options_.most_picks)
        continue;
      for (const Rival& newcomer : newcomers) ++entries_[newcomer.candidate];
      fit_ = std::move(*trial);
      return true;
    }
    return false;
  }

  Pick describe(int member, const std::vector<Reduction>& remaining) {
    fit_.reductions(reductions_, member);
    Pick pick{.candidate = member,
              .delta_chi2 = reductions_[member].fall,
              .degrees_of_freedom = reductions_[member].rank,
              .estimates = fit_.estimates(member),
              .covariance = fit_.covariance(member)};
    const std::size_t size = pick.estimates.size();
    for (std::size_t k = 0; k < size; ++k) pick.sigmas.push_back(std::sqrt(pick.covariance[k * (size + 1)]));

    // A rival lives on the same evidence: the pick takes most of its delta chi^2 away.
    const double least = excess(member) - options_.rival_margin;
    for (int c = 0; c < std::ssize(candidates_); ++c) {
      if (c != member && excess(c) > least && remaining[c].fall < 0.5 * reductions_[c].fall)
        pick.rivals.push_back({c, reductions_[c].fall});
    }
    std::ranges::stable_sort(pick.rivals, std::greater(), [&](const Rival& rival) {
      return excess(rival.candidate) + candidates_[rival.candidate].preference;
    });
    for (const Rival& rival : regrouped_[member]) {
      if (std::ranges::count(pick.rivals, rival.candidate, &Rival::candidate) == 0)
        pick.rivals.push_back(rival);
    }
    return pick;
  }

  const std::vector<Candidate>& candidates_;
  const SearchOptions& options_;
  Significance significance_ = options_.significance;
  JointFit fit_;
  std::vector<int> entries_;
  std::vector<Reduction> reductions_;

  /// By pick: who takes its place in a close second explanation.
  std::map<int, std::vector<Rival>> regrouped_;
  std::array<std::vector<double>, 2> thresholds_;
};

}  // namespace

std::vector<Pick> scored_search(const Evidence& evidence, const SearchOptions& options) {
  return Search(evidence, options).run();
}

}  // namespace mase::inline search
