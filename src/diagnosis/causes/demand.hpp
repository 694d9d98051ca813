#pragma once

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
  std::optional<ExportHours> exports;
  double export_evidence = 0;  ///< Twice the log likelihood ratio that its readings stop around noon.
};

/// Blanks the runs in which all of a device's readings repeat for longer than chance allows.
std::vector<FrozenRun> blank_frozen_meters(const AreaModel& model, std::vector<Trace>& traces);

/// The trace as it is read `shift` snapshots later.
Trace shifted(const Trace& trace, int shift);

/// `channels` are the device's own.
Demand find_demand(const Zone& zone, DeviceIndex device, std::span<const int> channels,
                   const std::vector<Trace>& traces);

/// Of the values that are not NaN; 0 without any.
double mean_of(const TimeSeries& values);

/// 1 for a large consumer, which is steadier and better balanced than a household; else 0.
inline int size_class(const Demand& demand) {
  return std::abs(mean_of(demand.watts)) > 1e4 ? 1 : 0;
}

inline double hour_of_day(double hour) {
  return hour - 24 * std::floor(hour / 24);
}

}  // namespace mase::inline causes
