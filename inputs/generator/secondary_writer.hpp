#pragma once

#include <string_view>

#include "generator/feeder_plan.hpp"
#include "generator/script_file.hpp"

namespace mase::city {

/// Writes the transformer on `pole`, whose bus is `primary_bus`, and the low-voltage network that it feeds,
/// all named after `number`. Returns the network's count of nodes.
int write_secondary(int number, const Pole& pole, std::string_view primary_bus, ScriptFile& script,
                    ScriptFile& coordinates, Dice& dice);

}  // namespace mase::city
