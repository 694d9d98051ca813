#pragma once

#include "diagnosis/bad_data/bad_data.hpp"
#include "rank_partition.hpp"
#include "series.hpp"

namespace mase::api {

/// Refuses options that contradict each other.
BadDataOptions bad_data_options(const v2::EstimateOptions& options);

/// What an estimator keeps of the snapshots that it has solved.
struct SeriesMemory {
  std::int64_t solved = 0;  ///< They count towards its cold starts.
  LastingResiduals lasting;
};

/// Estimates a series, of which `earlier` may have finished some.
v2::Results estimate_series(Run& run, const v2::EstimateOptions& options, Scheme& estimator,
                            WatchedSeries& series, std::span<const Timestamp> timestamps,
                            const EarlierRun& earlier, SeriesMemory& memory);

}  // namespace mase::api
