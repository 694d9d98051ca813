#include "opendss/regulator_control.hpp"

#include <algorithm>

#include "opendss/circuit.hpp"
#include "opendss/limits.hpp"
#include "opendss/network_builder.hpp"
#include "opendss/phase_selection.hpp"

namespace mase::opendss {
namespace {

double tap_step(const Winding& winding) {
  return winding.tap_count > 0 ? (winding.highest_tap - winding.lowest_tap) / winding.tap_count : 0;
}

}  // namespace

void RegControl::set(Key property, const Value& value, Circuit& circuit) {
  switch (property) {
    case "transformer"_key:
      if (!circuit.transformers.find(value.text()).valid() &&
          circuit.autotransformers.find(value.text()).valid()) {
        transformer_ = &circuit.autotransformers.named(value);
      } else {
        transformer_ = &circuit.transformers.named(value);
      }
      break;
    case "winding"_key:
      control_.terminal = control_.tap_terminal = value.integer(1, kMostWindings) - 1;
      break;
    case "tapwinding"_key:
      control_.tap_terminal = value.integer(1, kMostWindings) - 1;
      break;
    case "bus"_key:
      remote_ = circuit.buses.connect(value.text());
      break;
    case "ptratio"_key:
      control_.winding_pt_ratio = control_.pt_ratio = value.positive();
      break;
    case "remoteptratio"_key:
      control_.pt_ratio = value.positive();
      break;
    case "ctprim"_key:
      control_.ct_amps = value.positive();
      break;
    case "ptphase"_key:
      control_.selection = parse_selection(value);
      break;
    case "delay"_key:
      control_.delay_seconds = value.number();
      break;
    case "maxtapchange"_key:
      control_.most_steps = value.integer(0, 1'000'000);
      break;
    case "vlimit"_key:
      control_.limit_volts = value.number();
      break;
    case "reversible"_key:
      control_.reversible = value.yes();
      break;
    case "cogen"_key:
      control_.cogeneration = value.yes();
      break;
    case "revneutral"_key:
      control_.neutral_in_reverse = value.yes();
      break;
    case "revthreshold"_key:
      control_.reverse_watts = 1000 * value.number();
      break;
    case "tapnum"_key:
      set_tap_number(value.integer(-1'000'000, 1'000'000));
      break;
    default:
      set_setting(property, value);
  }
}

void RegControl::set_setting(Key property, const Value& value) {
  switch (property) {
    case "vreg"_key:
      control_.forward.target_volts = value.number();
      break;
    case "band"_key:
      control_.forward.band_volts = value.number();
      break;
    case "r"_key:
      control_.forward.compensator_volts.real(value.number());
      break;
    case "x"_key:
      control_.forward.compensator_volts.imag(value.number());
      break;
    case "ldc_z"_key:
      control_.forward.impedance_volts = value.number();
      break;
    case "revvreg"_key:
      control_.reverse.target_volts = value.number();
      break;
    case "revband"_key:
      control_.reverse.band_volts = value.number();
      break;
    case "revr"_key:
      control_.reverse.compensator_volts.real(value.number());
      break;
    case "revx"_key:
      control_.reverse.compensator_volts.imag(value.number());
      break;
    case "rev_z"_key:
      control_.reverse.impedance_volts = value.number();
      break;
    default:
      break;
  }
}

void RegControl::check_windings() const {
  if (transformer_ == nullptr) throw Mistake("it needs a transformer first");
  if (std::max(control_.terminal, control_.tap_terminal) >= std::ssize(transformer_->plate.windings)) {
    throw Mistake("its transformer has only {} windings", transformer_->plate.windings.size());
  }
}

void RegControl::set_tap_number(int number) {
  check_windings();
  Winding& winding = transformer_->plate.windings[control_.tap_terminal];
  const double tap = (winding.lowest_tap + winding.highest_tap) / 2 + number * tap_step(winding);
  winding.tap = std::min(std::max(tap, winding.lowest_tap), winding.highest_tap);
  if (winding.tap <= 0) throw Mistake("the tap would not be above 0");
}

void RegControl::build(NetworkBuilder& builder, Circuit& circuit) {
  check_windings();
  Network& network = builder.network();
  RegulatorControl made = control_;
  made.transformer = transformer_->element;
  network.elements[made.transformer].kind = ElementKind::regulator;
  const Nameplate& plate = transformer_->plate;
  const Winding& sensed = plate.windings[made.terminal];
  const Winding& tapped = plate.windings[made.tap_terminal];
  if (!enabled || !circuit.options.controls_on || tap_step(tapped) <= 0) return;

  if (transformer_->taps_are_built_in())
    return circuit.workspace->note("the control of an AutoTrans is not run: its tap stays as given");

  made.phases = std::min(plate.phases, kMostSensedPhases);
  keep_within(made.selection, made.phases);
  made.winding_volts = volts_across(sensed.kv, plate.phases, sensed.delta);
  made.lowest_tap = tapped.lowest_tap;
  made.highest_tap = tapped.highest_tap;
  made.tap_step = tap_step(tapped);
  const auto conductors = network.conductors_of(made.transformer, made.terminal);
  for (int phase = 0; phase < made.phases; ++phase) {
    const int other = transformer_->return_conductor(made.terminal, phase);
    made.sensed[phase] = made.winding[phase] = {conductors[phase].node, conductors[other].node};
    if (!remote_.bus.valid()) continue;
    made.sensed[phase] = {builder.node_at(remote_, phase),
                          sensed.delta ? builder.node_at(remote_, other) : kEarth};
  }
  if (remote_.bus.valid()) {
    for (RegulatorSetting* setting : {&made.forward, &made.reverse})
      *setting = {setting->target_volts, setting->band_volts, 0, 0};
  } else {
    made.pt_ratio = made.winding_pt_ratio;
  }
  network.controls.regulators.push_back(made);
}

}  // namespace mase::opendss
