#pragma once

#include <span>
#include <vector>

#include "diagnosis/causes/noise.hpp"
#include "diagnosis/causes/selection.hpp"

namespace mase::inline causes {

/// The sigma of the prior of an unknown that is everywhere, as it has been learnt.
double prior_sigma(const Explanation& amounts, const Unknown& unknown);

/// Noise that lasts for hours, as a hook's does, makes the snapshots repeat each other. The dispersion is how
/// much more the sums over runs of snapshots scatter than single ones, and all evidence is divided by it.
double dispersion_of(const ZonePass& pass, const Weights& weights, std::span<const Unknown> unknowns);

/// The shares of each snapshot in a signature's b and G, as Scoring has them.
std::pair<TimeSeries, TimeSeries> evidence_by_snapshot(const ZoneFlow& flow, const Weights& weights,
                                                       std::span<const Term> terms, double dispersion);

/// What the mismatches say about the unknowns: with e the signatures, b = sum of e^T W r and G = sum of
/// e^T W e over the snapshots.
class Scoring {
 public:
  /// The arguments must outlive it.
  Scoring(const ZonePass& pass, const ZoneFlow& flow, const Weights& weights,
          std::span<const Unknown> unknowns, double dispersion);

  /// The unknowns that deserve the joint fit: all that are everywhere and can be seen at all; and of the
  /// others those in the explanation, their rivals, and the best of each kind that `is_allowed`.
  struct Shortlist {
    std::vector<int> everywhere;
    std::vector<int> contenders;
  };
  [[nodiscard]] Shortlist shortlist(bool (*is_allowed)(Fault)) const;

  [[nodiscard]] double correlation(int unknown) const { return correlations_[unknown]; }

  /// G among these unknowns.
  [[nodiscard]] Dense weights_among(std::span<const int> which) const;

  /// One unknown's G, where each check may have a lasting offset of the size of its gain.
  [[nodiscard]] double screened_weight(int unknown) const { return screened_weights_[unknown]; }

  /// Of a pick that the mismatches are already rid of, with `amount` of this signature.
  [[nodiscard]] Timeline timeline(const Unknown& unknown, double amount) const;

 private:
  void screen();
  [[nodiscard]] std::span<const double> offset_shares(int unknown) const {
    return offset_shares_.column(offset_places_[unknown]);
  }
  [[nodiscard]] double own_weight(const Unknown& unknown, std::span<double> with_offsets) const;
  [[nodiscard]] std::vector<int> rivals_of(int pick, std::span<const int> others) const;
  [[nodiscard]] double screened_merit(int unknown, double shift = 0) const;

  const ZonePass* pass_;
  const ZoneFlow* flow_;
  const Weights* weights_;
  std::span<const Unknown> unknowns_;
  double dispersion_;
  std::vector<double> correlations_;
  std::vector<double> plain_weights_;
  std::vector<double> screened_correlations_;
  std::vector<double> screened_weights_;
  std::vector<int> offset_places_;  ///< Column 0 is empty.
  Dense offset_shares_;             ///< G between the offsets and each unknown, whitened by the offsets' own.
};

}  // namespace mase::inline causes
