#pragma once

#include <map>

#include "network/network.hpp"
#include "power_grid_model/inventory.hpp"
#include "power_grid_model/transformers.hpp"

namespace mase::pgm {

struct BuiltNetwork {
  Network network;
  std::map<ElementIndex, TapChanger> tap_changers;
};

/// `input` is in the inventory's order.
BuiltNetwork build_network(const Dataset& input, const Inventory& inventory, bool balanced, double hertz,
                           Notes& notes);

}  // namespace mase::pgm
