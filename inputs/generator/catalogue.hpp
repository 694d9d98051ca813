#pragma once

#include "generator/script_file.hpp"

namespace mase::city {

/// Primary: trunk, branch, lateral1 to lateral3 (by phases). Secondary: main3 and main4, drop2 to drop4 (by
/// wires, the neutral last).
void write_line_codes(ScriptFile& file);

/// Daily curves with a peak of 1: home, shop, factory, light, sun.
void write_load_shapes(ScriptFile& file);

}  // namespace mase::city
