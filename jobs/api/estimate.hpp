#pragma once

#include "diagnosis/bad_data/bad_data.hpp"
#include "rank_partition.hpp"
#include "series.hpp"

namespace mase::api {

/// Refuses options that contradict each other.
BadDataOptions bad_data_options(const v2::EstimateOptions& options);

/// Estimates a series, of which `earlier` may have finished some. The estimator has solved `solved` snapshots
/// before it, which count towards its cold starts.
v2::Results estimate_series(Run& run, const v2::EstimateOptions& options, Scheme& estimator,
                            WatchedSeries& series, std::span<const Timestamp> timestamps,
                            const EarlierRun& earlier, std::int64_t solved = 0);

}  // namespace mase::api
