// Each round, every area searches its own rows and proposes what it finds. An error also shows in other
// areas, so a proposal waits if a stronger one elsewhere could be its cause. The rest are excluded together,
// one new estimate follows, and the next round's searches take a second look at all earlier picks.

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <utility>

#include "diagnosis/bad_data/arbitration.hpp"
#include "diagnosis/bad_data/methods.hpp"
#include "diagnosis/search/scored_search.hpp"
#include "estimation/residuals.hpp"

namespace mase::inline bad_data {
namespace {

constexpr int kMostNewInArea = 64;

/// More errors than this in one area speak of a wrong model, and their cost grows with the cube.
constexpr int kMostInArea = 256;

/// Revising picks costs many times more than adding them, and is wasted on a wrong model. So more new ones
/// than this wait for the next round.
constexpr std::size_t kFewPicks = 6;

/// Of an area's search in one round.
constexpr int kMostTurns = 32;

/// Beside an error this many times stronger, the linear model is too coarse to judge a reading.
constexpr double kScoreRange = 30;

/// An earlier pick gives way only to a clearly better one, so that rounding does not make twins take turns.
constexpr double kSittingPreference = 0.5;

/// Work is counted in iterations of the solve. These are the measured costs of a round's other parts.
constexpr int kStatisticsWork = 2;
constexpr int kSearchWork = 6;

/// Beside a wrong model no round begins after the work of so many first estimates. The aim is five in
/// all, of which the last round and its undoing take the rest.
constexpr int kWrongModelEstimates = 2;

/// What the rounds so far have left of one area.
struct AreaRecord {
  std::set<int> picked;                    ///< Rows, at any time.
  std::set<int> barred;                    ///< Rows that cannot be as wrong as a search made them.
  std::map<int, std::vector<int>> rivals;  ///< Of each row, at its last pick.
  std::vector<int> cleared;                ///< The rows that this round lets back in.
  Explanation explanation;                 ///< Of this round, without its errors.
  bool gave_up = false;                    ///< In the last round.

  /// Rounds undone. After one, its island takes one error a round; after two, none.
  int setbacks = 0;

  /// It has a large residual that it can blame on nothing, and no longer sets the bar.
  bool is_spent = false;

  /// It has picked a cleared row again, and clears no more: its explanations would take turns.
  bool is_settled = false;
};

struct Health {
  Status status = Status::converged;
  std::ptrdiff_t unobservable_nodes = 0;
};

Health health_of(const AreaState& area) {
  return {area.estimate().outcome.status,
          std::ranges::count(area.estimate().node_states, NodeState::unobservable)};
}

class AreaSearch {
 public:
  AreaSearch(SuspectSet& book, ModelCheck& check, double threshold)
      : book_(book), check_(check), threshold_(threshold), records_(book.area_count()) {}

  MethodProgress run(int most_rounds) {
    MethodProgress progress;
    const int allowance = kWrongModelEstimates * (book_.first_iterations() + kStatisticsWork);
    for (int work = 0;;) {
      const std::vector<Proposal> proposals = propose();
      if (proposals.empty() && !clears_any()) break;
      if (progress.rounds == most_rounds) {
        progress.complete = false;
        break;
      }
      std::vector<Proposal> accepted = arbitrate(proposals);
      if (check_.weigh(explain(proposals, accepted), detection_)) {
        check_.give_up(detection_, progress.rounds > 0);
        if (!withdraw(accepted)) continue;
      }
      apply(accepted, ++progress.rounds);
      work += book_.outcome().iterations + kStatisticsWork + kSearchWork;
      if (work > allowance && check_.finds_wrong_anywhere()) break;
    }
    progress.complete =
        !book_.communicator().any(std::ranges::any_of(records_, &AreaRecord::gave_up)) && progress.complete;
    name_rivals();
    name_echoes(book_, std::move(echoes_));
    return progress;
  }

 private:
  [[nodiscard]] AreaIndex island_of(int a) const {
    return book_.estimator().island_of(book_.estimator().first_area() + a);
  }

  [[nodiscard]] bool clears_any() const {
    return book_.communicator().any(
        std::ranges::any_of(records_, [](const AreaRecord& r) { return !r.cleared.empty(); }));
  }

