#include "opendss/control_elements.hpp"

#include <algorithm>

#include "opendss/circuit.hpp"
#include "opendss/limits.hpp"
#include "opendss/network_builder.hpp"

namespace mase::opendss {
namespace {

constexpr int kMostSensedPhases = 3;

PhaseSelection parse_selection(const Value& value) {
  if (value.text().starts_with("ma")) return {PhaseChoice::highest};
  if (value.text().starts_with("mi")) return {PhaseChoice::lowest};
  if (value.text().starts_with("av")) return {PhaseChoice::average};
  return {PhaseChoice::one, value.integer(1, kMostSensedPhases) - 1};
}

/// OpenDSS falls back on the first phase where the chosen one does not exist.
void keep_within(PhaseSelection& selection, int phases) {
  if (selection.phase >= phases) selection.phase = 0;
}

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

void CapControl::set(Key property, const Value& value, Circuit& circuit) {
  switch (property) {
    case "element"_key:
      monitored_ = &circuit.part_named(value.text());
      break;
    case "terminal"_key:
      control_.terminal = value.integer(1, kMostWindings) - 1;
      break;
    case "capacitor"_key:
      capacitor_ = &circuit.capacitors.named(value);
      break;
    case "type"_key:
      set_kind(value);
      break;
    case "ptratio"_key:
      control_.pt_ratio = value.positive();
      break;
    case "ctratio"_key:
      control_.ct_ratio = value.positive();
      break;
    case "onsetting"_key:
      on_ = value.number();
      break;
    case "offsetting"_key:
      off_ = value.number();
      break;
    case "delay"_key:
      control_.on_delay_seconds = value.number();
      break;
    case "delayoff"_key:
      control_.off_delay_seconds = value.number();
      break;
    case "voltoverride"_key:
      control_.voltage_override = value.yes();
      break;
    case "vmax"_key:
      control_.highest_volts = value.number();
      break;
    case "vmin"_key:
      control_.lowest_volts = value.number();
      break;
    case "ctphase"_key:
      control_.current_selection = parse_selection(value);
      break;
    case "ptphase"_key:
      control_.voltage_selection = parse_selection(value);
      break;
    case "vbus"_key:
      override_bus_ = circuit.buses.connect(value.text()).bus;
      break;
    case "pctminkvar"_key:
      least_share_ = value.number() / 100;
      break;
    case "usermodel"_key:
      throw Mistake("a user-written control is not supported");
    default:
      break;
  }
}

void CapControl::set_kind(const Value& value) {
  switch (value.choice("current voltage kvar time powerfactor pf")) {
    case "current"_key:
      control_.kind = CapacitorControlKind::current;
      break;
    case "voltage"_key:
      control_.kind = CapacitorControlKind::voltage;
      break;
    case "kvar"_key:
      control_.kind = CapacitorControlKind::reactive_power;
      break;
    case "time"_key:
      control_.kind = CapacitorControlKind::time;
      break;
    default:
      control_.kind = CapacitorControlKind::power_factor;
  }
}

void CapControl::add_sensors(const NetworkBuilder& builder) {
  const Network& network = builder.network();
  if (monitored_ == nullptr || !monitored_->element.valid()) {
    throw Mistake("its element must be a line, transformer, capacitor or reactor");
  }
  control_.monitored = monitored_->element;
  const Design& design = network.design_of(control_.monitored);
  if (control_.terminal >= design.terminals)
    throw Mistake("its element has only {} terminals", design.terminals);
  const auto conductors = network.conductors_of(control_.monitored, control_.terminal);
  const ElementKind kind = network.elements[control_.monitored].kind;
  const bool has_neutral = kind == ElementKind::transformer || kind == ElementKind::regulator;
  control_.phases = std::min(design.conductors - (has_neutral ? 1 : 0), kMostSensedPhases);
  keep_within(control_.voltage_selection, control_.phases);
  keep_within(control_.current_selection, control_.phases);
  const bool between_lines =
      capacitor_->delta && control_.phases > 1 && control_.voltage_selection.choice == PhaseChoice::one;
  for (int phase = 0; phase < control_.phases; ++phase) {
    const int next = (phase + 1) % control_.phases;
    control_.override_sensed[phase] =
        control_.sensed[phase] = {conductors[phase].node, between_lines ? conductors[next].node : kEarth};
    if (!override_bus_.valid()) continue;
    control_.override_sensed[phase] = {builder.nth_node(override_bus_, phase),
                                       between_lines ? builder.nth_node(override_bus_, next) : kEarth};
  }
}

void CapControl::build(NetworkBuilder& builder, Circuit& circuit) {
  if (!enabled || !circuit.options.controls_on) return;
  if (capacitor_ == nullptr) throw Mistake("it needs a capacitor");
  if (!capacitor_->enabled) return;
  if (control_.kind == CapacitorControlKind::time && monitored_ == nullptr) monitored_ = capacitor_;
  add_sensors(builder);
  control_.capacitor = capacitor_->element;
  control_.on = on_.value_or(control_.on);
  control_.off = off_.value_or(control_.off);
  if (control_.kind == CapacitorControlKind::power_factor) {
    const auto unfold = [](double factor) { return factor < 0 ? 2 + factor : factor; };
    control_.on = unfold(on_.value_or(0.95));
    control_.off = unfold(off_.value_or(-0.95));
    control_.least_kvar = least_share_ * capacitor_->total_kvar();
  }
  Controls& controls = builder.network().controls;
  control_.first_step = static_cast<int>(controls.step_designs.size());
  control_.step_count = capacitor_->step_count();
  control_.steps_on = builder.network().elements[control_.capacitor].in_service ? capacitor_->steps_on() : 0;
  for (int count = 1; count <= control_.step_count; ++count) {
    controls.step_designs.push_back(capacitor_->design_of_steps(count, builder, circuit.options.hertz));
  }
  controls.capacitors.push_back(control_);
}

}  // namespace mase::opendss
