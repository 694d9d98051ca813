#include "opendss/generator.hpp"

#include <algorithm>
#include <cmath>

#include "opendss/circuit.hpp"
#include "opendss/network_builder.hpp"

namespace mase::opendss {

void Generator::set(Key property, const Value& value, Circuit& circuit) {
  switch (property) {
    case "kw"_key:
      kw_ = value.number();
      set_kvar(reactive_at(kw_, power_factor_));
      break;
    case "pf"_key:
      power_factor_ = parse_power_factor(value);
      set_kvar(reactive_at(kw_, power_factor_));
      break;
    case "kvar"_key:
      set_kvar(value.number());
      power_factor_ = kw_ == 0 ? 1 : power_factor_of({kw_, kvar_});
      break;
    case "model"_key:
      model = static_cast<std::int8_t>(value.integer(1, 7));
      if (model == 6) throw Mistake("a user-written model is not supported");
      break;
    case "vpu"_key:
      held_pu_ = value.positive();
      break;
    case "maxkvar"_key:
      most_kvar_ = value.number();
      break;
    case "minkvar"_key:
      least_kvar_ = value.number();
      break;
    case "status"_key:
      fixed_ = value.choice("variable fixed") == "fixed"_key;
      break;
    case "forceon"_key:
      forced_on_ = value.yes();
      break;
    case "dispvalue"_key:
      dispatch_level_ = value.number();
      break;
    case "dispmode"_key: {
      const Key mode = value.choice("default loadlevel price");
      dispatch_ = mode == "price"_key ? Dispatch::price : Dispatch::load_level;
      if (mode == "default"_key) dispatch_ = Dispatch::always;
      break;
    }
    default:
      if (const Shape* shape = set_shared(property, value, circuit); shape != nullptr && shape->actual) {
        kw_ = shape->peak.real();
        set_kvar(shape->peak.imag());
      }
  }
}

void Generator::set_kvar(double kvar) {
  kvar_ = kvar;
  most_kvar_ = 2 * std::abs(kvar);
  least_kvar_ = -most_kvar_;
}

VoltageResponse Generator::response() const {
  switch (model) {
    case 2:
      return generator_impedance_response(*this);
    case 3:
      return {};
    case 4:
      return generator_response(*this, ReactiveLaw::fixed);
    case 5:
      return generator_response(*this, ReactiveLaw::fixed_reactance);
    case 7: {
      // At its current limit, OpenDSS's model reverses the reactive power.
      VoltageResponse made = current_limited_response(min_pu);
      made.reactive_outside.current_at_low = made.reactive_outside.current_at_min *= -1;
      return made;
    }
    default:
      return generator_response(*this);
  }
}

void Generator::build(NetworkBuilder& builder, Circuit& circuit) {
  const Options& options = circuit.options;
  const double signal = dispatch_ == Dispatch::price ? options.price : options.load_multiplier;
  if (dispatch_ != Dispatch::always && !forced_on_ && signal < dispatch_level_) enabled = false;

  const double factor = fixed_ ? 1 : options.generation_multiplier;
  const Complex kva(kw_ * factor, kvar_ * (reactive_is_fixed() ? 1 : factor));
  const Shape* shape = fixed_ ? nullptr : shapes.choose(options.mode);
  const ShapedPower power = follow_shape(builder, shape, kva, reactive_is_fixed(), 0);
  Device& device = builder.add_device(*this, DeviceKind::generator, -power.kva, response(), power.shape);
  if (model == 3) {
    device.held_volts = held_pu_ * device.rated_volts;
    device.least_vars = -1000 * std::max(most_kvar_, least_kvar_) / phases;
    device.most_vars = -1000 * std::min(most_kvar_, least_kvar_) / phases;
  }
}

}  // namespace mase::opendss
