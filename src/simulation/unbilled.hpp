#pragma once

#include <span>
#include <string>
#include <utility>
#include <vector>

#include "simulation/flaws.hpp"
#include "simulation/meter_plan.hpp"
#include "simulation/theft.hpp"

namespace mase::inline simulation {

inline constexpr std::string_view kPanelPrefix = "pvsystem.unregistered_";
inline constexpr std::string_view kHookPrefix = "load.theft_hook_";

/// Power that no bill shows: unregistered panels, bypassed meters and hooks.
class Unbilled {
 public:
  /// Draws them on the honest network, and then appends the panels and the hooks to it. Bypasses are among
  /// the `metered` of the `consumers`. `unmetered` is as in TheftOptions.
  Unbilled(const Flaws& flaws, Cadence cadence, Network& network, const Table<BusIndex, Level>& levels,
           const std::vector<std::string>& unmetered, const std::vector<int>& metered, const MeterPlan& plan);

  /// The total power of each one's device. The load flows must give these after the plan's readings.
  [[nodiscard]] std::vector<Channel> probes() const;

  /// Turns the true values of a step, probes included, into those that pass the consumers' registers.
  void hide(int step, std::span<double> values);

  /// With their mean powers so far.
  void list(std::vector<PlantedFlaw>& planted) const;

 private:
  struct Item {
    PlantedFlaw row;
    DeviceIndex probed;
    DeviceIndex consumer{};  ///< None for a hook.
    double share = 1;        ///< Of the probed power, that is unbilled.
    int legs = 1;
    std::vector<std::pair<int, Channel>>
        readings{};    ///< The powers of the consumer's meter, by their places.
    double watts = 0;  ///< Summed over the steps.
  };

  void add_panels(const Flaws& flaws, Network& network, const std::vector<int>& consumers);
  void add_bypasses(const Flaws& flaws, const Network& network, const std::vector<int>& metered);
  void add_hooks(Network& network, std::span<const Theft> hooks);

  Cadence cadence_;
  std::vector<Item> items_;
  int solved_steps_ = 0;
};

}  // namespace mase::inline simulation
