#pragma once

#include <span>

#include "power_grid_model/component_table.hpp"

namespace mase::pgm {

/// What a component is to mase, in the order in which components are built.
enum class Role : std::uint8_t {
  node,
  branch,
  branch3,
  shunt,
  source,
  load,
  generator,
  voltage_sensor,
  power_sensor,
  current_sensor,
  unused,  ///< Plays no part in state estimation.
};

/// Refuses a component that mase does not know.
Role role_of(const ComponentTable& table);

/// The attribute that holds the status of each terminal or, where there is one, of the whole object.
std::span<const std::string_view> status_attributes(Role role);

inline bool is_sensor(Role role) {
  return role >= Role::voltage_sensor && role <= Role::current_sensor;
}

/// An object of the input, as the position of its bus, element, device or sensor.
struct Object {
  Role role = Role::unused;
  std::int32_t position = 0;
};

/// Finds the objects of an input by their ids.
class Inventory {
 public:
  /// Sorts `input` by role. Objects get their positions in that order, so they must be built in it.
  explicit Inventory(Dataset& input);

  /// The position of the object that an attribute names, which must have this role.
  [[nodiscard]] std::int32_t referenced(const Row& row, std::string_view attribute, Role role) const;

  /// The object that a row of an update is for. A table of all objects, in order, may go without ids.
  [[nodiscard]] Object updated(const ComponentTable& table, const Row& row) const;

 private:
  struct Component {
    std::string name;
    Object first;
    std::vector<std::int32_t> ids;
  };
  struct Entry {
    std::int32_t id = 0;
    std::int32_t component = 0;
    std::int32_t row = 0;
  };

  [[nodiscard]] const Entry* find(std::int32_t id) const;

  std::vector<Component> components_;
  std::vector<Entry> entries_;  ///< By id.
};

}  // namespace mase::pgm
