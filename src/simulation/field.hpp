#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "simulation/meter_flaws.hpp"
#include "simulation/record_flaws.hpp"
#include "simulation/unbilled.hpp"

namespace mase::inline simulation {

/// The flaws of one series, from the load flows to the stored readings:
///
///     Field field(flaws, cadence, network, levels, unmetered, plan);
///     for each step:
///       field.add_step(the true values of field.plan()'s readings, and of field.probes());
///       while (const auto sensed = field.take_snapshot()):
///         samples = read_meters(field.plan(), *sensed and the settings, ...);
///         field.store(snapshot++, *sensed, samples);
class Field {
 public:
  /// Draws the flaws. It appends the unbilled devices to the honest `network`. `unmetered` is as in
  /// TheftOptions.
  Field(const Flaws& flaws, Cadence cadence, Network& network, const Table<BusIndex, Level>& levels,
        const std::vector<std::string>& unmetered, const MeterPlan& plan);

  /// What is left of the plan.
  [[nodiscard]] const MeterPlan& plan() const { return plan_; }

  /// For FieldDemand: the consumers and the hooks.
  [[nodiscard]] const Names<DeviceIndex>& households() const { return households_; }
  [[nodiscard]] std::span<const RecordEdit> wrong_records() const { return records_; }
  [[nodiscard]] std::vector<Channel> probes() const { return unbilled_.probes(); }

  void add_step(std::vector<double> values);

  /// What the meters sense in the next snapshot, once the slowest clock has reached it.
  std::optional<std::vector<double>> take_snapshot();

  void store(int snapshot, std::span<const double> sensed, std::span<Sample> samples) {
    meters_.store(snapshot, sensed, samples);
  }

  /// By kind.
  [[nodiscard]] std::vector<PlantedFlaw> planted() const;

 private:
  std::vector<PlantedFlaw> planted_;
  std::vector<int> consumers_;
  std::vector<int> metered_;
  MeterPlan plan_;
  std::vector<RecordEdit> records_;
  MeterFlaws meters_;
  Unbilled unbilled_;
  MeterWindows windows_;
  Names<DeviceIndex> households_;
  int steps_ = 0;
};

}  // namespace mase::inline simulation
