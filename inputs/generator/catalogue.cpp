#include "generator/writers.hpp"

#include <fmt/format.h>

#include <array>
#include <cmath>
#include <string_view>

#include "support/numbers.hpp"

namespace mase::city {
namespace {

/// Where the wires hang, in metres, as points of the complex plane.
using Spacing = std::array<Complex, 4>;
constexpr Spacing kCrossarm{{{0, 0}, {0.7, 0}, {2.2, 0}}};
constexpr Spacing kBundle{{{0, 0}, {0.016, 0}, {0.016, 0.016}, {0, 0.016}}};

struct LineCode {
  std::string_view name;
  int wires = 0;
  double ohms_per_km = 0;
  double mean_radius_metres = 0;
  int rated_amps = 0;
  bool primary = false;
};

constexpr std::array<LineCode, 10> kLineCodes{{
    {"trunk", 3, 0.19, 0.0064, 510, true},
    {"branch", 3, 0.60, 0.0034, 240, true},
    {"lateral3", 3, 0.96, 0.0027, 180, true},
    {"lateral2", 2, 0.96, 0.0027, 180, true},
    {"lateral1", 1, 1.53, 0.0021, 130, true},
    {"main4", 4, 0.32, 0.0049, 260, false},
    {"main3", 3, 0.57, 0.0036, 180, false},
    {"drop4", 4, 1.54, 0.0022, 95, false},
    {"drop3", 3, 2.45, 0.0017, 70, false},
    {"drop2", 2, 3.90, 0.0014, 55, false},
}};

/// The first terms of Carson's series, in ohm/km, at 60 Hz over earth of 100 ohm m.
Complex impedance(const LineCode& code, int row, int column) {
  constexpr double kEarthOhms = 0.0592;
  constexpr double kOhmsPerNeper = 0.0754;
  constexpr double kReturnDepthMetres = 850;
  const Spacing& spacing = code.primary ? kCrossarm : kBundle;
  const double distance = row == column ? code.mean_radius_metres : magnitude(spacing[row] - spacing[column]);
  return {kEarthOhms + (row == column ? code.ohms_per_km : 0),
          kOhmsPerNeper * std::log(kReturnDepthMetres / distance)};
}

std::string lower_triangle(int size, auto entry) {
  std::string text;
  for (int row = 0; row < size; ++row) {
    if (row > 0) text += " |";
    for (int column = 0; column <= row; ++column) text += fmt::format(" {:.4f}", entry(row, column));
  }
  return text.substr(1);
}

}  // namespace

void write_line_codes(ScriptFile& file) {
  for (const LineCode& code : kLineCodes) {
    const auto resistance = [&](int row, int column) { return impedance(code, row, column).real(); };
    const auto reactance = [&](int row, int column) { return impedance(code, row, column).imag(); };
    const auto nanofarads = [&](int row, int column) {
      if (!code.primary) return 0.0;
      return row == column ? 8.4 : -1.9;
    };
    file.line("New LineCode.{} nphases={} units=km normamps={}", code.name, code.wires, code.rated_amps);
    file.line("~ rmatrix=[{}]", lower_triangle(code.wires, resistance));
    file.line("~ xmatrix=[{}]", lower_triangle(code.wires, reactance));
    file.line("~ cmatrix=[{}]", lower_triangle(code.wires, nanofarads));
  }
}

void write_load_shapes(ScriptFile& file) {
  const auto shape = [&](std::string_view name, std::string_view hourly) {
    file.line("New LoadShape.{} npts=24 interval=1 mult=[{}]", name, hourly);
  };
  shape("home",
        ".42 .37 .35 .34 .36 .45 .58 .56 .52 .52 .57 .63 .60 .56 .55 .57 .64 .80 1 .98 .90 .80 .66 .51");
  shape("shop",
        ".30 .29 .28 .28 .29 .32 .42 .66 .88 .96 .99 .94 .93 .99 1 .98 .93 .80 .62 .52 .46 .40 .35 .32");
  shape("factory",
        ".45 .44 .44 .44 .46 .55 .76 .94 .99 1 .98 .82 .90 .99 .99 .96 .88 .68 .55 .54 .54 .52 .49 .46");
  shape("light", "1 1 1 1 1 .5 0 0 0 0 0 0 0 0 0 0 0 .4 1 1 1 1 1 1");
  shape("sun", "0 0 0 0 0 .02 .16 .40 .64 .84 .96 1 .96 .84 .64 .40 .16 .02 0 0 0 0 0 0");
}

}  // namespace mase::city