  /// The score that a pick needs in this round, by island.
  [[nodiscard]] std::vector<double> find_bars() const {
    std::vector<double> mine(book_.area_count());
    for (int a = 0; a < book_.area_count(); ++a)
      mine[a] = records_[a].is_spent ? 0 : detection_.areas[a].largest;
    const std::vector<double> largest = book_.communicator().gather(mine);
    std::vector<double> bars(largest.size(), threshold_);
    for (std::size_t k = 0; k < largest.size(); ++k) {
      double& bar = bars[book_.estimator().island_of(AreaIndex(k)).value()];
      bar = std::max(bar, largest[k] / kScoreRange);
    }
    return bars;
  }

  /// Every area's proposals, strongest first.
  std::vector<Proposal> propose() {
    detection_ = detect(book_.estimator());
    std::vector<Proposal> all;
    for (bool bar_falls = true; bar_falls && all.empty();) {
      const std::vector<double> bars = find_bars();
      std::vector<Proposal> mine;
      bar_falls = false;
      for (int a = 0; a < book_.area_count(); ++a) {
        const double bar = bars[island_of(a).value()];
        const bool shows = detection_.areas[a].largest > bar;
        const std::size_t before = mine.size();
        records_[a].cleared.clear();
        records_[a].explanation = {.delta_chi2 = bar == threshold_ ? 0 : kInfinity};
        if (check_.is_stopped(a) || check_.is_wrong(a)) continue;
        records_[a].gave_up =
            (shows || !book_.cases(a).empty()) && has_converged(book_.area(a)) && !search(a, bar, mine);
        if (!shows || bar == threshold_ || mine.size() > before || records_[a].is_spent) continue;
        records_[a].is_spent = bar_falls = true;
      }
      all = book_.communicator().gather(mine);
      bar_falls = book_.communicator().any(bar_falls);
    }
    std::ranges::stable_sort(all, std::greater(), &Proposal::score);
    return all;
  }

  /// Under a raised bar the earlier picks stay as they are. Returns false if the area is hopeless.
  bool search(int a, double bar, std::vector<Proposal>& proposals) {
    if (records_[a].setbacks > 1 || std::ssize(book_.cases(a)) >= kMostInArea) return false;
    const bool may_clear = bar == threshold_ && !records_[a].is_settled;
    AreaEvidence rows(book_.area(a), may_clear ? book_.cases(a) : SuspectSet::Cases(),
                      book_.estimator().workspace());
    set_odds(a, rows);
    const std::optional<std::vector<Pick>> picks = pick_credible(a, bar, rows);
    if (picks) record(a, rows, *picks, proposals);
    return picks.has_value();
  }

  void set_odds(int a, AreaEvidence& rows) {
    Evidence& evidence = rows.evidence();
    for (int c = 0; c < std::ssize(evidence.candidates); ++c) {
      const auto entry = book_.cases(a).find(rows.row(c));

      if (entry == book_.cases(a).end()) {
        if (records_[a].barred.contains(rows.row(c))) evidence.blocks[c] = 0;
      } else if (!entry->second.excluded) {
        evidence.blocks[c] = 0;
      } else {
        const bool absurd = entry->second.finding.cause == BadDataCause::absurd;
        evidence.candidates[c].preference +=
            kSittingPreference + (absurd ? squared(evidence.correlations[c]) / evidence.blocks[c] : 0);
      }
    }
  }

