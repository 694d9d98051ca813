#pragma once

#include <span>

#include "analysis/losses/dense.hpp"
#include "analysis/losses/inventory.hpp"
#include "network/solution.hpp"

namespace mase::losses {

/// How gauges, one a row, respond to small changes while every leg keeps its power and other areas' buses
/// keep their voltages.
///
/// With A the Jacobian of the nodal currents and c a gauge's gradient, the adjoint l = -inverse(A^T) c gives
/// its response l^T dJ to any extra currents dJ: one sparse solve a gauge serves every cause.
struct Sensitivities {
  Sensitivities(const AreaModel& area, const Solution& state, std::span<const Port> ports,
                std::span<const Gauge> gauges);

  Dense by_port;  ///< To a watt (column 2 p) and a var (2 p + 1) more at port p.

  /// To a relative rise of each line's impedance, and to half of one of each transformer's.
  Dense by_impedance;

  /// To a relative rise (even columns) and a turn (odd columns) of each voltage that feeds the area.
  Dense by_supply;
};

}  // namespace mase::losses
