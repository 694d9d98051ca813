#include "network/battery.hpp"

#include <algorithm>
#include <cmath>

namespace mase::inline network {
namespace {

double efficiency_at(const Battery& battery, double cells_kw) {
  return battery.efficiency(cells_kw / battery.inverter.kva);
}

/// The size of the power on the cells' side. The efficiency depends on it, but so little that each
/// substitution gains a digit or more.
double cells_kw(const Battery& battery, double terminal_kw, bool charging) {
  constexpr int kSubstitutions = 12;
  double kw = terminal_kw;
  for (int k = 0; k < kSubstitutions; ++k)
    kw = charging ? terminal_kw * efficiency_at(battery, kw) : terminal_kw / efficiency_at(battery, kw);
  return kw;
}

}  // namespace

BatteryActivity next_activity(const Battery& battery, BatteryState state, double level, double hour,
                              double step_hours) {
  using enum BatteryActivity;
  const DispatchRule& rule = battery.rule;
  if (rule.follows) return level > 0 ? discharging : level < 0 ? charging : idling;
  if (rule.charge_trigger == 0 && rule.discharge_trigger == 0) return state.activity;

  const bool has_room = state.stored_kwh < battery.cells.rated_kwh;
  const bool has_energy = state.stored_kwh > battery.cells.reserve_kwh;
  if (state.activity == charging && has_room && (rule.charge_trigger == 0 || level <= rule.charge_trigger))
    return charging;
  if (state.activity == discharging && has_energy &&
      (rule.discharge_trigger == 0 || level >= rule.discharge_trigger))
    return discharging;

  // A step that is exactly one before or after the hour must not count, however it is rounded.
  constexpr double kRounding = 1e-9;
  if (rule.charge_hour > 0 && std::abs(std::fmod(hour, 24) - rule.charge_hour) < step_hours - kRounding)
    return has_room ? charging : idling;
  if (rule.discharge_trigger != 0 && level > rule.discharge_trigger && has_energy) return discharging;
  return rule.charge_trigger != 0 && level < rule.charge_trigger && has_room ? charging : idling;
}

Offer battery_offer(const Battery& battery, BatteryState state, double level) {
  const BatteryCells& cells = battery.cells;
  const DispatchRule& rule = battery.rule;
  const bool discharges =
      state.activity == BatteryActivity::discharging && state.stored_kwh > cells.reserve_kwh;
  const bool charges = state.activity == BatteryActivity::charging && state.stored_kwh < cells.rated_kwh;
  const double idling_kw = cells.idling_kw / efficiency_at(battery, cells.idling_kw);
  double kw = idling_kw;
  if (discharges || charges) {
    kw = rule.follows ? std::abs(level) * battery.inverter.rated_kw
                      : (discharges ? rule.discharge_kw : rule.charge_kw);
  }
  const double efficiency = efficiency_at(battery, cells.cut_out_kw);
  const bool on = kw >= (discharges ? cells.cut_out_kw * efficiency : cells.cut_out_kw / efficiency);
  if (!on || !(discharges || charges)) return {.kw = -idling_kw, .on = on, .idling = true};
  return {.kw = (discharges ? 1 : -1) * std::min(kw, cells.ceiling_kw)};
}

double stored_after(const Battery& battery, BatteryState state, double kw, double hours) {
  const BatteryCells& cells = battery.cells;
  const bool charging = state.activity == BatteryActivity::charging;
  const double net_kw = (charging ? 1 : -1) * cells_kw(battery, std::abs(kw), charging) - cells.idling_kw;
  if (net_kw >= 0)
    return std::min(state.stored_kwh + net_kw * cells.charge_efficiency * hours, cells.rated_kwh);
  return std::max(state.stored_kwh + net_kw / cells.discharge_efficiency * hours, cells.reserve_kwh);
}

}  // namespace mase::inline network
