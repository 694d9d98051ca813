#pragma once

#include <cstdint>

#include "opendss/line_code.hpp"
#include "opendss/line_geometry.hpp"

namespace mase::opendss {

enum class EarthModel : std::uint8_t { carson, full_carson, deri };

EarthModel parse_earth_model(const Value& value);

/// The constants of a metre of line, from its wires and their positions. Cable screens are earthed and
/// eliminated; so are the neutrals, if the geometry asks for it.
LineMatrices matrices_per_metre(const LineGeometry& geometry, EarthModel model, double hertz);

}  // namespace mase::opendss
