#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "measurement/channel.hpp"
#include "network/network.hpp"

namespace mase::inline readings {

/// A bus, an element or a device.
struct Target {
  Site site = Site::bus;
  std::int32_t index = 0;
  std::int16_t source_unit = 0;  ///< As in a Channel.

  bool operator==(const Target&) const = default;
};

/// As the `element` column has it: "bus.650", "line.650632".
void append_target_name(std::string& text, const Network& network, Target target);
std::string target_name(const Network& network, Target target);

/// Finds what the `element` column names, in any letter case.
class TargetFinder {
 public:
  explicit TargetFinder(const Network& network);

  std::optional<Target> find(std::string_view name);

  /// The name most like this unknown one; empty if none is near. It scans the whole network.
  [[nodiscard]] std::string suggest(std::string_view name) const;

 private:
  std::optional<Target> find_lower_case(std::string_view name);

  const Network* network_;
  NameFinder<BusIndex> buses_;
  NameFinder<ElementIndex> elements_;
  NameFinder<DeviceIndex> devices_;
  std::string last_name_;
  std::optional<Target> last_;
};

}  // namespace mase::inline readings
