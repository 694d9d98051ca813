#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "estimation/area_model.hpp"

namespace mase::inline simulation {

enum class PlanKind : std::uint8_t {
  paper,       ///< SCADA in the substations and at the feeder heads; P, Q and V on every leg.
  pseudo,      ///< The same SCADA; P and Q of the pseudo class on every leg.
  heads,       ///< The same SCADA, and nothing else.
  everything,  ///< P and Q at both ends of every branch and on every leg; V at every bus.
};

/// The largest error of each class in percent, taken as three sigmas.
struct Accuracies {
  double scada = 2;
  double scada_voltage = 1;
  double meter = 5;
  double meter_voltage = 1;
  double pmu = 1;
  double pseudo = 30;
};

struct PlanOptions {
  PlanKind kind = PlanKind::paper;
  Accuracies accuracies;
  bool transformer_meters = false;     ///< P, Q and V at each distribution transformer's low-voltage side.
  double metered_share = 1;            ///< Of the loads and generators; the others have no channel.
  double current_share = 0;            ///< Of the SCADA flow meters: these read currents in place of P and Q.
  int pmus = 0;                        ///< Buses outside the secondaries whose voltage phasors are read.
  std::vector<std::string> unmetered;  ///< Shell patterns of devices' names in lower case, or kStreetLights.
  std::uint64_t seed = 1;              ///< For the shares and the PMUs.
};

/// In place of a pattern: the loads whose shape is level through the night and off by day.
inline constexpr const char* kStreetLights = "lights";

/// What is read in a network, and how well.
struct MeterPlan {
  /// sigma = share * max(|value|, floor); for an angle, the share in radians.
  struct Precision {
    double share = 0;
    double floor = 0;
  };

  /// The readings, then the settings that the network's controls move: its lever_channels().
  Table<ChannelIndex, Channel> channels;
  Names<ChannelIndex> ids;
  Table<ChannelIndex, Precision> precisions;  ///< Of the readings.
  Table<ChannelIndex, int> noise_keys;        ///< Likewise. A reading keeps its key when others are left out.

  [[nodiscard]] int readings() const { return precisions.count(); }
  [[nodiscard]] double sigma(ChannelIndex reading, double value) const;
};

/// The plan of these readings, with ids m1, m2 and so on.
MeterPlan plan_readings(const Network& network, std::span<const Channel> readings,
                        const Accuracies& accuracies);

/// `levels` are those of the buses' areas.
MeterPlan plan_meters(const Network& network, const Table<BusIndex, Level>& levels,
                      const PlanOptions& options);

/// Whether the element feeds a secondary network from outside it.
bool is_distribution_transformer(const Network& network, const Table<BusIndex, Level>& levels,
                                 ElementIndex element);

/// `patterns` are as PlanOptions::unmetered.
bool matches_any(const Network& network, DeviceIndex device, std::span<const std::string> patterns);

constexpr bool is_consumer_meter(const Channel& channel) {
  return channel.site == Site::device && channel.meter_class == MeterClass::meter &&
         !is_setting(channel.quantity);
}

}  // namespace mase::inline simulation
