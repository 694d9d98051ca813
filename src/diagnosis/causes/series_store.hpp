#pragma once

#include <cstdint>
#include <vector>

#include "measurement/readings.hpp"
#include "support/raw_file.hpp"

namespace mase::inline causes {

/// One number for each snapshot.
using TimeSeries = std::vector<double>;

/// A channel's samples; NaN where there is none.
struct Trace {
  TimeSeries values;
  TimeSeries sigmas;

  void serialize(auto& archive) { archive(values, sigmas); }
};

/// The readings turned from snapshots into channels, in a temporary file, so that one zone at a time is in
/// memory. Of a longer series it keeps `most` snapshots, in runs that are spread evenly over it.
class SeriesStore {
 public:
  SeriesStore(Readings& readings, int most);

  /// The numbers of those that it keeps.
  [[nodiscard]] const std::vector<int>& snapshots() const { return snapshots_; }
  [[nodiscard]] int length() const { return static_cast<int>(snapshots_.size()); }

  [[nodiscard]] Trace trace(ChannelIndex channel) const;

 private:
  struct Stored {
    float value;
    float sigma;
  };

  std::vector<int> snapshots_;
  std::size_t channels_;
  int run_ = 0;  ///< The snapshots of one channel that stand together in the file.
  RawFile file_;
};

}  // namespace mase::inline causes
