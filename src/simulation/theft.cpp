#include "simulation/theft.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "simulation/meter_plan.hpp"
#include "support/errors.hpp"

namespace mase::inline simulation {
namespace {

/// Whole watts, so that a list of thefts is exact.
Complex draw_power(const TheftOptions& options, Random& random) {
  const double watts = std::round(1000 * random.between(options.least_kw, options.most_kw));
  return {watts, std::round(watts * std::sqrt(1 / (options.power_factor * options.power_factor) - 1))};
}

LoadShape shape_of(DailyHours hours) {
  constexpr int kMinutes = 24 * 60;
  LoadShape shape{.interval_hours = 1.0 / 60};
  for (int minute = 1; minute <= kMinutes; ++minute) {
    const double hour = (minute % kMinutes) / 60.0;
    const bool on = hours.from <= hours.until ? hour >= hours.from && hour < hours.until
                                              : hour >= hours.from || hour < hours.until;
    shape.active.push_back(on ? 1 : 0);
  }
  return shape;
}

/// The consumer's, unless that is a slip in the file: the theft would then draw far less than its power.
double rated_volts(const Network& network, const Theft& theft) {
  const Leg& leg = theft.legs.front();
  const bool between_phases = network.is_phase_node(leg.from) && network.is_phase_node(leg.to);
  const double usual = network.buses[theft.bus].base_volts * (between_phases ? std::numbers::sqrt3 : 1);
  const double rated = theft.consumer.valid() ? network.devices[theft.consumer].rated_volts : usual;
  return rated > 0.7 * usual && rated < 1.4 * usual ? rated : usual;
}

void require_room(std::size_t found, int wanted, std::string_view what, std::string_view where) {
  if (static_cast<int>(found) >= wanted) return;
  throw InputError(fmt::format("{} {} were asked for, but the network has only {} {}; ask for fewer", wanted,
                               what, found, where));
}

}  // namespace

Complex Theft::power() const {
  return std::accumulate(legs.begin(), legs.end(), Complex(),
                         [](Complex sum, const Leg& leg) { return sum + leg.nominal_power; });
}

std::vector<int> consumers_of(const Network& network, const Table<BusIndex, Level>& levels,
                              const TheftOptions& options) {
  std::vector<int> consumers;
  for (const DeviceIndex d : network.devices.indices()) {
    const Device& device = network.devices[d];
    if (device.kind == DeviceKind::load && device.in_service && !matches_any(network, d, options.unmetered))
      consumers.push_back(d.value());
  }
  const auto is_high = [&](int d) { return levels[network.devices[DeviceIndex(d)].bus] != Level::secondary; };
  if (options.low_voltage_only && !std::ranges::all_of(consumers, is_high)) std::erase_if(consumers, is_high);
  return consumers;
}

std::vector<int> poles_of(const Network& network, const Table<BusIndex, Level>& levels,
                          const TheftOptions& options) {
  Table<BusIndex, char> has_consumer(network.buses.size());
  for (const DeviceIndex d : network.devices.indices()) {
    if (!matches_any(network, d, options.unmetered)) has_consumer[network.devices[d].bus] = 1;
  }
  std::vector<int> poles;
  for (const BusIndex bus : network.buses.indices()) {
    if (levels[bus] == Level::secondary && has_consumer[bus] == 0 && !network.holds_emf(bus) &&
        network.phase_nodes(bus).size() > 0)
      poles.push_back(bus.value());
  }
  return poles;
}

Theft theft_at(const Network& network, DeviceIndex consumer, Complex power, DailyHours hours) {
  Theft theft{network.devices[consumer].bus, consumer, {}, hours};
  for (const LegIndex leg : network.devices[consumer].legs())
    theft.legs.push_back({network.legs[leg].from, network.legs[leg].to, power});
  return theft;
}

std::vector<Theft> draw_thefts(const Network& network, const Table<BusIndex, Level>& levels,
                               const TheftOptions& options, const Random& random) {
  const std::vector<int> consumers = consumers_of(network, levels, options);
  std::vector<Theft> thefts;
  const int size = static_cast<int>(consumers.size());
  const int count = options.count + static_cast<int>(std::lround(options.share * size));
  Table<BusIndex, char> robbed(network.buses.size());
  Random picks = random.fork("consumers");
  for (const int d : picks.choose(consumers, size)) {
    if (std::ssize(thefts) == count) break;
    const Device& device = network.devices[DeviceIndex(d)];
    if (std::exchange(robbed[device.bus], 1) != 0) continue;
    thefts.push_back(theft_at(network, DeviceIndex(d), draw_power(options, picks), options.hours));
  }
  require_room(thefts.size(), count, "thefts", "buses with consumers");

  if (options.hooks == 0) return thefts;
  const std::vector<int> poles = poles_of(network, levels, options);
  require_room(poles.size(), options.hooks, "hooks", "low-voltage buses without a consumer");
  picks = random.fork("hooks");
  for (const int pole : picks.choose(poles, options.hooks)) {
    const BusIndex bus(pole);
    const IndexRange<NodeIndex> phases = network.phase_nodes(bus);
    const NodeIndex phase = phases[picks.below(phases.size())];
    thefts.push_back(
        {bus, {}, {{phase, network.find_node(bus, kNeutral), draw_power(options, picks)}}, options.hours});
  }
  return thefts;
}

void add_thefts(Network& network, std::span<const Theft> thefts, std::string_view prefix, DeviceKind kind) {
  if (thefts.empty()) return;

  // Constant power down to 0.7 pu and an admittance below, so that a weak secondary still has a solution.
  constexpr double kLeast = 0.7;
  constexpr OutOfBand kBelow{.current_at_low = 0, .current_at_min = 1 / kLeast};
  const ResponseIndex response = network.responses.add(
      {.low_pu = 0, .min_pu = kLeast, .active_outside = kBelow, .reactive_outside = kBelow});
  DailyHours hours;
  ShapeIndex shape;
  int number = 0;
  for (const Theft& theft : thefts) {
    if (theft.hours != hours) shape = network.shapes.add(shape_of(theft.hours));
    hours = theft.hours;
    network.devices.add({.bus = theft.bus,
                         .first_leg = LegIndex(network.legs.size()),
                         .leg_count = static_cast<int>(theft.legs.size()),
                         .response = response,
                         .shape = shape,
                         .kind = kind,
                         .rated_volts = rated_volts(network, theft)});
    network.legs.insert(network.legs.end(), theft.legs.begin(), theft.legs.end());
    network.device_names.add(fmt::format("{}{}", prefix, ++number));
  }
}

}  // namespace mase::inline simulation
