#include "diagnosis/causes/zone_pass.hpp"

#include <algorithm>
#include <map>

#include "diagnosis/causes/mending.hpp"
#include "measurement/functions.hpp"

namespace mase::inline causes {
namespace {

int number_of(const Network& network, NodeIndex node) {
  return node.valid() ? network.nodes[node].number : 0;
}

Pattern normalised(Pattern pattern) {
  Complex sum;
  for (const PortShare& share : pattern) sum += share.share;
  return scaled(std::move(pattern), 1.0 / sum);
}

}  // namespace

Groups channels_by_device(const Network& network, const Table<ChannelIndex, Channel>& channels) {
  Groups groups;
  groups.assign(network.devices.count(), channels.count(), [&](int c) {
    const Channel& channel = channels[ChannelIndex(c)];
    return channel.site == Site::device && !is_setting(channel.quantity) ? channel.target : -1;
  });
  return groups;
}

bool is_check(const Channel& channel) {
  return !is_setting(channel.quantity) && !is_angle(channel.quantity) &&
         !(channel.site == Site::device && is_power(channel.quantity));
}

Pattern scaled(Pattern pattern, Complex factor) {
  for (PortShare& share : pattern) share.share *= factor;
  return pattern;
}

ZonePass::ZonePass(const Zone& recorded, const BusTree& buses, const std::vector<Trace>& unfrozen,
                   const Explanation& explanation)
    : zone(recorded), tree(buses), amounts(explanation), model(recorded.model), traces(unfrozen) {
  mend(model.network, tree, amounts.entries());
  device_channels = channels_by_device(network(), model.channels);
  correct_traces();
  for (const DeviceIndex d : network().devices.indices()) {
    if (network().devices[d].in_service && tree.is_supplied(network().devices[d].bus))
      demands.push_back(find_demand(zone, d, device_channels[d.value()], traces));
  }
  find_parts();
  find_modes();
}

const StandIn* ZonePass::stand_in(DeviceIndex device) const {
  const auto found = std::ranges::lower_bound(zone.stand_ins, device, {}, &StandIn::device);
  return found != zone.stand_ins.end() && found->device == device ? &*found : nullptr;
}

bool ZonePass::is_probe(ChannelIndex channel) const {
  return std::ranges::count(zone.probes, channel) > 0;
}

double ZonePass::factor_of(ChannelIndex channel) const {
  double factor = 1;
  for (const Fault fault : {Fault::voltmeter_gain, Fault::flow_gain, Fault::meter_fault})
    factor /= 1 + amounts[{fault, channel.value()}];
  const double tap = amounts[{Fault::feeding_tap, channel.value()}];
  return tap == 0 ? factor : factor * (1 + tap / stand_in(model.channels[channel].device())->tap);
}

double ZonePass::factor_of(DeviceIndex device) const {
  return 1 + amounts[{Fault::bypass, device.value()}] + amounts[{Fault::meter_scale, device.value()}];
}

void ZonePass::correct_traces() {
  row_of.assign(model.channels.size(), -1);
  for (int c = 0; c < model.readings; ++c) {
    const Channel& channel = model.channels[ChannelIndex(c)];
    const double shift = channel.site == Site::device ? amounts[{Fault::clock, channel.target}] : 0;
    if (shift != 0) traces[c] = shifted(traces[c], static_cast<int>(shift));
    if (!is_check(channel)) continue;
    row_of[c] = static_cast<int>(rows.size());
    rows.emplace_back(c);
    const double factor = factor_of(ChannelIndex(c));
    for (double& value : traces[c].values) value *= factor;
    for (double& sigma : traces[c].sigmas) sigma *= std::abs(factor);
  }
}

Port ZonePass::port_of(LegIndex leg) const {
  return {network().legs[leg].from, network().legs[leg].to, leg};
}

Pattern ZonePass::pattern_of(const Demand& demand, std::span<const Complex> shares) const {
  Pattern pattern;
  for (int k = 0; k < std::ssize(shares); ++k) {
    if (shares[k] != 0.0)
      pattern.push_back({port_of(network().devices[demand.device].first_leg + k), shares[k]});
  }
  return pattern;
}

Pattern ZonePass::even_pattern(const Demand& demand, Complex power) const {
  const int legs = network().devices[demand.device].leg_count;
  return pattern_of(demand, std::vector<Complex>(legs, power / double(legs)));
}

Pattern ZonePass::split_pattern(const Demand& demand, const Flow& flow, int leg) const {
  const auto sharers =
      static_cast<double>(std::ranges::count_if(flow.shares, [](Complex s) { return s != 0.0; }));
  if (sharers < 2 || flow.shares[leg] == 0.0) return {};
  std::vector<Complex> shares = flow.shares;
  for (Complex& share : shares) share = -share;
  shares[leg] += sharers * flow.shares[leg];
  return pattern_of(demand, shares);
}

void ZonePass::find_parts() {
  constexpr double kLeastWatts = 10;  // Gives a leg that draws nothing a share too.
  std::map<BusIndex, Part> found;
  for (const BusIndex bus : tree.order()) {
    if (tree.part(bus) == bus && tree.parent(bus).valid()) found[bus].head = bus;
  }
  for (const Demand& demand : demands) {
    const BusIndex bus = network().devices[demand.device].bus;
    const double watts = std::abs(mean_of(demand.watts));
    std::ranges::copy(even_pattern(demand, watts + kLeastWatts),
                      std::back_inserter(found[tree.part(bus)].spread));
    for (BusIndex head = tree.part(bus); tree.parent(head).valid(); head = tree.part(tree.parent(head)))
      found[head].watts += watts;
  }
  for (auto& [head, part] : found) {
    if (part.spread.empty()) {
      if (!tree.children(head).empty() && network().buses[head].base_volts > kMostLowVolts) continue;
      // Between the phases unless there is a neutral, since the part may have no earth.
      std::vector<NodeIndex> nodes;
      for (const NodeIndex node : network().phase_nodes(head)) nodes.push_back(node);
      if (nodes.empty()) continue;
      if (const NodeIndex neutral = network().find_node(head, kNeutral); neutral.valid())
        nodes.push_back(neutral);
      for (const Leg& leg : legs_between(network(), nodes)) part.spread.push_back({{leg.from, leg.to}, 1});
    }
    std::map<std::pair<int, int>, Pattern> kinds;
    for (const PortShare& share : part.spread) {
      const int from = number_of(network(), share.port.from), to = number_of(network(), share.port.to);
      kinds[{std::min(from, to), std::max(from, to)}].push_back(share);
    }
    for (auto& [numbers, pattern] : kinds) part.by_phases.push_back(normalised(std::move(pattern)));
    part.spread = normalised(std::move(part.spread));
    parts.push_back(std::move(part));
  }
}

void ZonePass::find_modes() {
  const bool reads_voltage = std::ranges::any_of(
      rows, [&](ChannelIndex c) { return model.channels[c].quantity == Quantity::voltage; });
  for (int s = 0; s < std::ssize(network().sources); ++s) {
    const BusIndex bus = network().sources[s].emf_bus;
    const auto all = [&](Complex change) {
      return std::vector<Complex>(network().buses[bus].node_count, change);
    };
    if (reads_voltage) modes.push_back({s, all(1), true});
    if (s > 0) modes.push_back({s, all({0, 1}), true});
    const int phases = network().phase_nodes(bus).size();
    for (int k = 0; k < phases && phases > 1; ++k) {
      for (const Complex way : {Complex(1), Complex(0, 1)}) {
        modes.push_back({s, all(-way / double(phases))});
        modes.back().changes[k] += way;
      }
    }
  }
}

}  // namespace mase::inline causes
