#pragma once

#include <span>
#include <string>
#include <vector>

#include "estimation/area_model.hpp"
#include "support/random.hpp"

namespace mase::inline simulation {

/// Hours of the day, from `from` until just before `until`; over midnight if `until` is the lesser.
struct DailyHours {
  double from = 0;
  double until = 24;

  bool operator==(const DailyHours&) const = default;
};

/// Constant power that no meter counts.
struct Theft {
  BusIndex bus;
  DeviceIndex consumer;  ///< The load whose meter it bypasses; none for a hook at a pole without a consumer.
  std::vector<Leg> legs;
  DailyHours hours;

  [[nodiscard]] Complex power() const;
};

struct TheftOptions {
  int count = 0;        ///< At consumers.
  double share = 0;     ///< Of the consumers, in addition to `count`.
  int hooks = 0;        ///< At low-voltage buses without a consumer, on one phase.
  double least_kw = 1;  ///< On each leg.
  double most_kw = 5;
  double power_factor = 1;  ///< Lagging.
  DailyHours hours;
  bool low_voltage_only = true;        ///< Unless the network has no low-voltage consumer.
  std::vector<std::string> unmetered;  ///< Patterns of loads that are not consumers.
};

/// The loads that could steal, as rising indices.
std::vector<int> consumers_of(const Network& network, const Table<BusIndex, Level>& levels,
                              const TheftOptions& options);

/// The buses that could have a hook, likewise.
std::vector<int> poles_of(const Network& network, const Table<BusIndex, Level>& levels,
                          const TheftOptions& options);

/// This power beside each of the consumer's legs.
Theft theft_at(const Network& network, DeviceIndex consumer, Complex power, DailyHours hours);

/// Thefts at different buses, each with one power on all its legs. Too few such buses is an InputError.
std::vector<Theft> draw_thefts(const Network& network, const Table<BusIndex, Level>& levels,
                               const TheftOptions& options, const Random& random);

inline constexpr std::string_view kTheftPrefix = "load.theft_";

/// Appends them as the loads "load.theft_1" and so on. Every other index stays as it is, so a meter plan of
/// the honest network serves.
void add_thefts(Network& network, std::span<const Theft> thefts, std::string_view prefix = kTheftPrefix,
                DeviceKind kind = DeviceKind::load);

}  // namespace mase::inline simulation
