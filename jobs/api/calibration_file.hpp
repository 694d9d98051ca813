#pragma once

#include "diagnosis/causes/calibration.hpp"
#include "run.hpp"

namespace mase::api {

/// The calibrations of a network's readings, in the units of docs/guide/diagnosis-outputs.md. They hold for a
/// series of any step.
struct CalibrationFile {
  struct Row {
    std::string id;
    Quantity quantity = Quantity::voltage;
    std::vector<double> cells;  ///< By column.
    std::string place{};        ///< Only where the id serves several readings.

    void serialize(auto& archive) { archive(id, quantity, cells, place); }
  };

  std::vector<Row> rows;

  /// `calibrations` are by channel. Those whose id is shared get their reading_key() in its place.
  static CalibrationFile of(std::span<Calibration> calibrations, const Network& network,
                            const Readings& readings);

  /// All ranks call it, once the run's other inputs are read; the file becomes one of them. It must not be
  /// the `output`. Without a `path` there are no rows.
  static CalibrationFile read(Run& run, const std::filesystem::path& path,
                              const std::filesystem::path& output);

  [[nodiscard]] std::vector<Calibration> for_series(std::span<const Timestamp> timestamps,
                                                    bool balanced) const;
  [[nodiscard]] std::string csv() const;

  /// The group "calibrations".
  [[nodiscard]] std::vector<WholeColumn> columns() const;
};

/// An estimate's series through a calibration file, or as it is if that has no rows. All ranks make each
/// call.
class CalibratedReadings {
 public:
  CalibratedReadings(Run& run, const CalibrationFile& file, Scheme& estimator, SnapshotStream& stream,
                     std::span<const Timestamp> timestamps);

  /// With the calibrations of a diagnosis of this very series. It flags the readings that are lost or late.
  CalibratedReadings(std::span<const Calibration> calibrations, Scheme& estimator, SnapshotStream& stream,
                     std::span<const Timestamp> timestamps)
      : calibrated_(std::make_unique<CalibratedSeries>(estimator, stream, timestamps, calibrations)),
        stream_(calibrated_.get()),
        flags_unsound_(true) {}

  void read(int snapshot, std::span<Sample> samples) { stream_->read(snapshot, samples); }

  /// After the estimator has loaded the snapshot.
  void set_demand_sigmas() const {
    if (calibrated_) calibrated_->set_demand_sigmas();
  }

  /// Once for each estimate: widens its sigmas, and gives its record the readings as they were read.
  [[nodiscard]] SnapshotRecord completed(SnapshotRecord record);

  /// The last snapshot before its calibrations, if there are any.
  [[nodiscard]] std::span<const Sample> as_read() const { return calibrated_->as_read(); }

 private:
  std::unique_ptr<CalibratedSeries> calibrated_;
  SnapshotStream* stream_;
  bool flags_unsound_ = false;
  std::vector<std::uint8_t> flags_;
};

}  // namespace mase::api
