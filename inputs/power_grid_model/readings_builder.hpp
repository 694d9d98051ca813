#pragma once

#include <optional>

#include "measurement/readings.hpp"
#include "power_grid_model/json_file.hpp"
#include "power_grid_model/network_builder.hpp"

namespace mase::pgm {

/// One snapshot for each scenario of `updates`, or the input's own without. All are checked here, and parsed
/// again when the stream is asked for them.
Readings build_readings(const Dataset& input, Inventory inventory, const BuiltNetwork& built,
                        std::optional<JsonFile> updates, Notes& notes);

}  // namespace mase::pgm
