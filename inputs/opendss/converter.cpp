#include "opendss/converter.hpp"

#include <algorithm>
#include <cmath>

#include "opendss/circuit.hpp"
#include "opendss/limits.hpp"
#include "opendss/network_builder.hpp"

namespace mase::opendss {
namespace {

/// OpenDSS divides the admittance of every generator in delta by three, as befits a rating between lines,
/// although it rates a single leg by its own voltage.
double admittance_share(const Converter& generator) {
  return generator.delta && generator.phases == 1 ? 1.0 / 3 : 1;
}

}  // namespace

const Shape* Converter::set_shared(Key property, const Value& value, Circuit& circuit) {
  switch (property) {
    case "phases"_key:
      phases = static_cast<std::int8_t>(value.integer(1, kMostConductors - 1));
      break;
    case "bus1"_key:
      bus = circuit.buses.connect(value.text());
      break;
    case "kv"_key:
      kv = value.positive();
      break;
    case "conn"_key:
      delta = value.is_delta();
      break;
    case "vminpu"_key:
      min_pu = value.number();
      break;
    case "vmaxpu"_key:
      max_pu = value.positive();
      break;
    case "daily"_key:
      return shapes.daily = circuit.load_shapes.optional(value);
    case "yearly"_key:
      return shapes.yearly = circuit.load_shapes.optional(value);
    case "duty"_key:
      return shapes.duty = circuit.load_shapes.optional(value);
    default:
      break;
  }
  return nullptr;
}

double reactive_at(double active, double power_factor) {
  return active * std::sqrt(1 - power_factor * power_factor) / power_factor;
}

double power_factor_of(Complex power) {
  const double ratio = power.real() / std::abs(power);
  return power.real() * power.imag() < 0 ? -ratio : ratio;
}

double parse_power_factor(const Value& value) {
  const double factor = value.number();
  if (factor == 0 || std::abs(factor) > 1)
    throw Mistake("{} is not a power factor; give kvar instead", factor);
  return factor;
}

Complex scalable(Complex kva, const LoadShape& shape, double reactive_per_active) {
  constexpr double kTrace = 1e-12;
  const auto gives_power = [](const std::vector<double>& values) {
    return std::ranges::any_of(values, [](double value) { return value != 0; });
  };
  if (kva.real() == 0 && gives_power(shape.active)) kva.real(kTrace);
  if (kva.imag() == 0 && (reactive_per_active != 0 || gives_power(shape.reactive))) kva.imag(kTrace);
  return kva;
}

void divide_by_nominal(LoadShape& shape, Complex nominal_kva) {
  const auto divide = [](std::vector<double>& values, double nominal) {
    for (double& value : values) value = nominal == 0 ? 0 : value / nominal;
  };
  divide(shape.active, nominal_kva.real());
  divide(shape.reactive, nominal_kva.imag());
}

ShapedPower follow_shape(NetworkBuilder& builder, const Shape* shape, Complex kva, bool reactive_is_fixed,
                         double reactive_per_active) {
  if (shape == nullptr || shape->empty()) return {kva, {}};
  Fingerprint& fingerprint = builder.fingerprint('l');
  fingerprint.add(shape->identity(), shape->actual, reactive_is_fixed);
  if (shape->actual) {
    kva = scalable(kva, shape->points(), reactive_per_active);
    fingerprint.add(kva, reactive_per_active);
  }
  const ShapeIndex index = builder.shape([&] {
    LoadShape made = shape->points();
    if (shape->actual) {
      made.reactive.resize(made.active.size());
      for (std::size_t k = 0; k < made.active.size(); ++k) {
        if (made.reactive[k] == 0) made.reactive[k] = made.active[k] * reactive_per_active;
      }
      divide_by_nominal(made, kva);
    }
    if (reactive_is_fixed) made.reactive.assign(made.active.size(), 1);
    return made;
  });
  return {kva, index};
}

VoltageResponse generator_response(const Converter& converter, ReactiveLaw law) {
  const double share = admittance_share(converter);
  VoltageResponse response;
  response.max_pu = converter.max_pu;
  response.active_outside.admittance_above = share / (converter.max_pu * converter.max_pu);
  if (converter.min_pu > 0) {
    response.low_pu = 0;
    response.min_pu = converter.min_pu;
    response.active_outside.current_at_min = share / converter.min_pu;
  }
  response.reactive_outside =
      law == ReactiveLaw::as_active ? response.active_outside : OutOfBand{0, share * converter.min_pu, share};
  if (law == ReactiveLaw::fixed_reactance) response.reactive.zip = {share, 0, 0};
  return response;
}

VoltageResponse generator_impedance_response(const Converter& converter) {
  const PowerLaw law{{admittance_share(converter), 0, 0}};
  return {law, law};
}

VoltageResponse impedance_response() {
  return {kConstantImpedance, kConstantImpedance};
}

VoltageResponse current_limited_response(double min_pu) {
  VoltageResponse response;
  if (min_pu <= 0) return response;
  response.low_pu = 0;
  response.min_pu = min_pu;
  response.active_outside = response.reactive_outside = {1 / min_pu, 1 / min_pu};
  return response;
}

}  // namespace mase::opendss
