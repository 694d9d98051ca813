// Each round, every area searches its own rows and proposes what it finds. An error also shows in other
// areas, so a proposal waits if a stronger one elsewhere could be its cause. The rest are excluded together,
// one new estimate follows, and the next round's searches take a second look at all earlier picks.

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "analysis/bad_data/area_evidence.hpp"
#include "analysis/bad_data/methods.hpp"
#include "analysis/search/scored_search.hpp"
#include "estimation/residuals.hpp"

namespace mase {
namespace {

constexpr int kMostNewInArea = 64;

/// More errors than this in one area speak of a wrong model, and their cost grows with the cube.
constexpr int kMostInArea = 256;

/// A row that was picked and cleared this often is left alone.
constexpr int kMostPicks = 3;

/// Beside an error this many times stronger, the linear model is too coarse to judge a reading.
constexpr double kScoreRange = 30;

/// An earlier pick gives way only to a clearly better one, so that rounding does not make twins take turns.
constexpr double kSittingPreference = 0.5;

/// A round that leaves so many proposals, and over half of the last round's, is not getting to the end.
constexpr std::size_t kManyProposals = 200;

constexpr std::size_t kMostListedRivals = 20;

struct Proposal {
  AreaIndex area;
  int row = 0;
  int earlier_picks = 0;
  double score = 0;     ///< Beside its area's other picks.
  double showing = 0;   ///< Its normalised residual, if that is less.
  double strength = 0;  ///< The length of the residuals that its error causes.
  ErrorReach reach;
};

/// A proposal that had to wait for one that is about as strong and may be its twin.
struct Echo {
  Proposal own;
  Proposal twin;
};

struct NamedEcho {
  AreaIndex area;
  int row = 0;
  std::string name;

  template <class Archive>
  void serialize(Archive& archive) {
    archive(area, row, name);
  }
};

void add_rival(BadRow& finding, std::string name) {
  ++finding.rival_count;
  if (finding.rivals.size() < kMostListedRivals) finding.rivals.push_back(std::move(name));
}

/// Whether the stronger error can account for half of what the weaker one shows. Two that were both picked
/// and cleared before may have cleared each other.
bool may_cause(const Proposal& stronger, const Proposal& weaker) {
  if (stronger.area == weaker.area) return false;
  return (stronger.earlier_picks > 0 && weaker.earlier_picks > 0) ||
         most_correlation(stronger.reach, weaker.reach) * stronger.strength > 0.5 * weaker.showing;
}

class AreaSearch {
 public:
  AreaSearch(Casebook& book, double threshold)
      : book_(book), threshold_(threshold), picks_(book.area_count()), cleared_(book.area_count()) {}

  MethodProgress run(int most_rounds, bool persists) {
    MethodProgress progress;
    std::size_t proposed_before = 0;
    while (true) {
      const std::vector<Proposal> proposals = propose();
      const bool any_cleared =
          book_.team().any(std::ranges::any_of(cleared_, std::not_fn(&std::vector<int>::empty)));
      if (proposals.empty() && !any_cleared) break;
      const bool stalls =
          progress.rounds > 0 && proposals.size() > std::max(kManyProposals, proposed_before / 2);
      proposed_before = proposals.size();
      if (progress.rounds == most_rounds || (stalls && !persists) ||
          !apply(arbitrate(proposals), progress.rounds + 1)) {
        progress.complete = false;
        break;
      }
      ++progress.rounds;
    }
    progress.complete = !book_.team().any(saturated_) && progress.complete;
    name_echoes();
    return progress;
  }

 private:
  /// Every area's proposals, strongest first.
  std::vector<Proposal> propose() {
    const Detection detection = detect(book_.estimator());
    const double bar = std::max(threshold_, detection.whole.largest / kScoreRange);
    std::vector<Proposal> mine;
    for (int a = 0; a < book_.area_count(); ++a) {
      cleared_[a].clear();
      const bool has_work = detection.areas[a].largest > bar || !book_.cases(a).empty();
      if (has_work && has_converged(book_.area(a))) search(a, bar, mine);
    }
    std::vector<Proposal> all = book_.team().gather(mine);
    std::ranges::stable_sort(all, std::greater(), &Proposal::score);
    return all;
  }

  void set_odds(int a, AreaEvidence& rows) {
    Evidence& evidence = rows.evidence();
    for (int c = 0; c < std::ssize(evidence.candidates); ++c) {
      const auto entry = book_.cases(a).find(rows.row(c));
      const auto picks = picks_[a].find(rows.row(c));
      if (entry == book_.cases(a).end()) {
        if (picks != picks_[a].end() && picks->second >= kMostPicks) evidence.blocks[c] = 0;
      } else if (!entry->second.excluded) {
        evidence.blocks[c] = 0;
      } else {
        const bool absurd = entry->second.finding.cause == BadDataCause::absurd;
        evidence.candidates[c].preference +=
            kSittingPreference + (absurd ? squared(evidence.correlations[c]) / evidence.blocks[c] : 0);
      }
    }
  }

