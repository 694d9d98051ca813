#pragma once

#include <limits>
#include <span>
#include <string>
#include <vector>

#include "simulation/meter_plan.hpp"
#include "simulation/meter_windows.hpp"

namespace mase::inline simulation {

/// The consumers who have a meter in the plan, and keep it under Flaw::partial, whether that is on or not.
std::vector<int> always_metered(const Flaws& flaws, const std::vector<int>& consumers, const MeterPlan& plan);

/// The plan with only the channels that the flaws leave, and with the intervals of those that are means. Each
/// reading keeps its id and its noise.
MeterPlan flawed_plan(const Flaws& flaws, Cadence cadence, const Network& network, const MeterPlan& plan,
                      const std::vector<int>& consumers, std::vector<PlantedFlaw>& planted);

/// The lasting errors and the faults of a plan's meters. A meter is all the readings of one class on one
/// device, element or bus.
class MeterFlaws {
 public:
  /// The faults fall on the devices in `metered`.
  MeterFlaws(const Flaws& flaws, Cadence cadence, const Network& network, const MeterPlan& plan,
             const std::vector<int>& metered, std::vector<PlantedFlaw>& planted);

  /// For each reading.
  [[nodiscard]] std::vector<MeterWindow> windows() const;

  /// Before the noise: applies the gains, and makes the readings in a gap NaN. Call it for each snapshot in
  /// turn.
  void sense(std::span<double> values);

  /// After the noise on the `sensed` values: what the meters store. Likewise.
  void store(int snapshot, std::span<const double> sensed, std::span<Sample> samples);

 private:
  struct Meter {
    std::string name;
    Random gaps;
    bool is_smart = false;  ///< Of the class `meter`; only those have clocks, registers and gaps.
    double voltage_gain = 1;
    double power_gain = 1;
    double fast_seconds = 0;
    double counts_per_volt = 1;
    int frozen_from = std::numeric_limits<int>::max();
    int gap_left = 0;
  };
  struct Reading {
    Channel channel;
    int meter = 0;
    double carried = 0;  ///< What the register has not yet counted, as a power over one interval.
    Sample last{};
  };

  void add_meters(const Network& network, const MeterPlan& plan);
  void set_clocks(const std::vector<int>& metered, std::vector<PlantedFlaw>& planted);
  void set_gains(std::vector<PlantedFlaw>& planted);
  void set_faults(const std::vector<int>& metered, std::vector<PlantedFlaw>& planted);
  std::vector<Meter*> afflicted(Flaw flaw, const std::vector<int>& metered, double share);
  double quantised(Reading& reading, double value) const;

  Flaws flaws_;
  Cadence cadence_;
  std::vector<Meter> meters_;
  std::vector<Reading> readings_;
  std::vector<int> meter_of_device_;
};

}  // namespace mase::inline simulation
