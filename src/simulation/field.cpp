#include "simulation/field.hpp"

#include <algorithm>

namespace mase::inline simulation {

Field::Field(const Flaws& flaws, Cadence cadence, Network& network, const Table<BusIndex, Level>& levels,
             const std::vector<std::string>& unmetered, const MeterPlan& plan)
    : consumers_(consumers_of(network, levels, {.unmetered = unmetered})),
      metered_(always_metered(flaws, consumers_, plan)),
      plan_(flawed_plan(flaws, cadence, network, plan, consumers_, planted_)),
      records_(spoil_records(flaws, network, consumers_, plan, planted_)),
      meters_(flaws, cadence, network, plan_, metered_, planted_),
      unbilled_(flaws, cadence, network, levels, unmetered, metered_, plan_),
      windows_(cadence, meters_.windows()) {
  for (const DeviceIndex d : network.devices.indices()) {
    const std::string_view name = network.device_names[d];
    if (std::ranges::binary_search(consumers_, d.value()) || name.starts_with(kHookPrefix))
      households_.add(name);
  }
}

void Field::add_step(std::vector<double> values) {
  unbilled_.hide(steps_++, values);
  windows_.add(values);
}

std::optional<std::vector<double>> Field::take_snapshot() {
  std::optional<std::vector<double>> values = windows_.take();
  if (values) meters_.sense(*values);
  return values;
}

std::vector<PlantedFlaw> Field::planted() const {
  std::vector<PlantedFlaw> all = planted_;
  unbilled_.list(all);
  std::ranges::stable_sort(all, {}, &PlantedFlaw::kind);
  return all;
}

}  // namespace mase::inline simulation
