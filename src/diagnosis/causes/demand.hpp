#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "diagnosis/causes/zone.hpp"

namespace mase::inline causes {

/// One number of a device's power in each snapshot: a reading, or the load model in place of one.
struct Flow {
  std::vector<Complex> shares;  ///< The power of each of the device's legs, for 1 of it.
  ChannelIndex channel;         ///< None for the load model.
  TimeSeries values;            ///< With the hour's mean in a gap.
  TimeSeries variances;
  TimeSeries gaps;  ///< The variance of what fills a gap, and 0 elsewhere.
  bool is_active = true;
};

/// What is known of a device's power without the network.
struct Demand {
  DeviceIndex device;
  std::vector<Flow> flows;
  TimeSeries watts;  ///< The sum of the active flows.
  bool is_metered = false;
  bool reads_reactive = false;
  std::optional<ExportHours> exports;  ///< Unless its meter rules that out.
};

/// The trace as it is read `shift` snapshots later.
Trace shifted(const Trace& trace, int shift);

/// `channels` are the device's own.
Demand find_demand(const Zone& zone, DeviceIndex device, std::span<const int> channels,
                   const std::vector<Trace>& traces);

/// Of the values that are not NaN; 0 without any.
double mean_of(const TimeSeries& values);

/// The mean in each hour of the day; NaN for an hour that the series lacks, and nothing without times.
std::vector<double> hourly_means(const TimeSeries& values, const TimeSeries& hours);

/// 1 for a large consumer, which is steadier and better balanced than a household; else 0.
inline int size_class(const Demand& demand) {
  return std::abs(mean_of(demand.watts)) > 1e4 ? 1 : 0;
}

inline double hour_of_day(double hour) {
  return hour - kHoursPerDay * std::floor(hour / kHoursPerDay);
}

/// From 0 to 23; 0 if the time is unknown.
inline int hour_bin(double hour) {
  return std::isnan(hour) ? 0 : std::min(static_cast<int>(hour_of_day(hour)), kHoursPerDay - 1);
}

}  // namespace mase::inline causes
