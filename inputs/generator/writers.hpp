#pragma once

#include <string_view>

#include "generator/feeder_plan.hpp"
#include "generator/script_file.hpp"

namespace mase::city {

/// Primary: trunk, branch, lateral1 to lateral3 (by phases). Secondary: main3 and main4, drop2 to drop4 (by
/// wires, the neutral last).
void write_line_codes(ScriptFile& file);

/// Daily curves with a peak of 1: home, shop, factory, light, sun.
void write_load_shapes(ScriptFile& file);

/// Writes the transformer on `pole`, whose bus is `primary_bus`, and the low-voltage network that it feeds,
/// all named after `number`. Returns the network's count of nodes.
int write_secondary(int number, const Pole& pole, std::string_view primary_bus, ScriptFile& script,
                    ScriptFile& coordinates, Dice& dice);

}  // namespace mase::city
