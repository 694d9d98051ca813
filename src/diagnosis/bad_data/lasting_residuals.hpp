#pragma once

#include <cstdint>
#include <map>
#include <utility>
#include <vector>

#include "diagnosis/bad_data/detection.hpp"

namespace mase::inline bad_data {

/// Whether an area's readings fit the network's model, bad data aside.
enum class ModelFit : std::uint8_t {
  untested,
  fits,
  affected,    ///< The misfit of other areas shows in it, or it is fed from one of them.
  lasting,     ///< The same readings disagree in snapshot after snapshot.
  widespread,  ///< Too many readings disagree.
};

constexpr bool is_wrong(ModelFit fit) {
  return fit > ModelFit::fits;
}

/// The readings of this rank's areas whose normalised residuals stay beyond the threshold, on one side,
/// snapshot after snapshot; and the verdicts on the model that rest on them.
class LastingResiduals {
 public:
  /// Longer than a switching or a gap in the telemetry takes to pass. No run is counted further, so a
  /// resumed run needs only so many snapshots to know the same.
  static constexpr int kSnapshots = 6;

  /// Takes the next snapshot, before any but absurd readings are touched.
  void add(Estimator& estimator, const Detection& detection, double threshold);

  [[nodiscard]] bool has(int place, int row) const;

  /// The last snapshot's verdict on the area if some of its large residuals have stayed, or else `untested`.
  [[nodiscard]] ModelFit standing_verdict(int place) const;
  void set_verdicts(std::vector<ModelFit> verdicts) { verdicts_ = std::move(verdicts); }

 private:
  /// By area and row: the length of the present run, with the residuals' sign.
  std::vector<std::map<int, int>> runs_;
  std::vector<ModelFit> verdicts_;
};

}  // namespace mase::inline bad_data
