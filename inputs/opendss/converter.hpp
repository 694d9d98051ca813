#pragma once

#include <cstdint>

#include "network/voltage_response.hpp"
#include "opendss/curves.hpp"

namespace mase::opendss {

/// The time mode that a script leaves set.
enum class TimeMode : std::uint8_t { snapshot, daily, yearly, duty };

/// The shapes that an element names, one for each time mode.
template <class S>
struct Shapes {
  const S* daily = nullptr;
  const S* yearly = nullptr;
  const S* duty = nullptr;

  /// As OpenDSS chooses in a time mode; without one, whichever there is.
  [[nodiscard]] const S* choose(TimeMode mode) const {
    if (mode == TimeMode::yearly && yearly != nullptr) return yearly;
    if (mode == TimeMode::duty && duty != nullptr) return duty;
    if (mode != TimeMode::snapshot || daily != nullptr) return daily;
    return yearly != nullptr ? yearly : duty;
  }
};

/// What loads and generators of all kinds share: OpenDSS's "power conversion element".
struct Converter : Part {
  Connection bus;
  Shapes<Shape> shapes;
  double kv = 12.47;
  double min_pu = 0.9;
  double max_pu = 1.1;
  std::int8_t phases = 3;
  std::int8_t model = 1;
  bool delta = false;

  /// Takes the properties above, but for the model. Returns the shape, if the property names one.
  const Shape* set_shared(Key property, const Value& value, Circuit& circuit);

  /// For like=, which copies all but the bus.
  template <class T>
  static void copy_keeping_bus(T& target, const T& model) {
    const Connection own = target.bus;
    target = model;
    target.bus = own;
  }
};

/// The reactive power that goes with `active` at a power factor; a negative one reverses its sign.
double reactive_at(double active, double power_factor);

/// The power factor of a power, negative if its parts differ in sign.
double power_factor_of(Complex power);

/// Reads a power factor, which is neither 0 nor beyond 1.
double parse_power_factor(const Value& value);

/// `kva`, with a trace in place of a 0 that a shape in kW and kvar has to multiply into a power.
Complex scalable(Complex kva, const LoadShape& shape, double reactive_per_active = 0);

/// Turns a shape in kW and kvar into multipliers of `nominal_kva`, which must be scalable.
void divide_by_nominal(LoadShape& shape, Complex nominal_kva);

/// A nominal power, and the shape that multiplies it.
struct ShapedPower {
  Complex kva;
  ShapeIndex shape;
};

/// For a load or a generator; `shape` may be null. Where a shape in kW has no kvar, they are its kW times
/// `reactive_per_active`.
ShapedPower follow_shape(NetworkBuilder& builder, const Shape* shape, Complex kva, bool reactive_is_fixed,
                         double reactive_per_active);

inline constexpr PowerLaw kConstantImpedance{{1, 0, 0}};

/// How a generator's reactive power follows the voltage.
enum class ReactiveLaw : std::uint8_t { as_active, fixed, fixed_reactance };

/// Constant power, which turns into a constant impedance where the band ends.
VoltageResponse generator_response(const Converter& converter, ReactiveLaw law = ReactiveLaw::as_active);
VoltageResponse generator_impedance_response(const Converter& converter);
VoltageResponse impedance_response();

/// Constant power, with the current held at its value for `min_pu` below that.
VoltageResponse current_limited_response(double min_pu);

}  // namespace mase::opendss
