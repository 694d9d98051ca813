#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "network/inverter.hpp"
#include "network/polyline.hpp"
#include "support/index.hpp"
#include "support/numbers.hpp"

namespace mase::inline network {

/// The voltage from one node to another; "none" is the earth.
struct VoltageProbe {
  NodeIndex from;
  NodeIndex to;
};

enum class PhaseChoice : std::uint8_t { one, highest, lowest, average };

/// Which of an element's phases a control listens to.
struct PhaseSelection {
  PhaseChoice choice = PhaseChoice::one;
  std::int32_t phase = 0;  ///< From 0; for PhaseChoice::one.
};

/// What a regulator holds in one direction of power flow, in volts at its relay.
struct RegulatorSetting {
  double target_volts = 120;
  double band_volts = 3;       ///< The whole width.
  Complex compensator_volts;   ///< R + jX: the line drop at the current transformer's rated current.
  double impedance_volts = 0;  ///< If not 0, the drop is this times |I| / rating, taken from |V|.
};

/// A tap changer. With V the sensed voltage of the selected phase and I the current into the same phase's
/// conductor of `terminal`, the relay sees
///
///     U = |V / pt_ratio + compensator_volts * I / ct_amps|
///
/// If |target - U| exceeds half the band, the tap is wrong by (target - U) * pt_ratio / winding_volts,
/// which is rounded to whole steps. OpenDSS moves 70 % of those steps (rounded down, at least 1 and at
/// most `most_steps`) in one control iteration, keeps the tap within its range, and solves again.
struct RegulatorControl {
  ElementIndex transformer;
  std::int32_t terminal = 0;      ///< The sensed winding, from 0.
  std::int32_t tap_terminal = 0;  ///< The winding whose tap moves; if it is another, the change is negated.
  std::int32_t phases = 1;

  /// For each phase: the winding, or a remote bus (with no compensator).
  std::array<VoltageProbe, 3> sensed;
  std::array<VoltageProbe, 3> winding;  ///< For each phase, for `limit_volts`.
  PhaseSelection selection;
  double pt_ratio = 60;  ///< Of `sensed`.
  double winding_pt_ratio = 60;
  double ct_amps = 300;
  double winding_volts = 0;  ///< Rated, across the sensed winding.
  RegulatorSetting forward;

  /// If above 0, the selected phase's winding voltage (the first's, with a remote bus) over
  /// `winding_pt_ratio` is brought down to this, ahead of the target.
  double limit_volts = 0;

  double lowest_tap = 0.9;
  double highest_tap = 1.1;
  double tap_step = 0.00625;
  std::int32_t most_steps = 16;  ///< 0 fixes the tap.
  double delay_seconds = 15;

  /// Once more than `reverse_watts` flows into `terminal`, a reversible regulator takes `reverse` as its
  /// setting: in the same direction if `cogeneration`, else for the other side's voltage, V / tap, with
  /// the change negated. With `neutral_in_reverse` it goes to a tap of 1 instead.
  bool reversible = false;
  bool cogeneration = false;
  bool neutral_in_reverse = false;
  double reverse_watts = 100e3;
  RegulatorSetting reverse;
};

enum class CapacitorControlKind : std::uint8_t { current, voltage, reactive_power, power_factor, time };

/// Switches a capacitor by a quantity at a terminal of some element:
///
///     current         |I| / ct_ratio                  on above `on`, off below `off`
///     voltage         |V| / pt_ratio                  on below `on`, off above `off`
///     reactive_power  kvar into the terminal, total   on above `on`, off below `off`
///     power_factor    2 - pf where leading            on below `on` if the kvar exceed `least_kvar`,
///                                                     off above `off`
///     time            hour of the day                 on from `on` until `off`
///
/// With `voltage_override`, |V| / pt_ratio below `lowest_volts` switches on and above `highest_volts` off,
/// whatever the quantity says. A bank of several steps moves one step at a time.
struct CapacitorControl {
  ElementIndex capacitor;
  ElementIndex monitored;
  std::int32_t terminal = 0;  ///< Of `monitored`, from 0.
  std::int32_t phases = 1;
  CapacitorControlKind kind = CapacitorControlKind::current;
  double on = 300;
  double off = 200;
  double least_kvar = 0;
  std::array<VoltageProbe, 3> sensed;
  PhaseSelection voltage_selection;
  PhaseSelection current_selection;
  double pt_ratio = 60;
  double ct_ratio = 60;

  bool voltage_override = false;
  std::array<VoltageProbe, 3> override_sensed;
  double lowest_volts = 115;
  double highest_volts = 126;

  double on_delay_seconds = 15;
  double off_delay_seconds = 15;

  /// With k steps on, the capacitor's primitive model is Controls::step_primitives[first_step + k - 1].
  std::int32_t first_step = 0;
  std::int32_t step_count = 1;
  std::int32_t steps_on = 1;  ///< As the network file has it.
};

using CurveIndex = Index<struct CurveTag>;

/// A voltage that an inverter's control listens to.
struct SensedVoltage {
  VoltageProbe probe;
  double base_volts = 0;
};

/// What the curves of an inverter's control are read at, with v the sensed voltage in pu and m its mean over
/// the last snapshots. In the first snapshot it is always v.
enum class CurveVoltage : std::uint8_t { present, present_over_mean, mean };

/// Volt-watt and volt-var control of a PV system or a battery, either or both. With v as CurveVoltage says,
///
///     |P| <= volt_watt(v) * base_kw
///      Q   = volt_var(v) * sqrt(kVA^2 - P^2), or times the inverter's limit on kvar
///
/// and the inverter's own limits then apply.
struct InverterControl {
  DeviceIndex device;
  InverterRating inverter;

  /// A place in Operation::batteries, or -1 for the PV system below.
  std::int32_t battery = -1;
  Offer nominal;        ///< Before `ceiling_kw`.
  ShapeIndex sunlight;  ///< The offer over the rated kW, with a reactive multiplier of 1 where it is on.
  double ceiling_kw = kInfinity;

  CurveIndex volt_var;
  bool of_available_vars = true;
  CurveIndex volt_watt;
  CurveIndex volt_watt_charging;
  double base_kw = kNaN;  ///< NaN: the power on offer.

  std::int32_t first_sensed = 0;  ///< In Controls::sensed.
  std::int32_t sensed_count = 0;
  PhaseSelection selection{PhaseChoice::average};
  CurveVoltage curve_voltage = CurveVoltage::present;
  double window_seconds = 1;  ///< Of the mean.
};

/// Only a load flow runs the controls. After each solution the inverters settle; then, of the regulators and
/// capacitors that want to act, those with the shortest delay do.
struct Controls {
  std::vector<RegulatorControl> regulators;
  std::vector<CapacitorControl> capacitors;
  std::vector<PrimitiveIndex> step_primitives;
  std::vector<InverterControl> inverters;
  std::vector<SensedVoltage> sensed;
  Table<CurveIndex, Polyline> curves;
  std::int32_t most_iterations = 10;  ///< The network file's limit on control iterations.

  /// For taps and states that are settled. The inverters' controls stay, as no setting can stand for them.
  void fix_taps_and_states() {
    regulators.clear();
    capacitors.clear();
    step_primitives.clear();
  }

  void serialize(auto& archive) {
    archive(regulators, capacitors, step_primitives, inverters, sensed, curves, most_iterations);
  }
};

}  // namespace mase::inline network
