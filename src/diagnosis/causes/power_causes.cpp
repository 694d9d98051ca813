#include <algorithm>
#include <cmath>
#include <set>

#include "diagnosis/causes/candidates.hpp"
#include "diagnosis/causes/exports.hpp"
#include "diagnosis/causes/hooks.hpp"
#include "diagnosis/causes/mending.hpp"
#include "estimation/leg_priors.hpp"
#include "measurement/sites.hpp"

namespace mase::inline causes {
namespace {

struct PowerCauses {
  const ZonePass& pass;
  const Network& network = pass.network();
  const TimeSeries always = TimeSeries(pass.snapshots(), 1);
  const std::vector<TimeSeries> waves = daily_waves(pass.zone.hours);
  std::vector<Unknown> all{};

  void add_small(const Demand& demand) {
    const int device = demand.device.value();
    const bool stands_in = pass.stand_in(demand.device) != nullptr;
    for (int f = 0; f < std::ssize(demand.flows); ++f) {
      const Flow& flow = demand.flows[f];
      // A lower zone's power is as right as its meters, which are some thirty times better than a model.
      if (!flow.channel.valid() || stands_in) {
        all.push_back({.cause = {Fault::model_scale, device, f},
                       .draws = {{pass.pattern_of(demand, flow.shares), flow.values}},
                       .unit = stands_in ? 0.03 : 1,
                       .pool = stands_in ? 0 : 2 + network.devices[demand.device].shape.value(),
                       .least = -1});
      }
      for (int leg = 0; flow.is_active && leg < std::ssize(flow.shares); ++leg) {
        Pattern pattern = pass.split_pattern(demand, flow, leg);
        if (pattern.empty()) continue;
        all.push_back({.cause = {Fault::split, device, leg},
                       .draws = {{std::move(pattern), flow.values}},
                       .pool = size_class(demand),
                       .least = -1,
                       .most = 1});
      }
    }
    if (demand.reads_reactive) return;
    all.push_back({.cause = {Fault::power_factor, device},
                   .draws = {{pass.even_pattern(demand, {0, 1}), demand.watts}}});
  }

  /// A share of its model says nothing of a generator's reactive power, nor of a device that has no size.
  void add_steady(const Demand& demand) {
    const Device& device = network.devices[demand.device];
    const bool has_size = leg_size(network, device, device.first_leg) > 0;
    if (pass.stand_in(demand.device) != nullptr ||
        (has_size && !generates(network, device, device.first_leg)))
      return;
    for (const int part : {0, 1}) {
      if (part == 0 ? demand.is_metered || has_size : demand.reads_reactive) continue;
      const double sigma = has_size ? generation_sigma(network, device, device.first_leg, 0, part)
                                    : free_sigma(network, device);
      all.push_back({.cause = {Fault::steady_power, demand.device.value(), part},
                     .draws = {{pass.even_pattern(demand, part == 0 ? 1 : Complex(0, 1)), always}},
                     .unit = sigma * device.leg_count,
                     .learns_width = false});
    }
  }

  void add_unbilled(const Demand& demand) {
    constexpr double kLeastShare = 0.03;  // Less is within the class of many meters.
    constexpr double kMostTaken = 2.5;    // A reversed meter has 2.
    const int device = demand.device.value();
    if (!demand.is_metered || pass.stand_in(demand.device) != nullptr) return;
    Unknown share{.cause = {Fault::meter_scale, device},
                  .form = Unknown::Form::sparse,
                  .least = -kMostTaken,
                  .most = -kLeastShare};
    for (const Flow& flow : demand.flows) {
      if (flow.channel.valid()) share.draws.push_back({pass.pattern_of(demand, flow.shares), flow.values});
    }
    all.push_back(share);
    if (network.devices[demand.device].kind != DeviceKind::load) {
      all.back().most = kInfinity;
      return;
    }
    all.push_back({{Fault::bypass, device}, share.form, std::move(share.draws)});
    all.back().least = kLeastShare;
    if (pass.amounts[all.back().cause] != 0)
      begin_at(all.back(), static_cast<int>(pass.amounts[{Fault::onset, device}]));
  }

