#pragma once

#include <functional>
#include <limits>

#include "calibration_file.hpp"
#include "diagnosis/bad_data/bad_data.hpp"
#include "rank_partition.hpp"
#include "series.hpp"

namespace mase::api {

/// Each snapshot starts from the last one's estimate and verdicts on the model, but for every so many. A
/// resumed run goes back to such a cold start, and so repeats an unbroken run to the last bit.
inline constexpr int kColdEvery = 16;

/// Refuses options that contradict each other.
BadDataOptions bad_data_options(const v2::EstimateOptions& options);

/// What an estimator keeps of the snapshots that it has solved.
struct SeriesMemory {
  std::int64_t solved = 0;  ///< They count towards its cold starts.
  LastingResiduals lasting;
};

/// What another workflow adds to the estimates of a series.
struct SeriesHooks {
  int first =
      std::numeric_limits<int>::max();  ///< From here on, it must see a resumed run's snapshots again.
  std::function<void(int)> on_estimate{};
  std::function<void(ResultsWriter&)> on_finish{};
};

struct SeriesReport {
  std::string summary;
  std::string seconds;
  bool all_converged = true;
};

/// Estimates and writes a series, of which `earlier` may have finished some.
SeriesReport write_estimates(Run& run, const v2::EstimateOptions& options, Scheme& estimator,
                             CalibratedReadings& readings, std::span<const Timestamp> timestamps,
                             const EarlierRun& earlier, SeriesMemory& memory, const SeriesHooks& hooks = {});

/// The same as a whole run.
v2::Results estimate_series(Run& run, const v2::EstimateOptions& options, Scheme& estimator,
                            WatchedSeries& series, std::span<const Timestamp> timestamps,
                            const CalibrationFile& calibration, const EarlierRun& earlier,
                            SeriesMemory& memory);

}  // namespace mase::api
