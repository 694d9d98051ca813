#include "power_grid_model/builders.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <tuple>

#include "measurement/words.hpp"
#include "power_grid_model/sensor.hpp"

namespace mase::pgm {
namespace {

struct SettingOrder {
  bool operator()(const Channel& a, const Channel& b) const {
    return std::tie(a.site, a.target, a.quantity, a.terminal) <
           std::tie(b.site, b.target, b.quantity, b.terminal);
  }
};

Channel setting(Quantity quantity, Object object, int terminal) {
  const bool device = object.role == Role::load || object.role == Role::generator;
  return {.target = object.position,
          .quantity = quantity,
          .site = device ? Site::device : Site::element,
          .terminal = static_cast<std::int16_t>(device ? 0 : terminal),
          .phase = Channel::kAll};
}

std::string setting_id(const Channel& channel, const Network& network) {
  if (channel.site == Site::device) return fmt::format("{}.status", network.device_names[channel.device()]);
  const std::string_view name = network.element_names[channel.element()];
  if (channel.quantity == Quantity::tap) return fmt::format("{}.tap", name);
  return channel.terminal == Channel::kAll ? fmt::format("{}.status", name)
                                           : fmt::format("{}.status.{}", name, channel.terminal + 1);
}

/// Applies each scenario to the input, not to the scenario before it.
class Scenarios final : public SnapshotStream {
 public:
  Scenarios(const Dataset& input, Inventory inventory, const BuiltNetwork& built,
            std::optional<JsonFile> updates)
      : inventory_(std::move(inventory)),
        updates_(std::move(updates)),
        tap_changers_(built.tap_changers),
        phases_(built.network.balanced ? 1 : 3) {
    for (const ComponentTable& table : input) {
      if (!is_sensor(role_of(table))) continue;
      sensors_.reserve(sensors_.size() + table.size());
      for (int row = 0; row < table.size(); ++row) {
        sensors_.emplace_back(table, Row(table, row), inventory_, built.network);
        input_rows_.emplace_back(table, row);
      }
    }
  }

  /// Checks every scenario, and gives a channel to each quantity and setting that any of them has. The input
  /// is not needed after this.
  void statistics(const Network& network, Readings& readings, Notes& notes) {
    std::vector<std::array<bool, 2>> present(sensors_.size());
    for (int snapshot = 0; snapshot < (updates_ ? updates_->dataset_count() : 1); ++snapshot) {
      const Dataset scenario = scenario_of(snapshot);
      for_each_sensor(scenario, [&](std::size_t index, const Sensor& sensor, const Row* update) {
        if (const std::string_view fault = sensor.fault(); !fault.empty()) {
          (update != nullptr ? *update : input_rows_[index]).refuse(fault);
        }
        const SensorSamples samples = sensor.samples(phases_ == 1);
        const auto known = [](const Sample& sample) { return !std::isnan(sample.value); };
        for (const int q : {0, 1})
          present[index][q] |= std::any_of(samples[q].begin(), samples[q].begin() + phases_, known);
      });
      for_each_setting(scenario, [&](const Channel& channel, double value) {
        settings_.try_emplace(channel);
        if (channel.quantity == Quantity::tap) note_fixed_impedance(network, channel.element(), value, notes);
      });
      note_unread_attributes(scenario, notes);
      readings.timestamps.push_back({updates_ ? std::to_string(snapshot) : ""});
    }
    input_rows_ = {};
    add_sensor_channels(present, readings, notes);
    for (auto& [channel, position] : settings_) {
      position = readings.channels.add(channel).value();
      readings.ids.add(setting_id(channel, network));
    }
  }

  void read(int snapshot, std::span<Sample> samples) override {
    const Dataset scenario = scenario_of(snapshot);
    for_each_sensor(scenario, [&](std::size_t index, const Sensor& sensor, const Row* /*update*/) {
      const SensorSamples given = sensor.samples(phases_ == 1);
      for (const int q : {0, 1}) {
        if (first_channels_[index][q] >= 0)
          std::copy_n(given[q].begin(), phases_, samples.begin() + first_channels_[index][q]);
      }
    });
    for (const auto& [channel, position] : settings_) samples[position] = {};
    for_each_setting(scenario, [&](const Channel& channel, double value) {
      samples[settings_.at(channel)].value = value;
    });
  }

 private:
  [[nodiscard]] Dataset scenario_of(int snapshot) const {
    return updates_ ? updates_->read(snapshot) : Dataset();
  }

