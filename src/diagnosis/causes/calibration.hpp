#pragma once

#include <map>
#include <span>
#include <string>
#include <vector>

#include "diagnosis/causes/zone.hpp"
#include "estimation/estimator.hpp"

namespace mase::inline causes {

/// What turns one channel's readings into true values with true sigmas.
struct Calibration {
  std::string id;
  ChannelFit fit;
  double export_watts = 0;  ///< The peak of an export that the channel does not count.
  ExportHours export_hours{};
  std::vector<LostRun> lost{};  ///< By the snapshots of the series that was diagnosed.
  int onset = 0;                ///< Likewise: the first in which the factor holds.

  void serialize(auto& archive) { archive(id, fit, export_watts, export_hours, lost, onset); }
};

/// A series of this rank's areas, with calibrations applied. All ranks read together.
class CalibratedSeries final : public SnapshotStream {
 public:
  /// `calibrations` are the whole network's. Channels without one stay as they are read. The estimator, the
  /// stream and the timestamps must outlive it.
  CalibratedSeries(Estimator& estimator, SnapshotStream& stream, std::span<const Timestamp> timestamps,
                   std::span<const Calibration> calibrations);

  void read(int snapshot, std::span<Sample> samples) override;

  /// Of the snapshot that was read last.
  [[nodiscard]] std::span<const Sample> as_read() const { return window_.at(snapshot_); }

  /// Whether the channel's value of that snapshot is frozen, or belongs to another snapshot.
  [[nodiscard]] bool is_unsound(std::size_t channel) const;

  /// After the estimator has loaded a snapshot: gives the legs of metered devices the sigmas that were
  /// learnt.
  void set_demand_sigmas() const;

  /// After the statistics: adds to the voltages' variances what no number of snapshots averages out. At a
  /// voltmeter that is the uncertainty of its gain, since the readings fix the product of the two.
  void add_lasting_variances() const;

 private:
  Estimator* estimator_;
  SnapshotStream* stream_;
  std::span<const Timestamp> timestamps_;
  std::vector<Calibration> calibrations_;  ///< By channel.
  std::vector<double> lasting_;            ///< By area: a relative variance.
  int earliest_ = 0;
  int latest_ = 0;
  int snapshot_ = 0;
  std::map<int, std::vector<Sample>> window_;
};

}  // namespace mase::inline causes
