#include "opendss/inverter_control.hpp"

#include <algorithm>
#include <cmath>

#include "opendss/circuit.hpp"
#include "opendss/network_builder.hpp"
#include "opendss/phase_selection.hpp"

namespace mase::opendss {
namespace {

/// "600s", "10m", "1h", or plain seconds.
double parse_window(const Value& value) {
  std::string_view text = value.text();
  const double unit = text.ends_with('h') ? 3600 : text.ends_with('m') ? 60 : 1;
  if (unit > 1 || text.ends_with('s')) text.remove_suffix(1);
  const std::optional<double> count = parse_number(text);
  if (!count || !(*count >= 0))
    throw Mistake("'{}' is not a time such as 600s, 10m or 1h", excerpt(value.text()));
  return std::floor(*count * unit);
}

CurveIndex watt_curve(const Curve* curve, NetworkBuilder& builder) {
  if (curve == nullptr) return {};
  const Polyline points = polyline_of(curve);
  if (std::ranges::any_of(points.y, [](double y) { return y < 0 || y > 1; }))
    throw Mistake("its volt-watt curve must stay between 0 and 1");
  return builder.curve(points);
}

}  // namespace

void InvControl::set(Key property, const Value& value, Circuit& circuit) {
  switch (property) {
    case "derlist"_key:
      return set_list(value, "");
    case "pvsystemlist"_key:
      return set_list(value, "pvsystem.");
    case "mode"_key:
      return set_mode(value);
    case "combimode"_key:
      mode_ = value.choice("vv_vw vv_drc") == "vv_vw"_key ? Mode::both : Mode::other;
      break;
    case "vvc_curve1"_key:
      volt_var_ = circuit.curves.optional(value);
      break;
    case "voltwatt_curve"_key:
      volt_watt_ = circuit.curves.optional(value);
      break;
    case "voltwattch_curve"_key:
      volt_watt_charging_ = circuit.curves.optional(value);
      break;
    case "refreactivepower"_key:
      of_available_vars_ = value.choice("varaval varmax") == "varaval"_key;
      break;
    case "vv_refreactivepower"_key:
      return value.workspace().note("VV_RefReactivePower has had no effect since 2020; use RefReactivePower");
    case "voltwattyaxis"_key: {
      const Key axis = value.choice("pmpppu pavailablepu pctpmpppu kvaratingpu");
      watt_axis_ = axis == "pmpppu"_key         ? WattAxis::rated
                   : axis == "pavailablepu"_key ? WattAxis::available
                   : axis == "pctpmpppu"_key    ? WattAxis::ceiling
                                                : WattAxis::kva;
      break;
    }
    case "voltage_curvex_ref"_key: {
      const Key reference = value.choice("rated avg ravg");
      curve_voltage_ = reference == "rated"_key ? CurveVoltage::present
                       : reference == "avg"_key ? CurveVoltage::present_over_mean
                                                : CurveVoltage::mean;
      break;
    }
    case "avgwindowlen"_key:
      window_seconds_ = parse_window(value);
      break;
    case "monvoltagecalc"_key:
      selection_ = parse_selection(value);
      break;
    case "monbus"_key:
      return set_monitored(value, circuit);
    case "monbusesvbase"_key:
      monitored_bases_.clear();
      for (const Value& base : value.items()) monitored_bases_.push_back(base.positive());
      break;
    case "hysteresis_offset"_key:
      has_hysteresis_ = value.number() != 0;
      break;
    case "rateofchangemode"_key:
      limits_rate_ = value.choice("inactive lpf risefall") != "inactive"_key;
      break;
    default:
      break;
  }
}

void InvControl::set_mode(const Value& value) {
  const Key mode = value.choice("voltvar voltwatt dynamicreaccurr wattpf wattvar avr gfm fixedpf");
  mode_ = mode == "voltvar"_key ? Mode::volt_var : mode == "voltwatt"_key ? Mode::volt_watt : Mode::other;
}

void InvControl::set_list(const Value& value, std::string_view class_prefix) {
  listed_.clear();
  for (const Value& item : value.items()) {
    const std::string_view name = item.text();
    if (!name.empty())
      listed_.push_back(fmt::format("{}{}", name.starts_with(class_prefix) ? "" : class_prefix, name));
  }
}

void InvControl::set_monitored(const Value& value, Circuit& circuit) {
  monitored_.clear();
  for (const Value& item : value.items())
    monitored_.push_back({circuit.buses.connect(item.text()), std::ranges::count(item.text(), '.') == 2});
}

void InvControl::finish(Circuit& circuit) {
  if (pv_systems_ + storages_ > 0) return;
  pv_systems_ = circuit.pv_systems.names().count();
  storages_ = circuit.storages.names().count();
}

std::vector<Inverter*> InvControl::inverters(Circuit& circuit) const {
  std::vector<Inverter*> found;
  for (const std::string_view name : listed_) {
    const std::string_view object = name.substr(name.find('.') + 1);
    if (name.starts_with("pvsystem.")) {
      found.push_back(&circuit.pv_systems[circuit.pv_systems.require(object)]);
    } else if (name.starts_with("storage.")) {
      found.push_back(&circuit.storages[circuit.storages.require(object)]);
    } else {
      throw Mistake("its DERList has '{}'; write PVSystem.name or Storage.name", excerpt(name));
    }
  }
  if (!listed_.empty()) return found;

  const int pv_systems = circuit.pv_systems.names().count();
  const int storages = circuit.storages.names().count();
  const bool came_first = pv_systems_ + storages_ == 0;
  for (const ObjectIndex k : IndexRange(ObjectIndex(0), came_first ? pv_systems : pv_systems_))
    found.push_back(&circuit.pv_systems[k]);
  for (const ObjectIndex k : IndexRange(ObjectIndex(0), came_first ? storages : storages_))
    found.push_back(&circuit.storages[k]);
  if (std::ssize(found) < pv_systems + storages)
    circuit.workspace->note(
        "an InvControl without a DERList leaves out the inverters defined after it, as in OpenDSS");
  return found;
}

void InvControl::add_sensors(InverterControl& control, const Inverter& inverter, NetworkBuilder& builder,
                             Circuit& circuit) const {
  Network& network = builder.network();
  std::vector<SensedVoltage>& sensed = network.controls.sensed;
  control.first_sensed = static_cast<int>(sensed.size());
  for (std::size_t k = 0; k < monitored_.size(); ++k) {
    const auto& [bus, between_nodes] = monitored_[k];
    sensed.push_back(
        {{builder.node_at(bus, 0), between_nodes ? builder.node_at(bus, 1) : kEarth}, monitored_bases_[k]});
  }
  if (monitored_.empty()) {
    const Device& device = network.devices[control.device];
    for (int phase = 0; phase < inverter.phases; ++phase) {
      const int number = circuit.buses.node_number(inverter.bus, phase, inverter.phases);
      sensed.push_back({{network.find_node(device.bus, number), kEarth},
                        volts_across(inverter.kv, inverter.phases, false)});
    }
    if (inverter.phases == 1 && device.leg_count == 1 &&
        network.is_phase_node(network.legs[device.first_leg].to)) {
      circuit.workspace->note(
          "an InvControl compares the voltage to earth with the kV of an inverter between two phases, as in "
          "OpenDSS; give it MonBus and MonBusesVBase");
    }
  }
  control.sensed_count = static_cast<int>(sensed.size()) - control.first_sensed;
  control.selection = selection_;
  keep_within(control.selection, control.sensed_count);
  control.curve_voltage = curve_voltage_;
  control.window_seconds = window_seconds_;
}

void InvControl::add_volt_watt(InverterControl& control, const Inverter& inverter,
                               NetworkBuilder& builder) const {
  if (volt_watt_ == nullptr && (volt_watt_charging_ == nullptr || control.battery < 0))
    throw Mistake("its mode needs a VoltWatt_Curve");
  control.volt_watt = watt_curve(volt_watt_, builder);
  control.volt_watt_charging = watt_curve(volt_watt_charging_, builder);
  control.base_kw = watt_axis_ == WattAxis::rated     ? control.inverter.rated_kw
                    : watt_axis_ == WattAxis::ceiling ? inverter.ceiling_kw()
                    : watt_axis_ == WattAxis::kva     ? control.inverter.kva
                                                      : kNaN;
}

// One control may give an inverter its volt-var curve, and another its volt-watt curve.
void InvControl::add(Inverter& inverter, NetworkBuilder& builder, Circuit& circuit) const {
  Controls& controls = builder.network().controls;
  const bool is_first = inverter.control < 0;
  if (is_first) {
    inverter.control = static_cast<int>(controls.inverters.size());
    controls.inverters.push_back(inverter.describe(builder, circuit));
  } else {
    circuit.workspace->note(
        "an inverter has several InvControls: it follows the last one's curve of each kind, at the voltage "
        "that "
        "the last one senses");
  }
  InverterControl& control = controls.inverters[inverter.control];
  add_sensors(control, inverter, builder, circuit);
  if (mode_ != Mode::volt_var) add_volt_watt(control, inverter, builder);
  if (mode_ == Mode::volt_watt) return;
  if (volt_var_ == nullptr) throw Mistake("its mode needs a VVC_Curve1");
  control.volt_var = builder.curve(polyline_of(volt_var_));
  control.of_available_vars = of_available_vars_;
}

void InvControl::build(NetworkBuilder& builder, Circuit& circuit) {
  if (!enabled || !circuit.options.controls_on) return;
  Workspace& workspace = *circuit.workspace;
  if (mode_ == Mode::none) return workspace.note("an InvControl without a Mode does nothing, as in OpenDSS");
  if (mode_ == Mode::other)
    return workspace.note("an InvControl is not run: only its modes VoltVar, VoltWatt and VV_VW are");
  if (has_hysteresis_) workspace.note("an InvControl's hysteresis was passed over");
  if (limits_rate_) workspace.note("an InvControl's limit on the rate of change was passed over");
  if (monitored_bases_.size() < monitored_.size())
    throw Mistake("it has {} MonBus and {} MonBusesVBase", monitored_.size(), monitored_bases_.size());
  for (Inverter* inverter : inverters(circuit)) add(*inverter, builder, circuit);
}

}  // namespace mase::opendss
