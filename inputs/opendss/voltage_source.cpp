#include "opendss/voltage_source.hpp"

#include <cmath>

#include "opendss/circuit.hpp"
#include "opendss/limits.hpp"
#include "opendss/network_builder.hpp"
#include "opendss/primitives.hpp"

namespace mase::opendss {
namespace {

/// Models write 1e99 for a source that passes no zero-sequence current.
double zero_sequence_ohms(const Value& value) {
  return parse_number(value.text()) > kLargestNumber ? kLargestNumber : value.number();
}

}  // namespace

void VoltageSource::set(Key property, const Value& value, Circuit& circuit) {
  if (!derived_) finish(circuit);
  switch (property) {
    case "basekv"_key:
      kv = value.positive();
      break;
    case "pu"_key:
      per_unit_ = value.number();
      break;
    case "angle"_key:
      degrees_ = value.number();
      break;
    case "frequency"_key:
      hertz_ = value.positive();
      break;
    case "basemva"_key:
      base_mva_ = value.positive();
      break;
    case "model"_key:
      ideal_ = value.choice("thevenin ideal") == "ideal"_key;
      break;
    case "puzideal"_key:
      per_unit_ideal_ = value.complex();
      break;
    case "sequence"_key: {
      const Key sequence = value.choice("positive negative zero");
      rotation_ = static_cast<int>(sequence == "negative"_key) - static_cast<int>(sequence == "positive"_key);
      break;
    }
    case "yearly"_key:
      shapes_.yearly = circuit.load_shapes.optional(value);
      break;
    case "daily"_key:
      shapes_.daily = circuit.load_shapes.optional(value);
      break;
    case "duty"_key:
      shapes_.duty = circuit.load_shapes.optional(value);
      break;
    default:
      set_shared(property, value, circuit);
      in_series = in_series || property == "bus2"_key;
      set_impedance(property, value);
  }
}

void VoltageSource::set_impedance(Key property, const Value& value) {
  switch (property) {
    case "x1r1"_key:
      x1_over_r1_ = value.number();
      return;
    case "x0r0"_key:
      x0_over_r0_ = value.number();
      return;
    case "mvasc3"_key:
      mva3_ = value.positive();
      rating_ = Rating::mva;
      return;
    case "mvasc1"_key:
      mva1_ = value.positive();
      rating_ = Rating::mva;
      return;
    case "isc3"_key:
      amps3_ = value.positive();
      rating_ = Rating::amps;
      return;
    case "isc1"_key:
      amps1_ = value.positive();
      rating_ = Rating::amps;
      return;
    case "r1"_key:
      z1_.real(value.number());
      z2_.real(z1_.real());
      break;
    case "x1"_key:
      z1_.imag(value.number());
      z2_.imag(z1_.imag());
      break;
    case "r0"_key:
      z0_.real(zero_sequence_ohms(value));
      break;
    case "x0"_key:
      z0_.imag(zero_sequence_ohms(value));
      break;
    case "z1"_key:
      z1_ = value.complex();
      if (!z2_given_) z2_ = z1_;
      if (!z0_given_) z0_ = z1_;
      break;
    case "z2"_key:
      z2_ = value.complex();
      z2_given_ = true;
      break;
    case "z0"_key:
      z0_ = value.complex();
      z0_given_ = true;
      break;
    case "puz1"_key:
      per_unit_z1_ = value.complex();
      break;
    case "puz2"_key:
      per_unit_z2_ = value.complex();
      break;
    case "puz0"_key:
      per_unit_z0_ = value.complex();
      break;
    default:
      return;
  }
  rating_ = Rating::ohms;
}

/// |Z1| = kV^2 / MVA3 and |2 Z1 + Z0| = 3 kV^2 / MVA1, with the given X/R ratios.
void VoltageSource::derive_ohms() {
  z1_ = z2_ = std::polar(kv * kv / mva3_, std::atan(x1_over_r1_));
  const Complex direction(1, x0_over_r0_);
  const double loop = 3 * kv * kv / mva1_;
  const double half_b = 2 * (z1_ * std::conj(direction)).real();
  const double discriminant = half_b * half_b - squared(direction) * (4 * squared(z1_) - loop * loop);
  z0_ = direction * (std::sqrt(discriminant) - half_b) / squared(direction);
}

void VoltageSource::finish(Circuit& circuit) {
  derived_ = true;
  if (!hertz_) hertz_ = circuit.options.base_hertz;
  const double mva3_per_amp = std::numbers::sqrt3 * kv / 1000;
  const double mva1_per_amp = phases == 1 ? kv / 1000 : mva3_per_amp;
  if (rating_ == Rating::amps) {
    mva3_ = amps3_ * mva3_per_amp;
    mva1_ = amps1_ * mva1_per_amp;
  }
  if (rating_ == Rating::ohms) {
    if (per_unit_z1_) {
      const double base_ohms = kv * kv / base_mva_;
      z1_ = *per_unit_z1_ * base_ohms;
      z2_ = per_unit_z2_.value_or(*per_unit_z1_) * base_ohms;
      z0_ = per_unit_z0_.value_or(*per_unit_z1_) * base_ohms;
    }
    if (phases == 1) z0_ = z2_ = z1_;
    mva3_ = kv * kv / magnitude(z1_);
    mva1_ = 3 * kv * kv / magnitude(2.0 * z1_ + z0_);
  } else {
    derive_ohms();
  }
  amps3_ = mva3_ / mva3_per_amp;
  amps1_ = mva1_ / mva1_per_amp;
}

Matrix VoltageSource::impedance(double hertz) const {
  if (ideal_) return diagonal_matrix(phases, per_unit_ideal_ * kv * kv / base_mva_);
  if (std::isnan(z0_.real()))
    throw Mistake("no impedance gives its short-circuit levels; lower mvasc1 or isc1");
  Matrix matrix =
      phases == 3 && z2_ != z1_ ? from_three_sequences(z0_, z1_, z2_) : from_sequences(phases, z0_, z1_);
  for (Complex& z : matrix.values) z.imag(z.imag() * hertz / base_hertz);
  return matrix;
}

/// A shape takes the place of `pu`. With `useactual` it is in kV across each phase of the source.
ShapeIndex VoltageSource::emf_shape(NetworkBuilder& builder, Circuit& circuit, double rated_volts) const {
  const Shape* shape = shapes_.choose(circuit.options.mode);
  if (shape == nullptr || shape->empty()) return {};
  if (per_unit_ == 0) {
    circuit.workspace->note("the shape of a source with pu=0 was passed over; give it any other pu");
    return {};
  }
  LoadShape made = shape->points();
  made.reactive.clear();
  divide_by_nominal(made, per_unit_ * (shape->actual ? rated_volts / 1000 : 1));
  return builder.shared_shape(made, shape);
}

void VoltageSource::build(NetworkBuilder& builder, Circuit& circuit) {
  const double hertz = circuit.options.hertz;
  if (enabled && hertz_ != hertz) {
    throw Mistake("its frequency is {} Hz in a circuit of {} Hz; Set DefaultBaseFrequency before New Circuit",
                  hertz_.value_or(0), hertz);
  }
  bool earthed = true;
  for (int k = 0; k < phases; ++k) earthed = earthed && circuit.buses.node_number(ends[1], k, phases) == 0;
  // The phases' impedances are sums of the sequences', in which a larger one would round the others away.
  constexpr double kMostTimesPositive = 1e8;
  if (const double most = kMostTimesPositive * magnitude(z1_);
      phases > 1 && most > 0 && magnitude(z0_) > most) {
    z0_ *= most / magnitude(z0_);
    circuit.workspace->note(
        "a source's zero-sequence impedance is taken as 1e8 times its positive-sequence one, which is as "
        "good as infinite",
        place);
  }
  const Matrix ohms = impedance(hertz);
  Fingerprint& fingerprint = builder.fingerprint('v');
  fingerprint.add(earthed);
  fingerprint.add_all(ohms.values);
  const PrimitiveIndex primitive = builder.primitive([&] {
    // Z i = V1 - V2 - E, where an earthed second terminal is left out.
    PrimitiveModel made = series_primitive(ohms);
    if (earthed) return made;
    made.terminals = 3;
    for (int k = 0; k < phases; ++k) made.incidence.push_back({2 * phases + k, k, -1});
    return made;
  });
  builder.add_element(*this, ElementKind::source, primitive, phases);
  builder.add_terminal(ends[0], kNaN);
  if (!earthed) builder.add_terminal(ends[1], kNaN);

  const double volts = 1000 * kv / (phases == 1 ? 1 : 2 * std::sin(std::numbers::pi / phases));
  if (!std::isfinite(volts * per_unit_)) throw Mistake("its voltage is not finite");
  std::vector<Complex> emf;
  for (int k = 0; k < phases; ++k) {
    emf.push_back(per_unit_ *
                  std::polar(volts, degrees_ * kRadiansPerDegree + rotation_ * k * kTwoPi / phases));
  }
  builder.add_emf(std::move(emf), volts, emf_shape(builder, circuit, volts));
}

}  // namespace mase::opendss