  /// Without a meter it is only a rival, so that a neighbour is not given its export.
  void add_generation(const Demand& demand) {
    constexpr double kUsualPeak = 2000, kLeastPeak = 150;
    const int device = demand.device.value();
    if (!demand.exports || demand.exports->counted > 0 || pass.stand_in(demand.device) != nullptr) return;
    TimeSeries sun;
    for (const double hour : pass.zone.hours) sun.push_back(demand.exports->share_at(hour));
    // A meter that runs at noon shows that there is little export just then. That follows the meter, as a
    // bypass does.
    if (pass.amounts[{Fault::generation, device}] != 0) {
      TimeSeries sunlit = demand.watts;
      for (std::size_t t = 0; t < sun.size(); ++t) sunlit[t] *= is_daylight(pass.zone.hours[t]) ? 1 : 0;
      all.push_back({.cause = {Fault::export_overlap, device},
                     .draws = {{pass.even_pattern(demand, 1), std::move(sunlit)}},
                     .learns_width = false});
    }
    all.push_back({.cause = {Fault::generation, device},
                   .form = Unknown::Form::sparse,
                   .draws = {{pass.even_pattern(demand, -1), std::move(sun)}},
                   .mean = kUsualPeak,
                   .least = kLeastPeak,
                   .evidence = demand.exports->evidence,
                   .is_barred = !demand.is_metered});
  }

  /// On any phase: to the neutral, or to earth or another phase where the part's devices are wired so.
  [[nodiscard]] std::vector<Cause> hooks_at(const Part& part, BusIndex bus) const {
    const auto is_wired = [&](auto returns) {
      return std::ranges::any_of(part.spread, [&](const PortShare& leg) { return returns(leg.port.to); });
    };
    const bool to_earth = is_wired([](NodeIndex to) { return !to.valid(); });
    const bool to_phase = is_wired([&](NodeIndex to) { return network.is_phase_node(to); });
    const bool has_neutral = network.find_node(bus, kNeutral).valid();
    std::vector<Cause> hooks;
    for (const NodeIndex node : network.phase_nodes(bus)) {
      if (has_neutral || to_earth) hooks.push_back({Fault::hook, node.value(), has_neutral ? kNeutral : 0});
      for (const NodeIndex other : network.phase_nodes(bus)) {
        if (to_phase && other > node)
          hooks.push_back({Fault::hook, node.value(), network.nodes[other].number});
      }
    }
    if (network.phase_nodes(bus).size() == 3)
      hooks.push_back({Fault::hook, network.buses[bus].first_node.value(), -1});
    return hooks;
  }

  void add_hooks(const Part& part, std::span<const BusIndex> buses) {
    constexpr double kLeastWatts = 20;
    for (const BusIndex bus : buses) {
      const std::vector<Cause> hooks = hooks_at(part, bus);
      for (const Cause& hook : hooks) {
        all.push_back({.cause = hook,
                       .form = Unknown::Form::sparse,
                       .draws = {{hook_pattern(network, hook), always}},
                       .unit = std::max(2000.0, 0.05 * part.watts),
                       .least = kLeastWatts});
        if (pass.amounts[hook] == 0) continue;
        all.push_back({.cause = of_hook(Fault::hook_vars, hook),
                       .draws = {{hook_pattern(network, hook, {0, 1}), always}},
                       .unit = pass.amounts[hook],
                       .learns_width = false});
      }
    }
  }

