#include "opendss/carson.hpp"

#include <algorithm>
#include <cmath>

namespace mase::opendss {
namespace {

// Rounded as in OpenDSS, so that the matrices agree to the last digits.
constexpr double kEpsilon0 = 8.854e-12;
constexpr double kMu0 = 12.56637e-7;
constexpr double kTapeResistivity = 2.3718e-8;
constexpr double kPi = std::numbers::pi;

/// A core, a bare wire, or the screen around a core; metres and ohms per metre.
struct Filament {
  double x = 0;
  double height = 0;
  double gmr = 0;
  double resistance = 0;
  double screen_radius = 0;  ///< 0 unless it is a screen.
  int strands = 0;           ///< Of a concentric neutral.
};

/// Carson's series to the fourth power, without the factor omega mu0 / pi.
Complex carson_series(double heights, double offset, double hertz_per_rho) {
  constexpr double kB1 = 1 / (3 * std::numbers::sqrt2);
  constexpr double kB2 = 1.0 / 16;
  constexpr double kB3 = kB1 / 15;
  constexpr double kB4 = kB2 / 24;
  constexpr double kC2 = 1.3659315;
  constexpr double kC4 = kC2 + 1.0 / 4 + 1.0 / 6;
  const double image = std::hypot(heights, offset);
  const double theta = std::atan2(std::abs(offset), heights);
  const double m = 2.8099e-3 * image * std::sqrt(hertz_per_rho);
  const auto plain = [&](int n) { return std::pow(m, n) * std::cos(n * theta); };
  const auto logarithmic = [&](int n, double c) {
    return (c - std::log(m)) * plain(n) + std::pow(m, n) * theta * std::sin(n * theta);
  };
  return {kPi / 8 - kB1 * plain(1) + kB2 * logarithmic(2, kC2) + kB3 * plain(3) - kB4 * kPi / 4 * plain(4),
          std::log(1.85138 * image / m) / 2 + kB1 * plain(1) - kB2 * kPi / 4 * plain(2) + kB3 * plain(3) -
              kB4 * logarithmic(4, kC4)};
}

Complex earth_return(const Filament& a, const Filament& b, EarthModel model, double hertz, double rho) {
  const double heights = std::abs(a.height) + std::abs(b.height);
  const double offset = a.x - b.x;
  const double scale = hertz * kMu0;
  if (model == EarthModel::carson) return {scale * kPi / 4, scale * std::log(658.5 * std::sqrt(rho / hertz))};
  if (model == EarthModel::full_carson) return 2 * scale * carson_series(heights, offset, hertz / rho);
  // Deri: a perfect earth at a complex depth.
  const Complex image = heights + 2.0 / std::sqrt(Complex(0, kTwoPi * scale / rho));
  return Complex(0, scale) * std::log(std::sqrt(image * image + offset * offset));
}

/// I0(z) / I1(z), by the continued fraction of I(n-1) / I(n) = 2n / z + I(n+1) / I(n).
Complex bessel_ratio(Complex z) {
  if (magnitude(z) > 35) return 1;
  Complex ratio = 1;
  for (int n = 100; n >= 1; --n) ratio = 2.0 * n / z + 1.0 / ratio;
  return ratio;
}

/// Deri's model derives the skin effect from the d.c. resistance; the others take the a.c. one as given.
double resistance_of(const Wire& wire, EarthModel model, double hertz) {
  if (model != EarthModel::deri) return wire.ac_resistance / metres(wire.resistance_unit);
  const double dc = wire.dc_resistance / metres(wire.resistance_unit);
  if (dc == 0) return 0;
  const Complex diagonal(1, 1);
  return (diagonal * bessel_ratio(diagonal * std::sqrt(hertz * kMu0 / dc))).real() *
         std::sqrt(dc * hertz * kMu0) / 2;
}

Filament screen_of(const LineGeometry::Position& position, Filament screen) {
  const Wire& cable = *position.wire;
  const double unit = metres(cable.radius_unit);
  if (position.kind == WireKind::concentric_neutral) {
    if (std::min({cable.cable_diameter, cable.strand_diameter, cable.strand_resistance}) < 0) {
      throw Mistake("its cable needs diacable, diastrand and rstrand");
    }
    const double radius = unit * (cable.cable_diameter - cable.strand_diameter) / 2;
    screen.screen_radius = radius;
    screen.strands = cable.strands;
    screen.resistance = cable.strand_resistance / metres(cable.resistance_unit) / cable.strands;
    screen.gmr = radius * std::pow(cable.strand_gmr * metres(cable.gmr_unit) * cable.strands / radius,
                                   1.0 / cable.strands);
  } else {
    if (std::min(cable.shield_diameter, cable.tape_thickness) < 0) {
      throw Mistake("its cable needs diashield and tapelayer");
    }
    screen.gmr = screen.screen_radius = unit * (cable.shield_diameter - cable.tape_thickness) / 2;
    screen.resistance = 0.3183 * kTapeResistivity /
                        (unit * cable.shield_diameter * unit * cable.tape_thickness *
                         std::sqrt(50 / (100 - cable.tape_lap_percent)));
  }
  return screen;
}

/// The conductors in order, then the screens.
std::vector<Filament> filaments_of(const LineGeometry& geometry, EarthModel model, double hertz) {
  std::vector<Filament> filaments;
  for (const auto& position : geometry.positions) {
    const Wire* wire = position.wire;
    if (wire == nullptr || wire->gmr < 0 || wire->ac_resistance < 0 || wire->dc_resistance < 0) {
      throw Mistake("conductor {} of its geometry needs a wire with a size and a resistance",
                    filaments.size() + 1);
    }
    const double unit = position.unit > 0 ? position.unit : 1;
    filaments.push_back({unit * position.x, unit * position.height, wire->gmr * metres(wire->gmr_unit),
                         resistance_of(*wire, model, hertz)});
  }
  for (std::size_t k = 0; k < geometry.positions.size(); ++k) {
    const auto& position = geometry.positions[k];
    if (position.kind != WireKind::bare) filaments.push_back(screen_of(position, filaments[k]));
  }
  return filaments;
}

/// The geometric mean distance. Screens come last, so `later` is the screen if only one of them is.
double mean_distance(const Filament& later, const Filament& earlier) {
  const double distance = std::hypot(later.x - earlier.x, later.height - earlier.height);
  if (distance == 0) {
    if (later.screen_radius == 0) throw Mistake("two conductors of its geometry are in the same place");
    return later.screen_radius;
  }
  if (later.strands == 0 || earlier.screen_radius > 0) return distance;
  return distance *
         std::pow(1 - std::pow(later.screen_radius / distance, later.strands), 1.0 / later.strands);
}

/// The inverse of Maxwell's potential coefficients.
Matrix overhead_capacitance(const LineGeometry& geometry, const std::vector<Filament>& filaments) {
  Matrix potential(static_cast<int>(filaments.size()));
  for (int i = 0; i < potential.order; ++i) {
    const Filament& a = filaments[i];
    if (a.height <= 0) throw Mistake("conductor {} of its overhead geometry needs a height above 0", i + 1);
    const Wire& wire = *geometry.positions[i].wire;
    const double radius = wire.capacitance_radius > 0 ? wire.capacitance_radius : wire.radius;
    for (int j = 0; j <= i; ++j) {
      const Filament& b = filaments[j];
      const double direct = i == j ? radius * metres(wire.radius_unit) : mean_distance(a, b);
      potential(i, j) = potential(j, i) =
          std::log(std::hypot(a.x - b.x, a.height + b.height) / direct) / (kTwoPi * kEpsilon0);
    }
  }
  return inverse(potential);
}

/// Each core's field ends on its own screen.
Matrix cable_capacitance(const LineGeometry& geometry) {
  Matrix capacitance(static_cast<int>(geometry.positions.size()));
  for (int i = 0; i < capacitance.order; ++i) {
    if (geometry.positions[i].kind == WireKind::bare) continue;
    const Wire& cable = *geometry.positions[i].wire;
    const double outer = cable.insulation_diameter / 2;
    if (cable.insulation_thickness < 0 || outer <= cable.insulation_thickness) {
      throw Mistake("its cable needs inslayer, and a diains above twice that");
    }
    capacitance(i, i) =
        kTwoPi * kEpsilon0 * cable.permittivity / std::log(outer / (outer - cable.insulation_thickness));
  }
  return capacitance;
}

}  // namespace

EarthModel parse_earth_model(const Value& value) {
  switch (value.choice("carson fullcarson deri")) {
    case "carson"_key:
      return EarthModel::carson;
    case "fullcarson"_key:
      return EarthModel::full_carson;
    default:
      return EarthModel::deri;
  }
}

LineMatrices matrices_per_metre(const LineGeometry& geometry, EarthModel model, double hertz) {
  const std::vector<Filament> filaments = filaments_of(geometry, model, hertz);
  Matrix impedance(static_cast<int>(filaments.size()));
  for (int i = 0; i < impedance.order; ++i) {
    for (int j = 0; j <= i; ++j) {
      const Filament& a = filaments[i];
      const double distance = i == j ? a.gmr : mean_distance(a, filaments[j]);
      impedance(i, j) = impedance(j, i) =
          Complex(i == j ? a.resistance : 0, -hertz * kMu0 * std::log(distance)) +
          earth_return(a, filaments[j], model, hertz, geometry.rho);
    }
  }
  const bool overhead = filaments.size() == geometry.positions.size();
  Matrix admittance = overhead ? overhead_capacitance(geometry, filaments) : cable_capacitance(geometry);
  admittance *= Complex(0, kTwoPi * hertz);
  while (impedance.order > geometry.conductors()) impedance = eliminate(impedance, impedance.order - 1);
  while (admittance.order > geometry.conductors()) admittance = strike_out(admittance, admittance.order - 1);
  return {impedance, admittance};
}

}  // namespace mase::opendss
