#include "simulation/unbilled.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "support/groups.hpp"

namespace mase::inline simulation {
namespace {

// Shares of the consumers.
constexpr double kPanelShare = 0.03;
constexpr double kBypassShare = 0.03;
constexpr double kHookShare = 0.005;

std::string kilowatts(const Network& network, const Theft& theft) {
  return fmt::format("{}", std::abs(theft.power().real()) * (network.balanced ? 3 : 1) / 1000);
}

}  // namespace

Unbilled::Unbilled(const Flaws& flaws, Cadence cadence, Network& network,
                   const Table<BusIndex, Level>& levels, const std::vector<std::string>& unmetered,
                   const std::vector<int>& metered, const MeterPlan& plan)
    : cadence_(cadence) {
  TheftOptions options{.least_kw = 0.3, .most_kw = 1.5, .power_factor = 0.95, .unmetered = unmetered};
  const std::vector<int> consumers = consumers_of(network, levels, options);
  if (flaws.has(Flaw::hooks)) {
    const auto wanted = static_cast<int>(std::ceil(kHookShare * static_cast<double>(consumers.size())));
    options.hooks = std::min(wanted, static_cast<int>(poles_of(network, levels, options).size()));
  }
  const std::vector<Theft> hooks = draw_thefts(network, levels, options, flaws.stream(Flaw::hooks));
  if (flaws.has(Flaw::solar)) add_panels(flaws, network, consumers);
  if (flaws.has(Flaw::bypasses)) add_bypasses(flaws, network, metered);
  add_hooks(network, hooks);

  Groups powers;
  powers.assign(network.devices.count(), plan.readings(), [&](int c) {
    const Channel& channel = plan.channels[ChannelIndex(c)];
    return is_consumer_meter(channel) && channel.quantity != Quantity::voltage ? channel.target : -1;
  });
  for (Item& item : items_) {
    item.row.bus = network.devices[item.probed].bus;
    if (!item.consumer.valid()) continue;
    for (const int c : powers[item.consumer.value()])
      item.readings.emplace_back(c, plan.channels[ChannelIndex(c)]);
  }
}

void Unbilled::add_panels(const Flaws& flaws, Network& network, const std::vector<int>& consumers) {
  std::vector<Theft> panels;
  for (const int d : flaws.pick(Flaw::solar, consumers, kPanelShare)) {
    const DeviceIndex consumer(d);
    const Device& device = network.devices[consumer];
    if (device.leg_count == 0) continue;
    const double watts = std::round(flaws.stream(Flaw::solar).fork(d).between(1500, 5000) / device.leg_count);
    const DeviceIndex panel(network.devices.size() + panels.size());
    panels.push_back(theft_at(network, consumer, -watts, {}));
    items_.push_back({.row = {Flaw::solar, std::string(network.device_names[consumer]),
                              kilowatts(network, panels.back()), "0"},
                      .probed = panel,
                      .consumer = consumer,
                      .legs = device.leg_count});
  }
  add_thefts(network, panels, kPanelPrefix, DeviceKind::solar);
}

// A shunt across the meter's current path takes a fixed part of the current. A third are fitted within the
// series.
void Unbilled::add_bypasses(const Flaws& flaws, const Network& network, const std::vector<int>& metered) {
  for (const int d : flaws.pick(Flaw::bypasses, metered, kBypassShare)) {
    const DeviceIndex consumer(d);
    Random random = flaws.stream(Flaw::bypasses).fork(d);
    const int percent = 30 + random.below(51);
    const int first = random.below(3) == 0 ? random.below(cadence_.snapshots) : 0;
    items_.push_back({.row = {Flaw::bypasses, std::string(network.device_names[consumer]), "1",
                              fmt::format("{}", (100 - percent) / 100.0), first},
                      .probed = consumer,
                      .consumer = consumer,
                      .share = percent / 100.0});
  }
}

void Unbilled::add_hooks(Network& network, std::span<const Theft> hooks) {
  DeviceIndex device(network.devices.size());
  for (const Theft& hook : hooks) {
    items_.push_back(
        {{Flaw::hooks, fmt::format("bus.{}", network.bus_names[hook.bus]), kilowatts(network, hook), "0"},
         device});
    device = device + 1;
  }
  add_thefts(network, hooks, kHookPrefix);
}

std::vector<Channel> Unbilled::probes() const {
  std::vector<Channel> channels;
  for (const Item& item : items_) {
    channels.push_back({.target = item.probed.value(),
                        .quantity = Quantity::active_power,
                        .site = Site::device,
                        .meter_class = MeterClass::meter,
                        .phase = Channel::kAll,
                        .mean_seconds = cadence_.mean_seconds()});
  }
  return channels;
}

void Unbilled::hide(int step, std::span<double> values) {
  const std::span<const double> probed = values.last(items_.size());
  if (std::ranges::all_of(probed, [](double watts) { return std::isnan(watts); })) return;
  ++solved_steps_;
  for (std::size_t k = 0; k < items_.size(); ++k) {
    Item& item = items_[k];
    if (step / cadence_.steps < item.row.first_snapshot || std::isnan(probed[k])) continue;
    item.watts += item.share * probed[k];
    for (const auto& [c, channel] : item.readings) {
      if (item.row.kind == Flaw::bypasses) {
        values[c] *= 1 - item.share;
      } else if (channel.quantity == Quantity::active_power) {
        values[c] = std::max(values[c] + probed[k] / (channel.phase == Channel::kAll ? 1 : item.legs), 0.0);
      }
    }
  }
}

void Unbilled::list(std::vector<PlantedFlaw>& planted) const {
  for (const Item& item : items_)
    planted.emplace_back(item.row).mean_watts = solved_steps_ > 0 ? item.watts / solved_steps_ : kNaN;
}

}  // namespace mase::inline simulation
