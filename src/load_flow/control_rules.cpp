#include "load_flow/control_rules.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

namespace mase::inline load_flow {
namespace {

using Phasors = std::array<Complex, 3>;

Complex across(VoltageProbe probe, const NodeVoltages& voltages) {
  const auto at = [&](NodeIndex node) { return node.valid() ? voltages[node] : 0; };
  return at(probe.from) - at(probe.to);
}

Phasors across(const std::array<VoltageProbe, 3>& probes, const NodeVoltages& voltages) {
  Phasors phasors;
  std::ranges::transform(probes, phasors.begin(),
                         [&](VoltageProbe probe) { return across(probe, voltages); });
  return phasors;
}

int selected_phase(PhaseSelection selection, std::span<const Complex> phases) {
  const auto smaller = [](Complex a, Complex b) { return squared(a) < squared(b); };
  if (selection.choice == PhaseChoice::highest)
    return static_cast<int>(std::ranges::max_element(phases, smaller) - phases.begin());
  if (selection.choice == PhaseChoice::lowest)
    return static_cast<int>(std::ranges::min_element(phases, smaller) - phases.begin());
  return selection.choice == PhaseChoice::one ? selection.phase : 0;
}

double selected_magnitude(PhaseSelection selection, std::span<const Complex> all, int phases) {
  if (selection.choice != PhaseChoice::average)
    return magnitude(all[selected_phase(selection, all.first(phases))]);
  double sum = 0;
  for (const Complex phasor : all.first(phases)) sum += magnitude(phasor);
  return sum / phases;
}

/// The relay volts that are missing; 0 within the band.
double missing_volts(const RegulatorControl& control, double tap, bool reversed, const NodeVoltages& voltages,
                     const TerminalPhasors& terminal) {
  const RegulatorSetting& setting = reversed ? control.reverse : control.forward;
  const Phasors sensed = across(control.sensed, voltages);
  const int phase = selected_phase(control.selection, std::span(sensed).first(control.phases));
  const Complex volts = sensed[phase] / control.pt_ratio;
  if (control.limit_volts > 0) {
    const bool remote = control.sensed[0].from != control.winding[0].from;
    const double local =
        magnitude(remote ? across(control.winding, voltages)[0] / control.winding_pt_ratio : volts);
    if (local > control.limit_volts) return control.limit_volts - local;
  }

  // In OpenDSS the forward setting decides which compensator works in both directions, if any.
  const Complex load = terminal.currents[phase] / control.ct_amps;
  double seen = magnitude(volts);
  if (control.forward.impedance_volts != 0) {
    seen = std::abs(seen - setting.impedance_volts * magnitude(load));
  } else if (control.forward.compensator_volts != Complex()) {
    seen = magnitude(volts + setting.compensator_volts * load);
  }
  if (reversed && !control.cogeneration) seen /= tap;
  const double missing = setting.target_volts - seen;
  return std::abs(missing) > setting.band_volts / 2 ? missing : 0;
}

struct Wish {
  bool more = false;
  bool fewer = false;
};

Wish wish_of(const CapacitorControl& control, double hour, const NodeVoltages& voltages,
             const TerminalPhasors& terminal) {
  const Complex kva = terminal.power() / 1000.0;
  switch (control.kind) {
    case CapacitorControlKind::current: {
      const double amps =
          selected_magnitude(control.current_selection, terminal.currents, control.phases) / control.ct_ratio;
      return {.more = amps > control.on, .fewer = amps < control.off};
    }
    case CapacitorControlKind::voltage: {
      const double volts =
          selected_magnitude(control.voltage_selection, across(control.sensed, voltages), control.phases) /
          control.pt_ratio;
      return {.more = (volts < control.on), .fewer = (volts > control.off)};
    }
    case CapacitorControlKind::reactive_power:
      return {.more = kva.imag() > control.on, .fewer = kva.imag() < control.off};
    case CapacitorControlKind::power_factor: {
      const double plain = kva == Complex() ? 1 : std::abs(kva.real()) / magnitude(kva);
      const double factor = kva.imag() < 0 ? 2 - plain : plain;
      return {.more = (factor < control.on) && kva.imag() > control.least_kvar,
              .fewer = factor > control.off};
    }
    case CapacitorControlKind::time:
      break;
  }
  const double time = std::fmod(hour, 24);
  if (control.off > control.on) {
    const bool within = time >= control.on && time < control.off;
    return {.more = within, .fewer = !within};
  }
  return {.more = time >= control.on, .fewer = time >= control.off && time < control.on};
}

}  // namespace

Complex TerminalPhasors::power() const {
  Complex sum;
  for (std::size_t c = 0; c < voltages.size(); ++c) sum += voltages[c] * std::conj(currents[c]);
  return sum;
}

bool wants_to_turn(const RegulatorControl& control, bool reversed, const TerminalPhasors& terminal) {
  if (!control.reversible && !control.cogeneration) return false;
  const double backward = terminal.power().real();
  return (reversed ? -backward : backward) > control.reverse_watts;
}

double next_tap(const RegulatorControl& control, double tap, bool reversed, const NodeVoltages& voltages,
                const TerminalPhasors& terminal) {
  if (control.most_steps == 0) return tap;
  double change = 1 - tap;
  if (!reversed || !control.neutral_in_reverse) {
    change =
        missing_volts(control, tap, reversed, voltages, terminal) * control.pt_ratio / control.winding_volts;
    if (control.tap_terminal != control.terminal || (reversed && !control.cogeneration)) change = -change;
  }
  const double wanted = std::nearbyint(change / control.tap_step);
  if (!(wanted > 0 ? tap < control.highest_tap : wanted < 0 && tap > control.lowest_tap)) return tap;

  // Rounded in this order, 70 % of ten steps can be six, as it is in OpenDSS.
  const double most = std::trunc(0.7 * std::abs(wanted * control.tap_step) / control.tap_step);
  const double steps = std::clamp<double>(most, 1, control.most_steps);

  // Twelve decimals keep a tap that has moved up and down from drifting off its grid.
  constexpr double kGrid = 1e12;
  const double moved = std::round((tap + std::copysign(steps, wanted) * control.tap_step) * kGrid) / kGrid;
  return std::clamp(moved, control.lowest_tap, control.highest_tap);
}

int next_steps(const CapacitorControl& control, int steps, double hour, const NodeVoltages& voltages,
               const TerminalPhasors& terminal) {
  if (control.voltage_override && control.kind != CapacitorControlKind::voltage) {
    const double volts = selected_magnitude(control.voltage_selection,
                                            across(control.override_sensed, voltages), control.phases) /
                         control.pt_ratio;
    if (steps == 0 && volts < control.lowest_volts) return 1;
    if (steps > 0 && volts > control.highest_volts) return steps - 1;
  }
  const Wish wish = wish_of(control, hour, voltages, terminal);
  if (steps > 0 && wish.fewer) return steps - 1;
  return wish.more && steps < control.step_count ? steps + 1 : steps;
}

double sensed_per_unit(const Controls& controls, const InverterControl& control,
                       const NodeVoltages& voltages) {
  std::vector<Complex> phasors;
  for (const SensedVoltage& sensed :
       std::span(controls.sensed).subspan(control.first_sensed, control.sensed_count))
    phasors.push_back(across(sensed.probe, voltages) / sensed.base_volts);
  return selected_magnitude(control.selection, phasors, control.sensed_count);
}

Complex controlled_output(const Controls& controls, const InverterControl& control, Offer offer,
                          double curve_pu) {
  const double base_kw = std::isnan(control.base_kw) ? std::abs(offer.kw) : control.base_kw;
  offer.kw = std::min(offer.kw, control.ceiling_kw);
  const CurveIndex volt_watt = offer.kw < 0 ? control.volt_watt_charging : control.volt_watt;
  if (volt_watt.valid() && !offer.idling) {
    const double limit = base_kw * std::clamp(controls.curves[volt_watt](curve_pu), 0.0, 1.0);
    offer.kw = std::copysign(std::min(std::abs(offer.kw), limit), offer.kw);
  }
  InverterRating rating = control.inverter;
  if (!control.volt_var.valid()) return inverter_output(rating, offer);

  const double share = std::clamp(controls.curves[control.volt_var](curve_pu), -1.0, 1.0);
  double base_kvar = share < 0 ? rating.most_absorbed_kvar : rating.most_kvar;
  if (control.of_available_vars)
    base_kvar = std::sqrt(std::max(squared(rating.kva) - squared(offer.kw), 0.0));

  // The curve asks for kvar, and there is no power factor to keep.
  rating.power_factor_first = false;
  return inverter_output(rating, offer, share * base_kvar);
}

}  // namespace mase::inline load_flow
