#pragma once

#include <string>
#include <vector>

#include "network/network.hpp"

namespace mase::inline network {

/// A change to what the records say of a device or an element.
struct RecordEdit {
  enum class Property : std::uint8_t {
    connection,
    length,
    tap,
    open,
    close,
    in_service,   ///< `value` is 1 or 0.
    steps,        ///< A capacitor is off, or on with all of its `value` steps.
    impedance,    ///< Of an element that has no length: `value` is its factor.
    constants,    ///< Of a line: `value` is the factor of its resistance, and `reactance` that of its
                  ///< reactance.
    core_loss,    ///< `value` is to be added, in W at taps of 1.
    magnetising,  ///< Likewise, in var.
  };

  std::string element;
  Property property = Property::connection;
  int terminal = 0;  ///< From 0.
  double value = 0;  ///< The length or the tap, unless the property says otherwise.
  std::string bus{};
  std::vector<int> nodes{};  ///< The number of each conductor's node on `bus`; 0 is the earth.
  double reactance = 1;
};

/// The mean of the diagonal of its impedance.
Complex mean_self_ohms(const PrimitiveModel& primitive);

/// Connects the device with these legs, which are a star or a delta on one bus.
RecordEdit device_connection(const Network& network, DeviceIndex device, std::span<const Leg> legs);

RecordEdit capacitor_switching(const Network& network, ElementIndex capacitor, bool is_on);

/// What turns `before` into `after`, but for changes under 0.1 %. They have the same elements, and `after`
/// may have further devices at the end, which are passed over. The edits of one element stand together.
std::vector<RecordEdit> edits_between(const Network& before, const Network& after);

}  // namespace mase::inline network
