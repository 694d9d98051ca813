#include "opendss/inverter.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "opendss/circuit.hpp"
#include "opendss/network_builder.hpp"

namespace mase::opendss {
namespace {

/// At the times of `pattern`, what `value_at(multiplier, hour)` gives as the active and reactive values.
/// Empty if there is no pattern.
LoadShape mapped_shape(const Shape* pattern, auto value_at) {
  if (pattern == nullptr || pattern->empty()) return {};
  LoadShape made = pattern->points();
  made.reactive.resize(made.active.size());
  for (std::size_t k = 0; k < made.active.size(); ++k) {
    const double hour = made.hours.empty() ? static_cast<double>(k + 1) * made.interval_hours : made.hours[k];
    const Complex value = value_at(made.active[k], hour);
    made.active[k] = value.real();
    made.reactive[k] = value.imag();
  }
  return made;
}

}  // namespace

void Inverter::set_inverter(Key property, const Value& value, Circuit& circuit) {
  switch (property) {
    case "kva"_key:
      kva_ = value.positive();
      kva_given_ = true;
      break;
    case "pf"_key:
      power_factor_ = parse_power_factor(value);
      kvar_.reset();
      break;
    case "kvar"_key:
      kvar_ = value.number();
      break;
    case "kvarmax"_key:
    case "kvarlimit"_key:
      most_kvar_ = std::abs(value.number());
      break;
    case "kvarmaxabs"_key:
      most_absorbed_kvar_ = std::abs(value.number());
      break;
    case "%cutout"_key:
      cut_out_ = value.number() / 100;
      break;
    case "%pminnovars"_key:
      no_vars_below_ = value.number() / 100;
      break;
    case "%pminkvarmax"_key:
      all_vars_above_ = value.number() / 100;
      break;
    case "effcurve"_key:
      efficiency_ = circuit.curves.optional(value);
      break;
    case "varfollowinverter"_key:
      vars_follow_inverter_ = value.yes();
      break;
    case "wattpriority"_key:
      watts_first_ = value.yes();
      break;
    case "pfpriority"_key:
      power_factor_first_ = value.yes();
      break;
    case "limitcurrent"_key:
      limit_current_ = value.yes();
      break;
    case "model"_key:
      // Converters from CIM give inverters a generator's model 7, which OpenDSS complains of and passes over.
      if (value.number() == 7) {
        value.workspace().note("an inverter has no model 7, so it keeps the model that it had");
        break;
      }
      model = static_cast<std::int8_t>(value.integer(1, 3));
      if (model == 3) throw Mistake("a user-written model is not supported");
      break;
    case "controlmode"_key:
      if (value.text() == "gfm") throw Mistake("a grid-forming inverter is not supported; use a Vsource");
      break;
    default:
      set_shared(property, value, circuit);
  }
}

void Inverter::default_kva(double kva) {
  if (!kva_given_) kva_ = kva;
}

InverterRating Inverter::rating(double rated_kw) const {
  const double most_kvar = most_kvar_.value_or(kva_);
  return {.phases = phases,
          .kva = kva_,
          .rated_kw = rated_kw,
          .most_kvar = most_kvar,
          .most_absorbed_kvar = most_absorbed_kvar_.value_or(most_kvar),
          .no_vars_below_kw = no_vars_below_ * rated_kw,
          .all_vars_above_kw = all_vars_above_ * rated_kw,
          .vars_follow_inverter = vars_follow_inverter_,
          .power_factor_first = power_factor_first_,
          .watts_first = watts_first_,
          .kvar = kvar_.value_or(0),
          .kvar_per_kw = kvar_ ? 0 : reactive_at(1, power_factor_)};
}

void Inverter::add_to(NetworkBuilder& builder, DeviceKind kind, Complex kva, LoadShape shaped,
                      const Shape* pattern) {
  ShapeIndex shape;
  if (!shaped.active.empty()) {
    kva = scalable(kva, shaped);
    divide_by_nominal(shaped, kva);
    shape = builder.shared_shape(shaped, pattern);
  }
  Device& device = builder.add_device(*this, kind, -kva, response(), shape);
  device.rated_va = 1000 * kva_ / device.leg_count;
  device_ = DeviceIndex(builder.network().devices.count() - 1);
}

VoltageResponse Inverter::response() const {
  if (model == 2) return generator_impedance_response(*this);
  return limit_current_ ? current_limited_response(min_pu) : generator_response(*this);
}

void PvSystem::set(Key property, const Value& value, Circuit& circuit) {
  switch (property) {
    case "irradiance"_key:
      irradiance_ = value.number();
      break;
    case "pmpp"_key:
      peak_kw_ = value.number();
      break;
    case "%pmpp"_key:
    case "pctpmpp"_key:
      ceiling_ = value.number() / 100;
      break;
    case "temperature"_key:
      temperature_ = value.number();
      break;
    case "p-tcurve"_key:
      derating_ = circuit.curves.optional(value);
      break;
    case "tdaily"_key:
      temperatures_.daily = circuit.temperature_shapes.optional(value);
      break;
    case "tyearly"_key:
      temperatures_.yearly = circuit.temperature_shapes.optional(value);
      break;
    case "tduty"_key:
      temperatures_.duty = circuit.temperature_shapes.optional(value);
      break;
    default:
      set_inverter(property, value, circuit);
  }
}

Offer PvSystem::offer_at(double sunlight, double temperature) const {
  const double panel_kw = irradiance_ * sunlight * peak_kw_ * factor_at(derating_, temperature);
  if (panel_kw < cut_out_kw()) return {.on = false};
  return {.kw = panel_kw * factor_at(efficiency(), panel_kw / kva())};
}

Offer PvSystem::offer_at(double sunlight, double hour, const Circuit& circuit) const {
  const Shape* heat = temperatures_.choose(circuit.options.mode);
  return offer_at(sunlight, heat == nullptr ? temperature_ : multiplier_at(heat->points(), hour).real());
}

// The shape scales the sunlight, which the output does not follow in proportion.
void PvSystem::build(NetworkBuilder& builder, Circuit& circuit) {
  const InverterRating rated = rating(peak_kw_);
  const auto output = [&](Offer offer) {
    offer.kw = std::min(offer.kw, ceiling_kw());
    return inverter_output(rated, offer);
  };
  const Shape* sun = shapes.choose(circuit.options.mode);
  const auto output_at = [&](double sunlight, double hour) {
    return output(offer_at(sunlight, hour, circuit));
  };
  add_to(builder, DeviceKind::solar, output(offer_at(1, temperature_)), mapped_shape(sun, output_at), sun);
}

InverterControl PvSystem::describe(NetworkBuilder& builder, Circuit& circuit) const {
  const Shape* sun = shapes.choose(circuit.options.mode);
  const LoadShape offers = mapped_shape(sun, [&](double sunlight, double hour) {
    const Offer offer = offer_at(sunlight, hour, circuit);
    return Complex(peak_kw_ == 0 ? 0 : offer.kw / peak_kw_, offer.on ? 1 : 0);
  });
  return {.device = device(),
          .inverter = rating(peak_kw_),
          .nominal = offer_at(1, temperature_),
          .sunlight = offers.active.empty() ? ShapeIndex() : builder.shared_shape(offers, sun),
          .ceiling_kw = ceiling_kw()};
}

void Storage::set(Key property, const Value& value, Circuit& circuit) {
  switch (property) {
    case "kw"_key:
      set_kw(value.number());
      break;
    case "limitcurrent"_key:  // OpenDSS applies it to storage only in dynamic studies.
      break;
    case "kwrated"_key:
      rated_kw_ = value.positive();
      default_kva(rated_kw_);
      break;
    case "%kwrated"_key:
      ceiling_ = value.number() / 100;
      break;
    case "kwhrated"_key:
      stored_kwh_ = rated_kwh_ = value.number();
      break;
    case "kwhstored"_key:
      stored_kwh_ = value.number();
      break;
    case "%stored"_key:
      stored_kwh_ = rated_kwh_ * value.number() / 100;
      break;
    case "%reserve"_key:
      reserve_ = value.number() / 100;
      break;
    case "%discharge"_key:
      discharge_ = value.number() / 100;
      break;
    case "%charge"_key:
      charge_ = value.number() / 100;
      break;
    case "%idlingkw"_key:
      idling_ = value.number() / 100;
      break;
    case "%effcharge"_key:
      charge_efficiency_ = value.number() / 100;
      break;
    case "%effdischarge"_key:
      discharge_efficiency_ = value.number() / 100;
      break;
    default:
      set_dispatch(property, value, circuit);
  }
}

void Storage::set_dispatch(Key property, const Value& value, Circuit& circuit) {
  switch (property) {
    case "state"_key:
      activity_ = value.text().starts_with('c') ? BatteryActivity::charging : BatteryActivity::idling;
      if (value.text().starts_with('d')) activity_ = BatteryActivity::discharging;
      break;
    case "dispmode"_key:
      set_mode(value);
      break;
    case "dischargetrigger"_key:
      rule_.discharge_trigger = value.number();
      break;
    case "chargetrigger"_key:
      rule_.charge_trigger = value.number();
      break;
    case "timechargetrig"_key:
      rule_.charge_hour = value.number();
      break;
    default:
      set_inverter(property, value, circuit);
  }
}

void Storage::set_mode(const Value& value) {
  const std::string_view text = value.text();
  const auto is = [&](std::string_view mode) { return mode.starts_with(text); };
  dispatch_ = is("follow")      ? Dispatch::follow
              : is("loadlevel") ? Dispatch::load_level
              : is("price")     ? Dispatch::price
              : is("external")  ? Dispatch::external
                                : Dispatch::by_triggers;
  if (dispatch_ == Dispatch::by_triggers && !is("default"))
    value.workspace().note(fmt::format("DispMode={} was taken as Default, as in OpenDSS", excerpt(text)));
}

void Storage::set_kw(double kw) {
  activity_ = BatteryActivity::idling;
  if (kw == 0) return;
  activity_ = kw > 0 ? BatteryActivity::discharging : BatteryActivity::charging;
  (kw > 0 ? discharge_ : charge_) = std::abs(kw) / rated_kw_;
}

Battery Storage::battery(Circuit& circuit) const {
  Battery made{.inverter = rating(rated_kw_),
               .efficiency = polyline_of(efficiency()),
               .cells = {.rated_kwh = rated_kwh_,
                         .reserve_kwh = reserve_ * rated_kwh_,
                         .ceiling_kw = ceiling_kw(),
                         .cut_out_kw = cut_out_kw(),
                         .idling_kw = idling_ * rated_kw_,
                         .charge_efficiency = charge_efficiency_,
                         .discharge_efficiency = discharge_efficiency_},
               .rule = dispatch_ == Dispatch::external ? DispatchRule() : rule_,
               .start = {activity_, stored_kwh_}};
  made.rule.follows = dispatch_ == Dispatch::follow;
  made.rule.discharge_kw = discharge_ * rated_kw_;
  made.rule.charge_kw = charge_ * rated_kw_;
  if (dispatch_ != Dispatch::load_level && dispatch_ != Dispatch::price) return made;

  // These two modes need no time, and so act in a snapshot too.
  circuit.workspace->note(
      "storage that is dispatched by load level or price sees the script's value at all times");
  made.rule.level = dispatch_ == Dispatch::price ? circuit.options.price : circuit.options.load_multiplier;
  made.start.activity = next_activity(made, made.start, made.rule.level, kNaN, 1);
  return made;
}

// The device's own shape, for pseudo-measurements, is what it would do at each time from the file's state. A
// load flow follows its charge instead.
void Storage::build(NetworkBuilder& builder, Circuit& circuit) {
  Battery made = battery(circuit);
  const bool has_triggers = rule_.discharge_trigger != 0 || rule_.charge_trigger != 0;
  const bool follows_shape = made.rule.follows || (dispatch_ == Dispatch::by_triggers && has_triggers);
  const Shape* levels = follows_shape ? shapes.choose(circuit.options.mode) : nullptr;
  if (levels != nullptr && !levels->empty()) made.rule.shape = builder.shared_shape(levels->points(), levels);

  const auto output_at = [&](double level, double hour) {
    const BatteryState state{next_activity(made, made.start, level, hour, 1), made.start.stored_kwh};
    return inverter_output(made.inverter, battery_offer(made, state, level));
  };
  add_to(builder, DeviceKind::storage,
         inverter_output(made.inverter, battery_offer(made, made.start, made.rule.level)),
         mapped_shape(levels, output_at), levels);
  made.device = device();
  std::vector<Battery>& batteries = builder.network().operation.batteries;
  battery_ = static_cast<int>(batteries.size());
  batteries.push_back(std::move(made));
}

InverterControl Storage::describe(NetworkBuilder& /*builder*/, Circuit& /*circuit*/) const {
  return {.device = device(), .inverter = rating(rated_kw_), .battery = battery_};
}

}  // namespace mase::opendss
