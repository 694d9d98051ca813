#include "power_grid_model/primitives.hpp"

#include <fmt/format.h>

namespace mase::pgm {
namespace {

/// Phases x phases, row by row.
using Square = std::vector<Complex>;

Square from_sequences(Complex positive, Complex zero, int phases) {
  if (phases == 1) return {positive};
  Square matrix(9, (zero - positive) / 3.0);
  matrix[0] = matrix[4] = matrix[8] = (zero + 2.0 * positive) / 3.0;
  return matrix;
}

void add_shunt(PrimitiveModel& primitive, int terminal, const Square& admittance, double factor) {
  const int n = primitive.conductors;
  for (int k = 0; k < std::ssize(admittance); ++k) {
    if (admittance[k] == 0.0) continue;
    primitive.shunt.push_back({terminal * n + k / n, terminal * n + k % n, admittance[k] * factor});
  }
}

/// An ideal transformer that multiplies the first terminal's voltage by `ratio`, then a pi section.
PrimitiveModel pi_section(int phases, Square impedance, const Square& admittance, Complex ratio = 1) {
  PrimitiveModel primitive{2, phases, phases, std::move(impedance), {}, {}, {}};
  for (int phase = 0; phase < phases; ++phase) {
    primitive.incidence.push_back({phase, phase, std::conj(ratio)});
    primitive.incidence.push_back({phases + phase, phase, -1});
  }
  add_shunt(primitive, 0, admittance, squared(ratio) / 2);
  add_shunt(primitive, 1, admittance, 0.5);
  return primitive;
}

/// The lower triangle is given: "r_ba", "c_cc". Wire 3 is the neutral.
double wire_pair(const Row& row, char quantity, int i, int j) {
  constexpr std::string_view kWires = "abcn";
  return row.number(fmt::format("{}_{}{}", quantity, kWires[std::max(i, j)], kWires[std::min(i, j)]));
}

/// The mean diagonal entry less the mean other entry.
Complex positive_sequence(const Square& matrix) {
  Complex sum;
  for (int k = 0; k < 9; ++k) sum += matrix[k] * (k % 4 == 0 ? 1.0 / 3 : -1.0 / 6);
  return sum;
}

Square inverse(const Square& m) {
  const auto at = [&](int i, int j) { return m[i % 3 * 3 + j % 3]; };
  Square result(9);
  for (int i = 0; i < 3; ++i) {
    for (int j = 0; j < 3; ++j)
      result[3 * j + i] = at(i + 1, j + 1) * at(i + 2, j + 2) - at(i + 1, j + 2) * at(i + 2, j + 1);
  }
  const Complex determinant = m[0] * result[0] + m[1] * result[3] + m[2] * result[6];
  for (Complex& entry : result) entry /= determinant;
  return result;
}

/// Refuses an object that lacks this zero-sequence attribute.
double zero_sequence(const Row& row, std::string_view attribute) {
  if (!row.has(attribute)) {
    row.refuse(fmt::format("{} is missing; give the zero-sequence data, or read the network as balanced",
                           attribute));
  }
  return row.number(attribute);
}

}  // namespace

LineData line_data(const Row& row, int phases, double hertz) {
  const double omega = 2 * std::numbers::pi * hertz;
  const Complex z1(row.number("r1"), row.number("x1"));
  const double length = squared(z1) > 0 ? magnitude(z1) : 1;
  LineData line{z1 / length, 0, omega * row.number("c1") * Complex(row.number("tan1"), 1) / length, 0,
                length};
  if (phases == 3) {
    line.z0 = Complex{zero_sequence(row, "r0"), zero_sequence(row, "x0")} / length;
    line.y0 = omega * zero_sequence(row, "c0") * Complex(zero_sequence(row, "tan0"), 1) / length;
  }
  return line;
}

PrimitiveModel line_primitive(const LineData& line, int phases) {
  return pi_section(phases, from_sequences(line.z1, line.z0, phases),
                    from_sequences(line.y1, line.y0, phases));
}

PrimitiveModel asym_line_primitive(const Row& row, int phases, double hertz) {
  const auto z = [&](int i, int j) { return Complex{wire_pair(row, 'r', i, j), wire_pair(row, 'x', i, j)}; };
  const bool neutral = row.has("r_na") || row.has("x_na");
  const bool by_sequence = row.has("c0") && row.has("c1");
  Square impedance(9);
  Square admittance = by_sequence ? from_sequences(row.number("c1"), row.number("c0"), 3) : Square(9);
  for (int k = 0; k < 9; ++k) {
    const int i = k / 3;
    const int j = k % 3;
    // Kron's reduction: the neutral is taken to be at earth potential.
    impedance[k] = z(i, j) - (neutral ? z(i, 3) * z(3, j) / z(3, 3) : 0);
    if (!by_sequence) admittance[k] = wire_pair(row, 'c', i, j);
    admittance[k] *= Complex(0, 2 * std::numbers::pi * hertz);
  }
  if (phases == 3) return pi_section(3, impedance, admittance);
  return pi_section(1, {1.0 / positive_sequence(inverse(impedance))}, {positive_sequence(admittance)});
}

// A link is (1 + j) 1e8 pu on a base of 1 MVA, even between different rated voltages.
PrimitiveModel link_primitive(int phases, double from_volts, double to_volts) {
  const Complex ohms = to_volts * to_volts / 1e6 / Complex(1e8, 1e8);
  return pi_section(phases, from_sequences(ohms, ohms, phases), {}, to_volts / from_volts);
}

PrimitiveModel generic_branch_primitive(const Row& row, int phases, double from_volts, double to_volts) {
  if (phases == 3) row.refuse("this component has no three-phase model; read the network as balanced");
  const double ratio = to_volts / from_volts / (row.has("k") ? row.positive("k") : 1);
  return pi_section(1, {{row.number("r1"), row.number("x1")}}, {{row.number("g1"), row.number("b1")}},
                    std::polar(ratio, -row.number_or("theta", 0)));
}

PrimitiveModel shunt_primitive(const Row& row, int phases) {
  const Complex y1{row.number("g1"), row.number("b1")};
  const Complex y0 = phases == 3 ? Complex{zero_sequence(row, "g0"), zero_sequence(row, "b0")} : 0;
  PrimitiveModel primitive{1, phases, 0, {}, {}, {}, {}};
  add_shunt(primitive, 0, from_sequences(y1, y0, phases), 1);
  return primitive;
}

PrimitiveModel source_primitive(const Row& row, int phases, double volts) {
  const double short_circuit_va = row.has("sk") ? row.positive("sk") : 1e10;
  const Complex direction(row.number_or("rx_ratio", 0.1), 1);
  const Complex z1 = volts * volts / short_circuit_va * direction / magnitude(direction);
  const double zero_ratio = row.has("z01_ratio") ? row.positive("z01_ratio") : 1;
  return pi_section(phases, from_sequences(z1, z1 * zero_ratio, phases), {});
}

}  // namespace mase::pgm
