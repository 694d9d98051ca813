#include "diagnosis/causes/lost_runs.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "diagnosis/bad_data/absurd.hpp"
#include "measurement/sites.hpp"
#include "support/median.hpp"

namespace mase::inline causes {
namespace {

/// Whether all of the device's readings in each snapshot equal its last ones; NaN in a gap.
TimeSeries repeats_of(std::span<const int> channels, const std::vector<Trace>& traces) {
  TimeSeries repeats(traces.front().values.size(), kNaN);
  for (const int c : channels) {
    double last = kNaN;
    for (std::size_t t = 0; t < repeats.size(); ++t) {
      const double value = traces[c].values[t];
      if (std::isnan(value)) continue;
      if (!std::isnan(last)) repeats[t] = repeats[t] != 0 && value == last ? 1 : 0;
      last = value;
    }
  }
  return repeats;
}

void blank(const LostRun& run, std::span<const int> channels, std::vector<Trace>& traces) {
  for (const int c : channels)
    std::fill(traces[c].values.begin() + run.first, traces[c].values.begin() + run.end, kNaN);
}

bool has_collapsed(const ZoneFlow& flow, const Network& network, DeviceIndex index, int snapshot) {
  constexpr double kLeastPerUnit = 0.7;
  const Device& device = network.devices[index];
  const auto at = [&](NodeIndex node) { return flow.phasor(Solution::place(node), snapshot); };
  if (!flow.is_usable(snapshot)) return true;
  for (const LegIndex leg : device.legs()) {
    const double volts = magnitude(at(network.legs[leg].from) - at(network.legs[leg].to));
    if (volts < kLeastPerUnit * network.buses[device.bus].base_volts) return true;
  }
  return false;
}

}  // namespace

// The supply's voltage never rests, so a voltmeter that does is frozen. A power alone may well be steady or
// nil. The chance of a repeat is taken from the meter's other snapshots and from the other meters, and its
// root allows for repeats that come in runs.
std::vector<LostRun> blank_frozen_meters(const AreaModel& model, std::vector<Trace>& traces) {
  constexpr double kLeastDeviance = 30;  // One false run in a hundred series of 30,000 readings.
  const Groups own = channels_by_device(model.network, model.channels);
  std::vector<std::pair<DeviceIndex, TimeSeries>> meters;
  std::vector<double> rates;
  for (const DeviceIndex d : model.network.devices.indices()) {
    const auto is_live = [&](int c) {
      return model.channels[ChannelIndex(c)].quantity == Quantity::voltage && mean_of(traces[c].values) > 0;
    };
    if (std::ranges::none_of(own[d.value()], is_live)) continue;
    meters.emplace_back(d, repeats_of(own[d.value()], traces));
    rates.push_back(mean_of(meters.back().second));
  }
  const double usual = median(rates);
  std::vector<LostRun> runs;
  for (const auto& [device, repeats] : meters) {
    const auto known =
        static_cast<double>(std::ranges::count_if(repeats, [](double r) { return !std::isnan(r); }));
    const double all = mean_of(repeats) * known;
    for (int first = 0, end = 0; first < std::ssize(repeats); first = end + 1) {
      double length = 0;
      for (end = first; end < std::ssize(repeats) && repeats[end] != 0; ++end)
        length += repeats[end] == 1 ? 1 : 0;
      const double chance = std::max(usual, (all - length + 1) / (known - length + 2));
      if (-length * std::log(chance) < kLeastDeviance) continue;
      blank(runs.emplace_back(LostRun{device, first, end}), own[device.value()], traces);
    }
  }
  return runs;
}

// A meter that is absurd in most of its snapshots has the wrong unit in the others too.
std::vector<LostRun> blank_absurd_meters(const Zone& zone, const BusTree& tree, std::vector<Trace>& traces) {
  const AreaModel& model = zone.model;
  const Groups own = channels_by_device(model.network, model.channels);
  const auto count = static_cast<int>(zone.hours.size());
  const Explanation as_recorded;
  std::optional<ZonePass> pass;
  std::optional<ZoneFlow> flow;
  FlowMemory memory;
  std::vector<LostRun> runs;
  for (const DeviceIndex d : model.network.devices.indices()) {
    if (std::ranges::count(zone.stand_ins, d, &StandIn::device) > 0 ||
        !tree.is_supplied(model.network.devices[d].bus))
      continue;
    std::vector<LostRun> own_runs;
    for (int t = 0; t < count; ++t) {
      const auto is_impossible = [&](int c) {
        return is_impossible_power(model.network, model.channels[ChannelIndex(c)], traces[c].values[t]);
      };
      if (std::ranges::none_of(own[d.value()], is_impossible)) continue;
      if (!flow)
        flow.emplace(pass.emplace(zone, tree, traces, as_recorded), std::span<const Unknown>(), memory);
      if (has_collapsed(*flow, model.network, d, t)) own_runs.push_back({d, t, t + 1, true});
    }
    if (2 * std::ssize(own_runs) > count) own_runs = {{d, 0, count, true}};
    for (const LostRun& run : own_runs) blank(runs.emplace_back(run), own[d.value()], traces);
  }
  return runs;
}

bool mute_absurd_voltmeters(const ZonePass& pass, const ZoneFlow& flow, Explanation& amounts) {
  bool any = false;
  for (int row = 0; row < std::ssize(pass.rows); ++row) {
    const Channel& channel = pass.channel_of(row);
    const Cause noise{Fault::reading_noise, pass.rows[row].value()};
    if (channel.quantity != Quantity::voltage || is_on_neutral(channel) || amounts[noise] != 0) continue;
    TimeSeries misses, volts;
    for (int t = 0; t < pass.snapshots(); ++t) {
      if (!flow.is_usable(t) || std::isnan(pass.traces[noise.target].values[t])) continue;
      misses.push_back(std::abs(flow.mismatches()(row, t)));
      volts.push_back(flow.predictions()(row, t));
    }
    const double miss = median(misses), sigma = mean_of(pass.traces[noise.target].sigmas);
    if (!(3 * miss > median(volts) && miss > sigma && sigma > 0)) continue;
    amounts.set(noise, 2 * std::log(miss / sigma));
    any = true;
  }
  return any;
}

}  // namespace mase::inline causes