  /// A row that cannot be as wrong as a search makes it is barred, and the search goes on without it.
  std::optional<std::vector<Pick>> pick_credible(int a, double bar, AreaEvidence& rows) {
    SearchOptions options{.significance = {.threshold = bar},
                          .most_picks = static_cast<int>(rows.excluded().size()) + kMostNewInArea,
                          .admits = [&](int c, double error) { return rows.is_credible(c, error); },
                          .revise = false,
                          .regroup = true,
                          .start = rows.excluded()};
    std::vector<Pick> picks = scored_search(rows.evidence(), options);
    if (picks.size() <= rows.excluded().size() + kFewPicks) {
      // An error that is incredible alone may be credible once other picks share its residuals.
      options.admits = {};
      options.revise = true;
      picks = scored_search(rows.evidence(), options);
    }
    for (int turn = 0; turn < kMostTurns; ++turn) {
      const bool is_cut_short = std::ssize(picks) >= options.most_picks;
      const std::size_t barred = std::erase_if(picks, [&](const Pick& pick) {
        if (rows.is_credible(pick.candidate, pick.estimates[0])) return false;
        records_[a].barred.insert(rows.row(pick.candidate));
        rows.evidence().blocks[pick.candidate] = 0;
        return true;
      });
      if (barred == 0 || !options.revise) {
        Explanation& explanation = records_[a].explanation;
        explanation.picks = static_cast<int>(picks.size() + barred);
        explanation.is_partial = is_cut_short || barred > 0;
        explanation.delta_chi2 += rows.delta_chi2(picks);
        if (is_cut_short && !picks.empty()) explanation.next_delta_chi2 = picks.back().delta_chi2;
        return picks;
      }
    }
    return {};
  }

  void record(int a, AreaEvidence& rows, const std::vector<Pick>& picks, std::vector<Proposal>& proposals) {
    for (const Pick& pick : picks) {
      const int row = rows.row(pick.candidate);
      std::vector<int>& rivals = records_[a].rivals[row];
      rivals.clear();
      for (const Rival& rival : pick.rivals) rivals.push_back(rows.row(rival.candidate));
      if (!book_.cases(a).contains(row)) proposals.push_back(describe(a, rows, pick));
    }
    for (const int candidate : rows.excluded()) {
      if (std::ranges::find(picks, candidate, &Pick::candidate) == picks.end())
        records_[a].cleared.push_back(rows.row(candidate));
    }
  }

  Proposal describe(int a, AreaEvidence& rows, const Pick& pick) {
    const int row = rows.row(pick.candidate);
    const ErrorReach reach = rows.reach(pick.candidate);
    const double score = std::sqrt(pick.delta_chi2);
    const double length = std::sqrt(reach.redundancy);
    return {.area = book_.estimator().first_area() + a,
            .island = island_of(a),
            .row = row,
            .was_cleared = records_[a].picked.contains(row),
            .error = pick.estimates[0],
            .score = score,
            .showing = std::min(score, std::abs(residual_of(book_.area(a), row).whitened) / length),
            .strength = std::max(score, std::abs(pick.estimates[0]) * length),
            .reach = reach};
  }

  /// This rank's proposals that go ahead. A new pick may be the twin of one that it clears, and the two
  /// cannot be out together; so an area keeps its earlier picks only if all its proposals wait.
  std::vector<Proposal> arbitrate(const std::vector<Proposal>& proposals) {
    const std::vector<bool> stands = stand_alone(book_.estimator(), proposals);
    std::vector<Proposal> accepted;
    std::set<AreaIndex> led;
    std::map<int, bool> goes_ahead;
    for (auto own = proposals.begin(); own != proposals.end(); ++own) {
      const bool leads = led.insert(own->island).second;
      const int a = book_.place_of(own->area);
      if (a < 0) continue;
      const auto causes_own = [&](const Proposal& other) { return may_cause(other, *own); };
      const bool goes =
          leads || (records_[a].setbacks == 0 &&
                    (stands[own - proposals.begin()] || std::none_of(proposals.begin(), own, causes_own)));
      goes_ahead[a] = goes_ahead[a] || goes;
      if (goes) {
        accepted.push_back(*own);
        continue;
      }
      const auto twin = std::find_if(proposals.begin(), own, [&](const Proposal& other) {
        return squared(other.score) < squared(own->score) + SearchOptions().rival_margin && causes_own(other);
      });
      if (twin != own) echoes_.push_back({*own, *twin});
    }
    for (const auto& [a, goes] : goes_ahead) {
      if (!goes) records_[a].cleared.clear();
    }
    return accepted;
  }

