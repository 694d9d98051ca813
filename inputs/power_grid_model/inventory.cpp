#include "power_grid_model/inventory.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

namespace mase::pgm {
namespace {

constexpr std::array<std::pair<std::string_view, Role>, 22> kRoles{{
    {"node", Role::node},
    {"line", Role::branch},
    {"asym_line", Role::branch},
    {"link", Role::branch},
    {"generic_branch", Role::branch},
    {"transformer", Role::branch},
    {"three_winding_transformer", Role::branch3},
    {"shunt", Role::shunt},
    {"source", Role::source},
    {"sym_load", Role::load},
    {"asym_load", Role::load},
    {"sym_gen", Role::generator},
    {"asym_gen", Role::generator},
    {"sym_voltage_sensor", Role::voltage_sensor},
    {"asym_voltage_sensor", Role::voltage_sensor},
    {"sym_power_sensor", Role::power_sensor},
    {"asym_power_sensor", Role::power_sensor},
    {"sym_current_sensor", Role::current_sensor},
    {"asym_current_sensor", Role::current_sensor},
    {"fault", Role::unused},
    {"transformer_tap_regulator", Role::unused},
    {"voltage_regulator", Role::unused},
}};

constexpr std::array<std::string_view, 7> kRoleNames{
    "node", "branch", "three-winding transformer", "shunt", "source", "load", "generator"};

/// The first of the roles whose objects share one table: of buses, elements, devices or sensors.
Role table_of(Role role) {
  if (role >= Role::branch && role <= Role::source) return Role::branch;
  if (role == Role::generator) return Role::load;
  return is_sensor(role) ? Role::voltage_sensor : role;
}

}  // namespace

Role role_of(const ComponentTable& table) {
  for (const auto& [name, role] : kRoles) {
    if (name == table.component) return role;
  }
  refuse_at(table.path, table.offsets.front(),
            fmt::format("unknown component \"{:.40}\"; correct its name or take it out", table.component));
}

std::span<const std::string_view> status_attributes(Role role) {
  static constexpr std::array<std::string_view, 2> kBranch{"from_status", "to_status"};
  static constexpr std::array<std::string_view, 3> kBranch3{"status_1", "status_2", "status_3"};
  static constexpr std::array<std::string_view, 1> kWhole{"status"};
  if (role == Role::branch) return kBranch;
  if (role == Role::branch3) return kBranch3;
  if (role >= Role::shunt && role <= Role::generator) return kWhole;
  return {};
}

Inventory::Inventory(Dataset& input) {
  std::sort(input.begin(), input.end(), [](const ComponentTable& a, const ComponentTable& b) {
    return role_of(a) != role_of(b) ? role_of(a) < role_of(b) : a.component < b.component;
  });
  std::map<Role, std::int32_t> filled;
  for (const ComponentTable& table : input) {
    if (!components_.empty() && components_.back().name == table.component) {
      Row(table, 0).refuse("this component is listed twice; join the lists");
    }
    const Role role = role_of(table);
    Component component{table.component, {role, filled[table_of(role)]}, {}};
    filled[table_of(role)] += table.size();
    for (int row = 0; row < table.size(); ++row) {
      component.ids.push_back(Row(table, row).id());
      entries_.push_back({component.ids.back(), static_cast<std::int32_t>(components_.size()), row});
    }
    components_.push_back(std::move(component));
  }
  std::ranges::stable_sort(entries_, {}, &Entry::id);
  const auto twin = std::ranges::adjacent_find(entries_, {}, &Entry::id);
  if (twin != entries_.end()) {
    Row(input[twin[1].component], twin[1].row)
        .refuse(fmt::format("a {} has the same id; ids are unique across all components",
                            components_[twin->component].name));
  }
}

const Inventory::Entry* Inventory::find(std::int32_t id) const {
  const auto found = std::ranges::lower_bound(entries_, id, {}, &Entry::id);
  return found != entries_.end() && found->id == id ? &*found : nullptr;
}

std::int32_t Inventory::referenced(const Row& row, std::string_view attribute, Role role) const {
  const Entry* entry = find(row.id(attribute));
  if (entry == nullptr || components_[entry->component].first.role != role) {
    row.refuse(fmt::format("{} is {}, and no {} has that id", attribute, row.id(attribute),
                           kRoleNames[static_cast<std::size_t>(role)]));
  }
  return components_[entry->component].first.position + entry->row;
}

Object Inventory::updated(const ComponentTable& table, const Row& row) const {
  const auto component = std::ranges::find(components_, table.component, &Component::name);
  if (component != components_.end()) {
    const Object first = component->first;
    const bool complete = std::ssize(component->ids) == table.size();
    if (complete && (!row.has("id") || row.id() == component->ids[row.index()])) {
      return {first.role, first.position + row.index()};
    }
    const Entry* entry = find(row.id());
    if (entry != nullptr && entry->component == component - components_.begin()) {
      return {first.role, first.position + entry->row};
    }
  }
  row.refuse(fmt::format("the input has no such {}", table.component));
}

}  // namespace mase::pgm