  void search(int a, double bar, std::vector<Proposal>& proposals) {
    AreaSolver& area = book_.area(a);
    Casebook::Cases& cases = book_.cases(a);
    if (std::ssize(cases) >= kMostInArea) {
      saturated_ = true;
      return;
    }
    AreaEvidence rows(area, cases, book_.estimator().workspace());
    set_odds(a, rows);
    const std::vector<Pick> picks = scored_search(
        rows.evidence(), {.significance = {.threshold = bar},
                          .most_picks = static_cast<int>(rows.excluded().size()) + kMostNewInArea,
                          .regroup = true,
                          .start = rows.excluded()});
    bool may_clear = bar == threshold_;
    for (const Pick& pick : picks) {
      const int row = rows.row(pick.candidate);
      if (const auto entry = cases.find(row); entry != cases.end()) {
        BadRow& finding = entry->second.finding;
        finding.rivals.clear();
        finding.rival_count = 0;
        for (const Rival& rival : pick.rivals) add_rival(finding, row_name(area, rows.row(rival.candidate)));
        continue;
      }
      if (!rows.is_credible(pick.candidate, pick.estimates[0])) {
        picks_[a][row] = kMostPicks;
        may_clear = false;
        continue;
      }
      const ErrorReach reach = rows.reach(pick.candidate);
      const double score = std::sqrt(pick.gain);
      const double length = std::sqrt(reach.redundancy);
      proposals.push_back({.area = book_.estimator().first_area() + a,
                           .row = row,
                           .earlier_picks = picks_[a][row],
                           .score = score,
                           .showing = std::min(score, std::abs(residual_of(area, row).whitened) / length),
                           .strength = std::max(score, std::abs(pick.estimates[0]) * length),
                           .reach = reach});
    }
    if (!may_clear) return;
    for (const int candidate : rows.excluded()) {
      if (std::ranges::find(picks, candidate, &Pick::candidate) == picks.end())
        cleared_[a].push_back(rows.row(candidate));
    }
  }

  /// This rank's proposals that go ahead. An area with one that waits keeps its earlier picks meanwhile.
  std::vector<Proposal> arbitrate(const std::vector<Proposal>& proposals) {
    std::vector<Proposal> accepted;
    for (auto own = proposals.begin(); own != proposals.end(); ++own) {
      const int a = book_.place_of(own->area);
      if (a < 0) continue;
      const auto causes_own = [&](const Proposal& other) { return may_cause(other, *own); };
      if (own == proposals.begin() || (!one_at_a_time_ && std::none_of(proposals.begin(), own, causes_own))) {
        accepted.push_back(*own);
        continue;
      }
      cleared_[a].clear();
      const auto twin = std::find_if(proposals.begin(), own, [&](const Proposal& other) {
        return squared(other.score) < squared(own->score) + SearchOptions().rival_margin && causes_own(other);
      });
      if (twin != own) echoes_.push_back({*own, *twin});
    }
    return accepted;
  }

  /// Undoes a round that makes the estimate fail, and goes on with more care. Returns false if that fails
  /// too.
  bool apply(const std::vector<Proposal>& accepted, int round) {
    const Status before = book_.outcome().status;
    std::vector<BadRow> released;
    for (int a = 0; a < book_.area_count(); ++a) {
      for (const int row : cleared_[a]) {
        released.push_back(book_.cases(a).at(row).finding);
        book_.release(a, row);
      }
    }
    for (const Proposal& proposal : accepted) {
      book_.exclude(book_.place_of(proposal.area), proposal.row, BadDataCause::gross, round);
      ++picks_[book_.place_of(proposal.area)][proposal.row];
    }
    book_.reestimate();
    if (book_.outcome().status <= before) return true;

    for (const Proposal& proposal : accepted) book_.release(book_.place_of(proposal.area), proposal.row);
    for (const BadRow& finding : released)
      book_.exclude(book_.place_of(finding.area), finding.row, finding.cause, finding.round) = finding;
    book_.reestimate();
    return !std::exchange(one_at_a_time_, true);
  }

  /// An echo that has died with its twin's exclusion is that twin's rival.
  void name_echoes() {
    std::ranges::stable_sort(echoes_, {}, [](const Echo& echo) { return echo.own.area; });
    std::vector<NamedEcho> mine;
    for (const Echo& echo : echoes_) {
      const AreaSolver& area = book_.area(book_.place_of(echo.own.area));
      if (!is_testable(area, echo.own.row)) continue;
      if (squared(residual_of(area, echo.own.row).normalized()) > 0.5 * squared(echo.own.score)) continue;
      mine.push_back({echo.twin.area, echo.twin.row, row_name(area, echo.own.row)});
    }
    for (NamedEcho& echo : book_.team().gather(mine)) {
      const int a = book_.place_of(echo.area);
      if (a < 0 || !book_.cases(a).contains(echo.row)) continue;
      BadRow& finding = book_.cases(a).at(echo.row).finding;
      if (std::ranges::count(finding.rivals, echo.name) == 0) add_rival(finding, std::move(echo.name));
    }
  }

  Casebook& book_;
  double threshold_;
  std::vector<std::map<int, int>> picks_;  ///< For each area: how often a row was picked.
  std::vector<std::vector<int>> cleared_;  ///< For each area: the rows that this round lets back in.
  std::vector<Echo> echoes_;
  bool one_at_a_time_ = false;
  bool saturated_ = false;
};

}  // namespace

MethodProgress search_areas(Casebook& book, double threshold, int most_rounds, bool persists) {
  return AreaSearch(book, threshold).run(most_rounds, persists);
}

}  // namespace mase