  /// Of each area, as this round would leave it. Where most proposals go ahead, those that wait are no echoes
  /// either, and count too.
  std::vector<Explanation> explain(const std::vector<Proposal>& proposals,
                                   const std::vector<Proposal>& accepted) {
    std::vector<Explanation> explanations(book_.area_count());
    const auto add = [&](int a, int row) {
      explanations[a].errors.push_back({row, !records_[a].rivals[row].empty()});
    };
    for (int a = 0; a < book_.area_count(); ++a) {
      explanations[a] = records_[a].explanation;
      for (const int row : book_.gross_rows(a)) {
        if (std::ranges::count(records_[a].cleared, row) == 0) add(a, row);
      }
    }
    std::map<AreaIndex, int> majority;
    for (const Proposal& proposal : proposals) --majority[proposal.area];
    for (const Proposal& proposal : accepted) majority[proposal.area] += 2;
    for (const Proposal& proposal : proposals) {
      if (majority[proposal.area] > 0) add(book_.place_of(proposal.area), proposal.row);
    }
    for (const Proposal& proposal : accepted) {
      if (majority[proposal.area] <= 0) add(book_.place_of(proposal.area), proposal.row);
    }
    return explanations;
  }

  /// Makes this round undo the search where the model is wrong. Returns whether it still changes anything.
  bool withdraw(std::vector<Proposal>& accepted) {
    std::erase_if(accepted, [&](const Proposal& own) { return check_.is_wrong(book_.place_of(own.area)); });
    for (int a = 0; a < book_.area_count(); ++a) {
      if (check_.is_wrong(a)) records_[a].cleared = book_.gross_rows(a);
    }
    return book_.communicator().any(!accepted.empty()) || clears_any();
  }

  /// Without sound readings an estimate can take ten times its iterations, so the trial has no more than the
  /// first solve had.
  void try_round() {
    book_.solve_briefly();
    check_.judge_round();
    check_.release_wrong();
  }

  /// Undoes the round in each island whose estimate it makes fail.
  void apply(const std::vector<Proposal>& accepted, int round) {
    std::vector<Health> before;
    std::vector<BadRow> released;
    for (int a = 0; a < book_.area_count(); ++a) {
      before.push_back(health_of(book_.area(a)));
      for (const int row : records_[a].cleared) {
        released.push_back(book_.cases(a).at(row).finding);
        book_.release(a, row);
      }
    }
    for (const Proposal& proposal : accepted) {
      const int a = book_.place_of(proposal.area);
      book_.exclude(a, proposal.row, BadDataCause::gross, round);
      records_[a].picked.insert(proposal.row);
      records_[a].is_settled = records_[a].is_settled || proposal.was_cleared;
    }

    if (check_.has_goals()) try_round();
    book_.reestimate();

    std::vector<AreaIndex> failed;
    for (int a = 0; a < book_.area_count(); ++a) {
      if (check_.is_wrong(a)) continue;
      const Health now = health_of(book_.area(a));
      if (now.status > before[a].status || now.unobservable_nodes > before[a].unobservable_nodes)
        failed.push_back(island_of(a));
    }
    failed = book_.communicator().gather(failed);
    if (failed.empty()) return;
    const std::set<AreaIndex> islands(failed.begin(), failed.end());
    std::vector<bool> fails;
    for (int a = 0; a < book_.area_count(); ++a) {
      fails.push_back(islands.contains(island_of(a)));
      records_[a].setbacks += fails.back() ? 1 : 0;
    }
    for (const Proposal& proposal : accepted) {
      const int a = book_.place_of(proposal.area);
      if (!fails[a]) continue;
      book_.release(a, proposal.row);
      if (!proposal.was_cleared) records_[a].picked.erase(proposal.row);
    }
    for (const BadRow& finding : released) {
      if (const int a = book_.place_of(finding.area); fails[a])
        book_.exclude(a, finding.row, finding.cause, finding.round) = finding;
    }
    book_.reestimate();
  }

  void name_rivals() {
    for (int a = 0; a < book_.area_count(); ++a) {
      for (auto& [row, entry] : book_.cases(a)) {
        for (const int rival : records_[a].rivals[row])
          entry.finding.add_rival(row_name(book_.area(a), rival));
      }
    }
  }

  SuspectSet& book_;
  ModelCheck& check_;
  double threshold_;
  Detection detection_;  ///< Of the present round.
  std::vector<AreaRecord> records_;
  std::vector<Echo> echoes_;
};

}  // namespace

MethodProgress search_areas(SuspectSet& book, ModelCheck& check, double threshold, int most_rounds) {
  return AreaSearch(book, check, threshold).run(most_rounds);
}

}  // namespace mase::inline bad_data
