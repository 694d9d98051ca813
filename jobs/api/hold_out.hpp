#pragma once

#include <array>

#include "diagnosis/causes/calibration.hpp"
#include "rank_partition.hpp"
#include "run.hpp"

namespace mase::api {

/// How well voltmeters that are left out are predicted, by the estimate and by a load flow of the recorded
/// network; see docs/guide/diagnosis-outputs.md.
class HoldOut {
 public:
  /// Of one reading, over the snapshots.
  struct Tally {
    double count = 0;
    double squares = 0;  ///< Of the relative errors.
    double covered = 0;

    void add(double reading, double prediction, double variance);
    [[nodiscard]] double error_percent() const;
    [[nodiscard]] double coverage_percent() const;
  };

  struct Row {
    std::string id;
    std::string element;
    int fold = 0;
    std::string place;
    std::array<Tally, 4> tallies{};  ///< The estimate's and the load flow's, each calibrated and raw.

    void serialize(auto& archive) { archive(id, element, fold, place, tallies); }
  };

  /// On the first rank, before the network is mended: deals the voltmeters to the folds. The problem's stream
  /// must outlive run().
  void plan(const Problem& recorded, int folds);

  /// All ranks call it, with the estimator and the series of the mended network.
  void run(Run& run, Scheme& estimator, SnapshotStream& stream, std::span<const Timestamp> timestamps,
           std::span<const Calibration> calibrations);

  [[nodiscard]] std::vector<WholeColumn> columns() const;
  [[nodiscard]] std::string summary() const;

 private:
  /// A voltage channel of this rank.
  struct Held {
    std::size_t area = 0;
    int channel = 0;
    std::size_t sample = 0;
    std::size_t row = 0;
  };

  [[nodiscard]] std::vector<Held> held_in(Scheme& estimator) const;
  void tally(Scheme& estimator, const Held& held, Sample calibrated, Sample raw, bool is_load_flow);
  void try_estimates(Run& run, Scheme& estimator, CalibratedSeries& series,
                     std::span<const Timestamp> timestamps);
  void try_load_flows(Run& run, std::span<const Calibration> calibrations);

  Problem recorded_;
  std::vector<Row> rows_;
  int folds_ = 0;
  std::vector<int> snapshots_;
};

}  // namespace mase::api
