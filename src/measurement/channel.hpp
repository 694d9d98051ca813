#pragma once

#include <cstdint>

#include "support/index.hpp"
#include "support/numbers.hpp"

namespace mase::inline measurement {

enum class Quantity : std::uint8_t {
  voltage,         ///< Magnitude, V.
  current,         ///< Magnitude, A.
  active_power,    ///< W, from the bus into the element; on a bus, its net consumption.
  reactive_power,  ///< var, likewise.
  voltage_angle,   ///< Radians.
  current_angle,   ///< Radians.
  power_angle,     ///< Radians by which the current lags the voltage.
  apparent_power,  ///< |V| |I| in VA; a total is the sum of its phases'.
  tap,             ///< A setting: the ratio of one terminal, pu.
  status,          ///< A setting: 1 in service or closed, 0 out or open.
};

constexpr bool is_setting(Quantity quantity) {
  return quantity == Quantity::tap || quantity == Quantity::status;
}

enum class Site : std::uint8_t { bus, element, device };

enum class MeterClass : std::uint8_t { scada, meter, pmu, pseudo };

/// What one meter reads, or one setting sets, in every snapshot.
struct Channel {
  /// For `phase`: the sum over all conductors or legs (powers), or all of them (status).
  static constexpr std::int16_t kAll = -1;

  std::int32_t target = 0;  ///< The index of the bus, element or device.
  Quantity quantity = Quantity::voltage;
  Site site = Site::bus;
  MeterClass meter_class = MeterClass::scada;

  /// On a device: the reading names the leg's nodes in the other order, which turns its angles by 180
  /// degrees.
  bool reversed = false;

  /// On an element: the terminal, from 0. For a status, kAll is the element as a whole.
  std::int16_t terminal = 0;

  /// On a bus or an element: the number of the node whose current is read, and whose voltage is read against
  /// node number `reference` of the same bus (0 is the earth). On a device: the leg, from 0.
  std::int16_t phase = 1;
  std::int16_t reference = 0;

  /// Only while readings are read: which of Network::source_units was named, from 1.
  std::int16_t source_unit = 0;

  /// Its values are means over this long before their snapshots; 0 for values of an instant.
  std::int32_t mean_seconds = 0;

  [[nodiscard]] BusIndex bus() const { return BusIndex(target); }
  [[nodiscard]] ElementIndex element() const { return ElementIndex(target); }
  [[nodiscard]] DeviceIndex device() const { return DeviceIndex(target); }
  bool operator==(const Channel&) const = default;
};

/// A channel's value in one snapshot, in the quantity's SI unit; per phase and to neutral in a balanced
/// network. A NaN value is an absent reading, or a setting left as the network file has it. Settings have no
/// sigma.
struct Sample {
  double value = kNaN;
  double sigma = kNaN;
};

}  // namespace mase::inline measurement
