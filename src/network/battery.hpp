#pragma once

#include <cstdint>

#include "network/inverter.hpp"
#include "network/polyline.hpp"
#include "support/index.hpp"

namespace mase::inline network {

enum class BatteryActivity : std::uint8_t { idling, charging, discharging };

struct BatteryState {
  BatteryActivity activity = BatteryActivity::idling;
  double stored_kwh = 0;
};

/// How a level, mostly that of a shape, decides what a battery does:
///
///     follows       it delivers the level times its rated kW, and charges where that is negative
///     by triggers   it discharges above one level and charges below another, at fixed powers. It also starts
///                   to charge within one step of `charge_hour`. A trigger of 0 is none, and with none the
///                   battery goes on as it is
///
/// A full battery idles in place of charging, and one at its reserve in place of discharging.
struct DispatchRule {
  bool follows = false;
  ShapeIndex shape;
  double level = 1;  ///< Where there is no shape.
  double discharge_trigger = 0;
  double charge_trigger = 0;
  double charge_hour = 2;  ///< Of the day; 0 or less is never.
  double discharge_kw = 0;
  double charge_kw = 0;
};

struct BatteryCells {
  double rated_kwh = 0;
  double reserve_kwh = 0;
  double ceiling_kw = 0;  ///< In either direction, at the terminals.
  double cut_out_kw = 0;  ///< This and the idling losses are on the cells' side of the inverter.
  double idling_kw = 0;
  double charge_efficiency = 1;
  double discharge_efficiency = 1;
};

/// OpenDSS's Storage.
struct Battery {
  DeviceIndex device;
  InverterRating inverter;
  Polyline efficiency;  ///< The inverter's, by the cells' kW over its kVA.
  BatteryCells cells;
  DispatchRule rule;
  BatteryState start;  ///< As the network file has it.

  void serialize(auto& archive) { archive(device, inverter, efficiency, cells, rule, start); }
};

/// What the battery does once its rule has seen `level`. `hour` counts from a midnight, or is NaN.
BatteryActivity next_activity(const Battery& battery, BatteryState state, double level, double hour,
                              double step_hours);

Offer battery_offer(const Battery& battery, BatteryState state, double level);

/// The energy after charging or discharging for so long, with `kw` at the terminals.
double stored_after(const Battery& battery, BatteryState state, double kw, double hours);

}  // namespace mase::inline network
