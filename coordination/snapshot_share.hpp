#pragma once

#include <cstdint>

#include "analysis/parameters/corrected_model.hpp"
#include "exact_estimator.hpp"
#include "share.hpp"

namespace mase {

enum class Sharing : std::uint8_t { automatic, areas, snapshots };

/// Left to itself it says yes for a small network, whose few areas cannot keep the ranks busy, if each rank's
/// snapshots fit in memory.
bool shares_snapshots(Sharing sharing, const Share& share, const Communicator& communicator);

/// A problem shared the other way: each rank has all areas, and every so many of the snapshots.
class SnapshotShare {
 public:
  /// All ranks call it. It reads the share's stream to the end; the share and the communicator must outlive
  /// it.
  SnapshotShare(const Communicator& communicator, const Share& share, PseudoPolicy policy);
  SnapshotShare(const SnapshotShare&) = delete;
  SnapshotShare& operator=(const SnapshotShare&) = delete;

  [[nodiscard]] Estimator& estimator() { return estimator_; }
  [[nodiscard]] const Series& series() const { return series_; }

 private:
  ExactEstimator estimator_;
  StoredSnapshots snapshots_;
  Series series_;
};

}  // namespace mase
