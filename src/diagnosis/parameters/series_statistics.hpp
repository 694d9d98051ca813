#pragma once

#include <cstdint>
#include <vector>

#include "diagnosis/parameters/sensitivities.hpp"

namespace mase::inline parameters {

/// A cause that deserves a closer look.
struct CandidateCause {
  PossibleCause cause;
  double delta_chi2 = 0;  ///< The fall in J that it seems to give.
  double lead = 0;        ///< The amount that its first unknown seems to have.
  int against = -1;       ///< The pick whose place it might take, or -1 if it would add to them all.
};

/// How well a series fits.
struct Fit {
  double objective = 0;
  std::int64_t degrees_of_freedom = 0;
  int snapshots = 0;  ///< Those that converged; the rest give no evidence.

  void add(const Outcome& outcome) { add(Fit{outcome.objective, outcome.degrees_of_freedom, 1}); }
  void add(const Fit& other) {
    objective += other.objective;
    degrees_of_freedom += other.degrees_of_freedom;
    snapshots += other.snapshots;
  }
};

/// What one pass over the snapshots adds up, in the terms of search/evidence.hpp, for every cause of this
/// rank's areas. Its size does not depend on the number of snapshots.
struct SeriesStatistics {
  /// G's diagonal for the network's causes would take a solution each. But b for pure noise has the
  /// covariance G, so this many samples of it give every block to about a fifth.
  static constexpr int kSamples = 48;

  struct Area {
    std::vector<PossibleCause> causes;  ///< The lasting ones, then the shortlist's gross errors.
    std::vector<int> first_unknown;     ///< For each cause, and one more.

    // Each is a vector over the unknowns.
    std::vector<double> correlations;          ///< b, as if no correction had been made.
    std::vector<double> diagonal;              ///< Of G, for the meters' causes.
    std::vector<std::vector<double>> samples;  ///< Their outer products add up to about G.
    std::vector<std::vector<double>> columns;  ///< Of G, for each unknown of the shortlist.

    /// The cause's first unknown.
    [[nodiscard]] int find(const PossibleCause& cause) const;
  };

  /// What every rank knows of an unknown of the shortlist.
  struct Listed {
    double correlation = 0;
    std::vector<double> column;  ///< Among the shortlist.
    std::vector<double> samples;

    void serialize(auto& archive) { archive(correlation, column, samples); }
  };

  std::vector<Area> areas;
  std::vector<PossibleCause> shortlist;  ///< In rising order.
  std::vector<int> first_unknown;        ///< For each of them, and one more.
  std::vector<Listed> listed;
  std::vector<double> sizes;  ///< e^T W e, for the same unknowns.
  std::vector<double> made;   ///< The amounts that stand for the corrections, likewise.

  /// Of an unknown of the shortlist: the share of its signature that the state absorbs.
  [[nodiscard]] double leverage(int unknown) const;

  std::vector<CandidateCause> outliers;  ///< Of this rank's areas: the largest normalised residuals.
  std::vector<CandidateCause>
      cleared;  ///< Of all areas: gross errors that are left out, but are no outliers now.
  Fit fit;
};

struct StatisticsOptions {
  double outlier_delta_chi2 = 0;  ///< The least square of a normalised residual that is of interest.
  int most_outliers = 0;
  double tolerance_pu = 1e-7;
};

/// Estimates each snapshot with the corrections, which must all be on the shortlist.
SeriesStatistics statistics(CorrectedModel& model, Sensitivities& sensitivities,
                            const Corrections& corrections, std::vector<PossibleCause> shortlist,
                            const StatisticsOptions& options);

/// Keeps the `count` with the largest delta chi^2, strongest first.
void keep_strongest(std::vector<CandidateCause>& candidates, int count);

}  // namespace mase::inline parameters