  /// Calls `visit(index, sensor, the row that updated it or null)`.
  void for_each_sensor(const Dataset& scenario, auto visit) const {
    std::vector<bool> updated(sensors_.size());
    for (const ComponentTable& table : scenario) {
      if (!is_sensor(role_of(table))) continue;
      for (int r = 0; r < table.size(); ++r) {
        const Row row(table, r);
        const std::size_t index = inventory_.updated(table, row).position;
        if (updated[index]) row.refuse("it is updated twice in one scenario; join the two");
        updated[index] = true;
        Sensor sensor = sensors_[index];
        sensor.update(row);
        visit(index, sensor, &row);
      }
    }
    for (std::size_t index = 0; index < sensors_.size(); ++index) {
      if (!updated[index]) visit(index, sensors_[index], nullptr);
    }
  }

  /// Calls `visit(channel, value)`.
  void for_each_setting(const Dataset& scenario, auto visit) const {
    for (const ComponentTable& table : scenario) {
      const auto statuses = status_attributes(role_of(table));
      for (int r = 0; r < table.size() && !statuses.empty(); ++r) {
        const Row row(table, r);
        const Object object = inventory_.updated(table, row);
        for (int t = 0; t < std::ssize(statuses); ++t) {
          if (!row.has(statuses[t])) continue;
          visit(setting(Quantity::status, object, statuses.size() > 1 ? t : Channel::kAll),
                row.whole(statuses[t], 0, 1));
        }
        if (table.component.ends_with("transformer") && row.has("tap_pos")) {
          const TapChanger& tap = tap_changers_.at(ElementIndex(object.position));
          visit(setting(Quantity::tap, object, tap.terminal), tap.ratio_at(row.number("tap_pos")));
        }
        if (object.role == Role::shunt &&
            (row.has("g1") || row.has("b1") || row.has("g0") || row.has("b0"))) {
          row.refuse(
              "an update cannot change an admittance; give each step a shunt of its own, and switch those");
        }
      }
    }
  }

  void note_fixed_impedance(const Network& network, ElementIndex element, double ratio, Notes& notes) const {
    const TapChanger& tap = tap_changers_.at(element);
    if (!tap.moves_impedance || ratio == tap.ratio_at(tap.position)) return;
    note_once(
        fmt::format("The updates move the tap of {}; its impedances stay as at the input's tap position.",
                    network.element_names[element]),
        notes);
  }

  void add_sensor_channels(const std::vector<std::array<bool, 2>>& present, Readings& readings,
                           Notes& notes) {
    constexpr std::array<std::string_view, 3> kPhases{".a", ".b", ".c"};
    int silent = 0;
    first_channels_.assign(sensors_.size(), {-1, -1});
    for (std::size_t index = 0; index < sensors_.size(); ++index) {
      const Sensor& sensor = sensors_[index];
      silent += present[index][0] || present[index][1] ? 0 : 1;
      for (const int q : {0, 1}) {
        if (!present[index][q]) continue;
        first_channels_[index][q] = readings.channels.count();
        const std::string stem =
            fmt::format("{}.{}", sensor.id(), quantity_name(sensor.channel(q, 0).quantity));
        for (int phase = 0; phase < phases_; ++phase) {
          readings.channels.add(sensor.channel(q, phase));
          readings.ids.add(phases_ == 1 ? stem : std::string(stem).append(kPhases[phase]));
        }
      }
    }
    if (silent > 0)
      notes.push_back(fmt::format("{} sensors never have a value with a finite sigma.", silent));
  }

  Inventory inventory_;
  std::optional<JsonFile> updates_;
  std::map<ElementIndex, TapChanger> tap_changers_;
  int phases_;
  std::vector<Sensor> sensors_;
  std::vector<Row> input_rows_;  ///< Of each sensor, for messages.

  /// Of each sensor's two quantities; -1 for none.
  std::vector<std::array<std::int32_t, 2>> first_channels_;
  std::map<Channel, std::int32_t, SettingOrder> settings_;
};

}  // namespace

Readings build_readings(const Dataset& input, Inventory inventory, const BuiltNetwork& built,
                        std::optional<JsonFile> updates, Notes& notes) {
  auto scenarios = std::make_unique<Scenarios>(input, std::move(inventory), built, std::move(updates));
  Readings readings;
  scenarios->statistics(built.network, readings, notes);
  readings.stream = std::move(scenarios);
  return readings;
}

}  // namespace mase::pgm
