#pragma once

#include <map>
#include <optional>

#include "measurement/readings.hpp"
#include "network/network.hpp"
#include "power_grid_model/inventory.hpp"
#include "power_grid_model/json_file.hpp"
#include "power_grid_model/transformers.hpp"

namespace mase::pgm {

struct BuiltNetwork {
  Network network;
  std::map<ElementIndex, TapChanger> tap_changers;
};

/// `input` is in the inventory's order.
BuiltNetwork build_network(const Dataset& input, const Inventory& inventory, bool balanced, double hertz,
                           Notes& notes);

/// One snapshot for each scenario of `updates`, or the input's own without. All are checked here, and parsed
/// again when the stream is asked for them.
Readings build_readings(const Dataset& input, Inventory inventory, const BuiltNetwork& built,
                        std::optional<JsonFile> updates, Notes& notes);

}  // namespace mase::pgm
