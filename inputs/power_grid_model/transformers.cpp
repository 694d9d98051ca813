#include "power_grid_model/transformers.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>

#include "power_grid_model/primitives.hpp"

namespace mase::pgm {
namespace {

enum class Connection : std::uint8_t { wye, earthed_wye, delta, zigzag, earthed_zigzag };

/// The first `phases` of these exist: 1, -1 and 0 times the angles of a positive-sequence set.
constexpr std::array<int, 3> kSequences{1, -1, 0};

/// Of the series admittance: what keeps the zero sequence of an unearthed winding from floating.
constexpr double kLeakage = 1e-8;

struct Winding {
  Connection connection = Connection::earthed_wye;
  double volts = 0;  ///< Rated, without the tap.
  Complex earthing;  ///< Ohms, referred through the tap.
};

/// Two windings. Impedances and admittances are referred to `to`.
struct Pair {
  Winding from;
  Winding to;
  int clock = 0;
  Complex series;
  Complex core;
  Complex zero_sequence_core;
};

/// A pair in one sequence: the from side's voltage times `ratio`, then a pi section.
struct Section {
  Complex ratio;
  std::optional<Complex> series;
  Complex from_shunt;
  Complex to_shunt;
};

/// What the zero sequence sees from a winding that cannot pass it on to the other.
Complex earth_admittance(const Pair& pair, Connection own, Connection other, Complex earthing) {
  const Complex leakage(0, -kLeakage / std::copysign(magnitude(pair.series), pair.series.imag()));
  if (own == Connection::earthed_zigzag) return 1.0 / (0.1 * pair.series + 3.0 * earthing);
  if (own != Connection::earthed_wye) return leakage;
  const auto earthed = [&](Complex inner) { return inner / (1.0 + 3.0 * earthing * inner); };
  if (other == Connection::delta) return earthed(pair.zero_sequence_core + 1.0 / pair.series);
  return earthed(pair.zero_sequence_core) + leakage;
}

Section section_of(const Pair& pair, int sequence) {
  const double turns = pair.to.volts / pair.from.volts;
  if (sequence != 0) {
    const double shift = -sequence * pair.clock * 30 * kRadiansPerDegree;
    return {std::polar(turns, shift), pair.series, pair.core / 2.0, pair.core / 2.0};
  }
  const Connection from = pair.from.connection;
  const Connection to = pair.to.connection;
  const Complex from_earthing = pair.from.earthing * turns * turns;
  if (from == Connection::earthed_wye && to == Connection::earthed_wye) {
    const bool reversed = pair.clock % 4 == 2;
    return {reversed ? -turns : turns, pair.series + 3.0 * (from_earthing + pair.to.earthing),
            pair.zero_sequence_core / 2.0, pair.zero_sequence_core / 2.0};
  }
  return {turns, std::nullopt, earth_admittance(pair, from, to, from_earthing),
          earth_admittance(pair, to, from, pair.to.earthing)};
}

/// Builds a primitive model from unitary symmetrical components.
class SequencePrimitive {
 public:
  SequencePrimitive(int terminals, int phases) : primitive_{terminals, phases, 0, {}, {}, {}, {}} {}

  int add_path(Complex ohms) {
    impedance_.push_back({primitive_.paths, primitive_.paths, ohms});
    return primitive_.paths++;
  }

  /// An impedance that the paths from `first` on have in common.
  void share_impedance(int first, Complex ohms) {
    for (int p = first; p < primitive_.paths; ++p) {
      for (int q = first; q < primitive_.paths; ++q) impedance_.push_back({p, q, ohms});
    }
  }

  /// The path sees the terminal's sequence voltage times `ratio`.
  void connect(int path, int sequence, int terminal, Complex ratio) {
    for (int phase = 0; phase < primitive_.conductors; ++phase) {
      primitive_.incidence.push_back(
          {terminal * primitive_.conductors + phase, path, std::conj(ratio) * unit(sequence, phase)});
    }
  }

  void add_core(int sequence, int terminal, Complex siemens) {
    const int n = primitive_.conductors;
    primitive_.core.resize(static_cast<std::size_t>(primitive_.terminals) * n * n);
    for (int i = 0; i < n; ++i) {
      for (int j = 0; j < n; ++j) {
        MatrixEntry& entry = primitive_.core[(terminal * n + i) * n + j];
        entry = {terminal * n + i, terminal * n + j,
                 entry.value + siemens * unit(sequence, i) * std::conj(unit(sequence, j))};
      }
    }
  }

  [[nodiscard]] int paths() const { return primitive_.paths; }

