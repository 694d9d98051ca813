#pragma once

#include <vector>

#include "network/battery.hpp"
#include "support/index.hpp"
#include "support/numbers.hpp"

namespace mase::inline network {

/// The active multipliers of the shape scale the source's EMFs.
struct SourceShape {
  BusIndex emf_bus;
  ShapeIndex shape;
};

/// The voltage across a device's first leg in the state that the network file stores.
struct StoredVoltage {
  DeviceIndex device;
  Complex volts;
};

/// What only a load flow takes from the network file, whether its controls are on or off.
struct Operation {
  std::vector<SourceShape> source_shapes;
  std::vector<Battery> batteries;
  std::vector<StoredVoltage> stored_voltages;

  void serialize(auto& archive) { archive(source_shapes, batteries, stored_voltages); }
};

}  // namespace mase::inline network