  // Street lights that the records lack, the meters' own consumption and errors of the losses all follow the
  // day. Without this they would be laid on whichever consumer's day is most alike. A hook's load does too.
  void add_profile(const Part& part) {
    constexpr double kLeastWatts = 5000;
    constexpr double kHookVars = 600;  // A hook has a power factor of its own, which must not hide it.
    double hooked = 0;
    for (const auto& [cause, amount] : pass.amounts.entries()) {
      if (cause.fault == Fault::hook &&
          pass.tree.part(network.nodes[NodeIndex(cause.target)].bus) == part.head)
        hooked += amount;
    }
    const double unit = part.watts + kLeastWatts;
    for (int k = 0; k < std::ssize(waves); ++k) {
      const TimeSeries& wave = waves[k];
      const double widened = unit + 0.3 * hooked / prior_of(Fault::profile).sigma;
      all.push_back({.cause = {Fault::profile, part.head.value(), 2 * k},
                     .draws = {{part.spread, wave}},
                     .unit = k > 0 ? widened : unit});
      all.push_back({.cause = {Fault::profile, part.head.value(), 2 * k + 1},
                     .draws = {{scaled(part.spread, {0, 1}), wave}},
                     .unit = widened,
                     .pool = 1});
    }
    // Without a meter of the part's own vars, these could only hide a tap.
    const bool reads_vars = std::ranges::any_of(pass.rows, [&](ChannelIndex c) {
      const Channel& channel = pass.model.channels[c];
      return channel.quantity == Quantity::reactive_power && !pass.is_probe(c) &&
             pass.tree.part(bus_of(network, channel)) == part.head;
    });
    for (int k = 0; reads_vars && k < std::ssize(part.by_phases); ++k) {
      all.push_back({.cause = {Fault::profile, part.head.value(), -1 - k},
                     .draws = {{scaled(part.by_phases[k], {0, 1}), always}},
                     .unit = kHookVars / prior_of(Fault::profile).sigma,
                     .pool = 2,
                     .learns_width = false});
    }
  }
};

}  // namespace

std::vector<TimeSeries> daily_waves(const TimeSeries& hours) {
  constexpr int kWaves = 6;  // A sine and a cosine for each harmonic.
  std::vector<TimeSeries> waves{TimeSeries(hours.size(), 1)};
  for (int k = 1; k <= kWaves && !std::isnan(hours.front()) && hours.size() > kWaves; ++k) {
    const int harmonic = (k + 1) / 2;
    TimeSeries& wave = waves.emplace_back();
    for (const double hour : hours)
      wave.push_back(std::sin(std::numbers::pi * (harmonic * hour / 12 + 0.5 * (k % 2))));
  }
  return waves;
}

void begin_at(Unknown& bypass, int onset) {
  if (onset == 0) return;
  constexpr double kLateShare = 0.3;  // Of bypasses, that begin within a series.
  bypass.onset = onset;
  bypass.evidence = 2 * std::log(kLateShare / double(bypass.draws.front().series.size()));
  for (Draw& draw : bypass.draws) std::fill_n(draw.series.begin(), onset, 0);
  for (Term& term : bypass.terms) std::fill_n(term.series.begin(), onset, 0);
}

// A hook is first looked for where something is connected or a line forks, and then on the spans beside that.
std::vector<Unknown> power_causes(const ZonePass& pass) {
  PowerCauses causes{pass};
  const Network& network = pass.network();
  std::set<BusIndex> places;
  for (const Demand& demand : pass.demands) {
    causes.add_small(demand);
    causes.add_steady(demand);
    causes.add_unbilled(demand);
    causes.add_generation(demand);
    if (pass.stand_in(demand.device) == nullptr) places.insert(network.devices[demand.device].bus);
  }
  std::set<BusIndex> hooked;
  for (const auto& [cause, amount] : pass.amounts.entries()) {
    if (cause.fault == Fault::hook) hooked.insert(network.nodes[NodeIndex(cause.target)].bus);
  }
  for (const std::vector<ElementIndex>& section : find_sections(pass)) {
    std::vector<BusIndex> buses{pass.tree.parent(pass.tree.far_bus(section.front()))};
    for (const ElementIndex line : section) buses.push_back(pass.tree.far_bus(line));
    if (network.buses[buses.back()].base_volts > kMostLowVolts) continue;
    const bool is_hooked = std::ranges::any_of(buses, [&](BusIndex bus) { return hooked.contains(bus); });
    places.insert(is_hooked ? buses.begin() + 1 : buses.end() - 1, buses.end());
  }
  places.insert(hooked.begin(), hooked.end());
  for (const Part& part : pass.parts) {
    std::vector<BusIndex> buses;
    if (network.buses[part.head].base_volts <= kMostLowVolts) places.insert(part.head);
    std::ranges::copy_if(places, std::back_inserter(buses),
                         [&](BusIndex bus) { return pass.tree.part(bus) == part.head; });
    causes.add_hooks(part, buses);
    causes.add_profile(part);
  }
  return std::move(causes.all);
}

}  // namespace mase::inline causes