  PrimitiveModel finish() {
    primitive_.impedance.resize(static_cast<std::size_t>(primitive_.paths) * primitive_.paths);
    for (const MatrixEntry& entry : impedance_)
      primitive_.impedance[entry.row * primitive_.paths + entry.column] += entry.value;
    std::erase_if(primitive_.core, [](const MatrixEntry& entry) { return entry.value == 0.0; });
    return std::move(primitive_);
  }

 private:
  [[nodiscard]] Complex unit(int sequence, int phase) const {
    return std::polar(1 / std::sqrt(primitive_.conductors), sequence * phase_angle(phase));
  }

  PrimitiveModel primitive_;
  std::vector<MatrixEntry> impedance_;
};

TapChanger read_tap_changer(const Row& row, int windings) {
  TapChanger tap;
  tap.terminal = row.whole("tap_side", 0, windings - 1);
  tap.lowest = row.number("tap_min");
  tap.highest = row.number("tap_max");
  tap.nominal = row.number_or("tap_nom", 0);
  tap.position = tap.limited(row.number_or("tap_pos", tap.nominal));
  tap.step_pu = (tap.highest > tap.lowest ? 1 : -1) * row.number("tap_size") /
                row.positive(fmt::format("u{}", tap.terminal + 1));
  if (std::min(tap.ratio_at(tap.lowest), tap.ratio_at(tap.highest)) <= 0) {
    row.refuse("the tap range reaches 0 V; check tap_size, which is in volts");
  }
  return tap;
}

/// A short-circuit voltage or loss: linear from its nominal value to that at each end of the tap range.
double at_tap(const Row& row, const std::string& attribute, TapChanger& tap) {
  const double nominal = row.number(attribute);
  const double at_lowest = row.number_or(attribute + "_min", nominal);
  const double at_highest = row.number_or(attribute + "_max", nominal);
  tap.moves_impedance = tap.moves_impedance || at_lowest != nominal || at_highest != nominal;
  const bool upward = (tap.position - tap.nominal) * (tap.highest - tap.nominal) > 0;
  const double range = (upward ? tap.highest : tap.lowest) - tap.nominal;
  if (range == 0) return nominal;
  return nominal + ((upward ? at_highest : at_lowest) - nominal) * (tap.position - tap.nominal) / range;
}

Winding read_winding(const Row& row, int terminal, std::string_view side, TapChanger& tap) {
  Complex earthing{row.number_or(fmt::format("r_grounding_{}", side), 0),
                   row.number_or(fmt::format("x_grounding_{}", side), 0)};
  if (terminal == tap.terminal && earthing != 0.0) {
    earthing /= std::pow(tap.ratio_at(tap.position), 2);
    tap.moves_impedance = true;
  }
  return {static_cast<Connection>(row.whole(fmt::format("winding_{}", side), 0, 4)),
          row.positive(fmt::format("u{}", terminal + 1)), earthing};
}

/// From 0 to 11. It is odd exactly when one winding is a wye and the other is not.
int read_clock(const Row& row, std::string_view attribute, const Winding& a, const Winding& b) {
  const int clock = (row.whole(attribute, -12, 12) + 12) % 12;
  const bool mixed = (a.connection <= Connection::earthed_wye) != (b.connection <= Connection::earthed_wye);
  if (mixed != (clock % 2 == 1))
    row.refuse(fmt::format("with these windings {} must be {}", attribute, mixed ? "odd" : "even"));
  return clock;
}

/// The complex number with this real part, whose size and whose imaginary part's sign are those of `size`.
Complex with_real_part(double real, double size) {
  return {real, std::copysign(std::sqrt(std::max(0.0, size * size - real * real)), size)};
}

Complex core_siemens(double current_pu, double watts, double rated_va, double volts) {
  return with_real_part(watts, -std::abs(current_pu) * rated_va) / (volts * volts);
}

/// The three arms of the star, in ohms at the first winding's voltage. Like power-grid-model, this splits the
/// sizes and the resistances, not the complex impedances.
std::array<Complex, 3> star_impedances(const Row& row, const Triple& rated_va, double volts,
                                       TapChanger& tap) {
  Triple sizes{};
  Triple resistances{};
  for (const auto& [i, j] : {std::pair{0, 1}, {0, 2}, {1, 2}}) {
    const double va = std::min(rated_va[i], rated_va[j]);
    const double size = at_tap(row, fmt::format("uk_{}{}", i + 1, j + 1), tap) / va;
    const double resistance = at_tap(row, fmt::format("pk_{}{}", i + 1, j + 1), tap) / (va * va);
    for (int arm = 0; arm < 3; ++arm) {
      const double half = arm == i || arm == j ? 0.5 : -0.5;
      sizes[arm] += half * size;
      resistances[arm] += half * resistance;
    }
  }
  std::array<Complex, 3> arms;
  for (int arm = 0; arm < 3; ++arm) arms[arm] = with_real_part(resistances[arm], sizes[arm]) * volts * volts;
  return arms;
}

/// Every path runs from the first terminal through the first arm to the star point, and from there to another
/// terminal or to earth. So the star point needs no bus.
void add_star(SequencePrimitive& primitive, const std::array<Pair, 3>& arms, int sequence) {
  const int first_path = primitive.paths();
  Complex star_shunt;
  for (int terminal = 0; terminal < 3; ++terminal) {
    const Section section = section_of(arms[terminal], sequence);
    primitive.add_core(sequence, terminal, section.from_shunt * squared(section.ratio));
    star_shunt += section.to_shunt;
    if (terminal > 0 && section.series)
      primitive.connect(primitive.add_path(*section.series), sequence, terminal, -section.ratio);
  }
  if (star_shunt != 0.0) primitive.add_path(1.0 / star_shunt);
  for (int path = first_path; path < primitive.paths(); ++path) primitive.connect(path, sequence, 0, 1);
  primitive.share_impedance(first_path, section_of(arms[0], sequence).series.value_or(0));
}

double rated_amps(double rated_va, const Winding& winding) {
  return rated_va / (std::numbers::sqrt3 * winding.volts);
}

}  // namespace

double TapChanger::limited(double wanted) const {
  return std::clamp(wanted, std::min(lowest, highest), std::max(lowest, highest));
}

TransformerModel two_winding_model(const Row& row, int phases) {
  TapChanger tap = read_tap_changer(row, 2);
  Pair pair{read_winding(row, 0, "from", tap), read_winding(row, 1, "to", tap), 0, {}, {}, {}};
  pair.clock = read_clock(row, "clock", pair.from, pair.to);
  const double va = row.positive("sn");
  const double volts = pair.to.volts;
  pair.series = with_real_part(at_tap(row, "pk", tap) / va, at_tap(row, "uk", tap)) * volts * volts / va;
  const double i0 = row.number("i0");
  const double p0 = row.number("p0");
  pair.core = core_siemens(i0, p0, va, volts);
  // Unless given, the zero-sequence loss adds the copper loss of the larger magnetising current.
  const double zero_i0 = row.number_or("i0_zero_sequence", i0);
  const double zero_p0 =
      row.number_or("p0_zero_sequence", p0 + row.number("pk") * (zero_i0 * zero_i0 - i0 * i0));
  pair.zero_sequence_core = core_siemens(zero_i0, zero_p0, va, volts);

  SequencePrimitive primitive(2, phases);
  for (int s = 0; s < phases; ++s) {
    const Section section = section_of(pair, kSequences[s]);
    primitive.add_core(kSequences[s], 0, section.from_shunt * squared(section.ratio));
    primitive.add_core(kSequences[s], 1, section.to_shunt);
    if (!section.series) continue;
    const int path = primitive.add_path(*section.series);
    primitive.connect(path, kSequences[s], 0, section.ratio);
    primitive.connect(path, kSequences[s], 1, -1);
  }
  return {primitive.finish(), tap, {rated_amps(va, pair.from), rated_amps(va, pair.to), 0}};
}

TransformerModel three_winding_model(const Row& row, int phases) {
  TapChanger tap = read_tap_changer(row, 3);
  const std::array windings{read_winding(row, 0, "1", tap), read_winding(row, 1, "2", tap),
                            read_winding(row, 2, "3", tap)};
  const Triple va{row.positive("sn_1"), row.positive("sn_2"), row.positive("sn_3")};
  const double volts = windings[0].volts;
  const std::array<Complex, 3> series = star_impedances(row, va, volts, tap);
  const Complex core = core_siemens(row.number("i0"), row.number("p0"), va[0], volts);

  // The first arm passes every sequence; the other two meet the first winding's connection at the star point.
  const Winding star{windings[0].connection, volts, 0};
  const std::array<Pair, 3> arms{{
      {{Connection::earthed_wye, volts, windings[0].earthing},
       {Connection::earthed_wye, volts, 0},
       0,
       series[0],
       core,
       core},
      {windings[1], star, 12 - read_clock(row, "clock_12", star, windings[1]), series[1], 0, 0},
      {windings[2], star, 12 - read_clock(row, "clock_13", star, windings[2]), series[2], 0, 0},
  }};
  SequencePrimitive primitive(3, phases);
  for (int s = 0; s < phases; ++s) add_star(primitive, arms, kSequences[s]);
  return {primitive.finish(),
          tap,
          {rated_amps(va[0], windings[0]), rated_amps(va[1], windings[1]), rated_amps(va[2], windings[2])}};
}

}  // namespace mase::pgm
