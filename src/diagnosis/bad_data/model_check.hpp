#pragma once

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
  std::vector<Error> errors;  ///< The gross ones.

  /// What the errors that are still in the estimate add to J; infinite if the search has not seen them all.
  double delta_chi2 = 0;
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

  [[nodiscard]] bool is_wrong(int a) const { return bad_data::is_wrong(fits_[a]); }

  /// Whether the model is wrong anywhere in the area's island. That misfit shows in all its areas, where a
  /// further search would blame sound readings for it.
  [[nodiscard]] bool is_stopped(int a) const { return stopped_.contains(island_of(a)); }

  /// After the search, if there was one. Where the model is wrong, the gross findings are dropped and their
  /// readings are in the estimate again.
  std::vector<ModelFit> conclude(bool is_searched);

 private:
  struct IslandSums;

  [[nodiscard]] AreaIndex island_of(int a) const {
    return book_.estimator().island_of(book_.estimator().first_area() + a);
  }
  [[nodiscard]] bool is_too_large(double objective, double redundancy) const;
  [[nodiscard]] bool lasts(int a, const Explanation& explanation) const;
  [[nodiscard]] std::vector<Explanation> findings() const;
  IslandSums weigh_area(int a, const Explanation& explanation, const FitTests& tests);
  void mark_misfits(const Detection& detection);
  void mark_live_on_dead();
  void mark_downstream();
  bool release_wrong();

  SuspectSet& book_;
  const Detection& first_;
  double threshold_;
  const LastingResiduals* lasting_;
  std::vector<ModelFit> fits_;
  std::set<AreaIndex> stopped_;  ///< Roots.
};

}  // namespace mase::inline bad_data
