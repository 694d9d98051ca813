#pragma once

#include <map>
#include <set>
#include <span>
#include <vector>

#include "diagnosis/bad_data/suspect_set.hpp"

namespace mase::inline bad_data {

/// What the search makes of one area's residuals.
struct Explanation {
  struct Error {
    int row = 0;
    bool has_rivals = false;
  };
  std::vector<Error> errors{};  ///< The gross ones.

  /// What the errors that are still in the estimate add to J; infinite while they hide behind far larger
  /// ones.
  double delta_chi2 = 0;

  int picks = 0;  ///< Also those that wait or are dropped.

  /// The search has dropped picks or left some for the next round.
  bool is_partial = false;

  /// If it has left some: what the weakest one that it took adds to J.
  double next_delta_chi2 = 0;
};

/// Tells bad data from a wrong model. Any misfit can be explained by as many bad readings as there are
/// degrees of freedom, so an explanation is believed only if it looks like bad data:
///
///   - It is sparse: it blames one meter's worth of readings, or a small share of the redundancy.
///   - It leaves residuals of about the size of their sigmas.
///   - What it blames in snapshot after snapshot is one meter, for which no other could stand.
///
/// The first two are asked of each area and of each island. All ranks make every call together.
class ModelCheck {
 public:
  /// `first` are the tests of the estimate with all but the absurd readings. Without `lasting`, each snapshot
  /// stands alone.
  ModelCheck(SuspectSet& book, const Detection& first, double threshold, const LastingResiduals* lasting);

  /// In a round of the search, with an explanation for each of this rank's areas and the present tests.
  /// Returns whether any island on any rank has newly shown a wrong model.
  bool weigh(std::span<const Explanation> explanations, const Detection& detection);

  /// After weigh() has stopped an island. Cleaning its other areas takes an estimate, and undoing that may
  /// take more. That is not spent if the search `has_estimated` already, or the round has many picks there.
  void give_up(const Detection& detection, bool has_estimated);

  /// After weigh(): whether the round is on trial in any island. Gross errors carry nearly all of the excess
  /// of J, so a round with many picks must halve it.
  [[nodiscard]] bool has_goals() const { return !goals_.empty(); }

  /// After a solve without that round's errors: the model is wrong in each island that misses its goal.
  void judge_round();

  [[nodiscard]] bool is_wrong(int a) const { return bad_data::is_wrong(fits_[a]); }

  /// On any rank, and also where readings are live on dead equipment.
  bool finds_wrong_anywhere();

  /// Whether the model is wrong anywhere in the area's island. That misfit shows in all its areas, where a
  /// further search would blame sound readings for it.
  [[nodiscard]] bool is_stopped(int a) const { return stopped_.contains(island_of(a)); }

  /// Drops the gross findings where the model is wrong, and returns whether there were any.
  bool release_wrong();

  /// After the search, if there was one. Where the model is wrong, the gross findings are dropped and their
  /// readings are in the estimate again.
  std::vector<ModelFit> conclude(bool is_searched);

  /// After conclude(), if something else has left no large residual: the verdicts on that estimate.
  std::vector<ModelFit> acquit();

 private:
  struct IslandSums;

  [[nodiscard]] AreaIndex island_of(int a) const {
    return book_.estimator().island_of(book_.estimator().first_area() + a);
  }
  [[nodiscard]] bool is_too_large(double objective, double redundancy) const;
  [[nodiscard]] bool lasts(int a, const Explanation& explanation) const;
  [[nodiscard]] std::vector<Explanation> findings() const;
  IslandSums weigh_area(int a, const Explanation& explanation, const FitTests& tests);
  void condemn(AreaIndex root);
  void mark_misfits(const Detection& detection);
  void mark_live_on_dead();
  void mark_downstream();

  SuspectSet& book_;
  const Detection& first_;
  double threshold_;
  const LastingResiduals* lasting_;
  std::vector<ModelFit> fits_;
  std::set<AreaIndex> stopped_;        ///< Roots.
  std::map<AreaIndex, double> goals_;  ///< Of J, by root.
};

}  // namespace mase::inline bad_data
