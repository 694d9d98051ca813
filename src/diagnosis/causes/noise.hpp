#pragma once

#include <vector>

#include "diagnosis/causes/zone_flow.hpp"

namespace mase::inline causes {

/// Something that varies from snapshot to snapshot by itself, and moves the checks along one direction.
struct NoiseSource {
  Cause cause;  ///< Its learnt factor. Several sources may share one.
  int pool = 0;
  Direction direction;
  TimeSeries variances;  ///< With that factor.
  TimeSeries gaps{};     ///< A further variance where a reading is missing; may be empty.
  bool is_learnt = true;
};

/// The first sources are the checks' own, row by row, and the next are the supply modes'.
std::vector<NoiseSource> noise_sources(const ZonePass& pass, ZoneFlow& flow);

/// Sources of one kind and pool are taken to be alike, until their own readings say otherwise.
int reading_pool(const ZonePass& pass, const Channel& channel);
int metering_pool(const ZonePass& pass, const Demand& demand);

/// The factor that has been learnt for a variance.
double noise_factor(const Explanation& amounts, const Cause& cause, int pool);

/// Hours of the day are alike within each of a few classes. A short series has one.
std::vector<int> hour_classes(const ZonePass& pass);

/// The mismatches r, weighed by the inverse W of their covariance C = sum of v b b^T over the sources, where
/// b is a source's direction and v its variance. This is the weighted least squares with the state
/// eliminated: J = r^T W r, and a source's own estimate is v b^T W r.
///
/// C is inverted once for each class of hours, with each source's usual variance there. What stands out in
/// one snapshot (a gap, a peak, a gross error) is added by the Woodbury identity. So W r is exact, at O(n^2)
/// a snapshot. The evidence's matrix G takes the mean of W over each class instead.
class Weights {
 public:
  Weights(const ZonePass& pass, const ZoneFlow& flow, std::span<const NoiseSource> sources);

  /// The usable snapshots of each class.
  [[nodiscard]] const std::vector<std::vector<int>>& classes() const { return classes_; }

  /// The class's mean W, times each of the flow's directions.
  [[nodiscard]] const Dense& weighed(int hour_class) const { return weighed_[hour_class]; }

  /// d^T W r: snapshots by the flow's directions.
  [[nodiscard]] const Dense& projections() const { return projections_; }

  /// The variance that a source was given in a snapshot, were nothing to stand out.
  [[nodiscard]] double usual_variance(int source, int snapshot) const {
    return usual_(source, class_of_[snapshot]);
  }

  /// The source's estimate in each snapshot.
  [[nodiscard]] TimeSeries estimate(int source) const;

  /// Moves each learnt factor towards its most likely value.
  void learn(Explanation& amounts) const;

 private:
  struct Extra {
    int source = 0;
    double variance = 0;
    double weight = 0;  ///< b^T W b in its snapshot.
  };
  struct ClassWork;

  ClassWork invert(int hour_class);
  [[nodiscard]] std::vector<Extra> standing_out(const ClassWork& work, int snapshot) const;

  /// The mean of W is that of every `stride`th snapshot.
  void weigh_class(int hour_class, int stride, Dense& multipliers);

  const ZoneFlow* flow_;
  std::span<const NoiseSource> sources_;
  std::vector<int> class_of_;
  std::vector<std::vector<int>> classes_;
  Dense usual_;                             ///< Sources by classes.
  std::vector<std::vector<Extra>> extras_;  ///< By snapshot.
  std::vector<Dense> weighed_;
  Dense projections_;
};

/// The sum of a direction's columns of `columns`.
std::vector<double> combined(const Dense& columns, const Direction& direction);
void add_direction(std::span<double> sum, const Dense& columns, const Direction& direction);

}  // namespace mase::inline causes
