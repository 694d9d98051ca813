#pragma once

#include "network/primitive_model.hpp"
#include "power_grid_model/component_table.hpp"

// `phases` is 3, or 1 for the positive sequence alone. Voltages are rated ones, line to line.

namespace mase::pgm {

/// Where a phase, from 0, stands in a positive-sequence set.
inline double phase_angle(int phase) {
  return -120 * kRadiansPerDegree * phase;
}

/// A line's sequence data for one unit of its length.
struct LineData {
  Complex z1;
  Complex z0;
  Complex y1;
  Complex y0;
  double length = 1;  ///< The format has none. |z1| in ohms serves, so that lines of one cable agree.
};

LineData line_data(const Row& row, int phases, double hertz);
PrimitiveModel line_primitive(const LineData& line, int phases);
PrimitiveModel asym_line_primitive(const Row& row, int phases, double hertz);
PrimitiveModel link_primitive(int phases, double from_volts, double to_volts);
PrimitiveModel generic_branch_primitive(const Row& row, int phases, double from_volts, double to_volts);
PrimitiveModel shunt_primitive(const Row& row, int phases);
PrimitiveModel source_primitive(const Row& row, int phases, double volts);

}  // namespace mase::pgm
