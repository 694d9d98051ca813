#include "diagnosis/causes/network_diagnosis.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "diagnosis/causes/hooks.hpp"
#include "diagnosis/causes/mending.hpp"
#include "diagnosis/causes/zoning.hpp"
#include "measurement/settings.hpp"
#include "measurement/sites.hpp"
#include "support/median.hpp"

namespace mase::inline causes {
namespace {

/// The network with the taps and states that the readings give most often.
Network as_usually_set(Network network, const Table<ChannelIndex, Channel>& channels,
                       const SeriesStore& store) {
  std::vector<Sample> samples(channels.size());
  for (const ChannelIndex c : channels.indices()) {
    if (!is_setting(channels[c].quantity)) continue;
    std::map<double, int> counts;
    int absent = 0;
    for (const double value : store.trace(c).values) ++(std::isnan(value) ? absent : counts[value]);
    const auto most = std::ranges::max_element(counts, {}, [](const auto& count) { return count.second; });
    if (most != counts.end() && most->second >= absent) samples[c.value()].value = most->first;
  }
  Settings().apply(network, channels, samples);
  return network;
}

/// How far the supply's level at an instant is from its mean over the interval, which no sampled voltage
/// shows. For a random walk, the variance of that is a third of the variance of a step.
double unseen_drift(const TimeSeries& level) {
  TimeSeries steps;
  for (std::size_t t = 1; t < level.size(); ++t) steps.push_back(std::pow(level[t] - level[t - 1], 2));
  return std::sqrt(mean_of(steps) / 3);
}

/// The rounds over the zones.
class Rounds {
 public:
  Rounds(const Network& recorded, Network& network, const Readings& readings, const SeriesStore& store,
         const TimeSeries& hours, const DiagnosisOptions& options)
      : recorded_(recorded),
        network_(network),
        readings_(readings),
        store_(store),
        hours_(hours),
        options_(options),
        tree_(network),
        zoning_(network, readings.channels, tree_),
        results_(zoning_.count()),
        places_(zoning_.count()) {}

  /// Returns the moves of load that the zones find, if they may. It must then start again without a result.
  std::vector<Pick> run(NetworkDiagnosis& diagnosis, bool may_transfer) {
    const int last_round = diagnosis.rounds + 3;
    may_transfer_ = may_transfer;
    std::set<int> waiting;
    for (int zone = 0; zone < zoning_.count(); ++zone) waiting.insert(zone);
    while (!waiting.empty()) {
      diagnose(waiting, diagnosis.rounds++);
      if (std::vector<Pick> moves = transfers(); !moves.empty()) return moves;
      waiting = diagnosis.rounds <= last_round ? move_strays() : std::set<int>();
      may_transfer_ = false;
    }
    for (auto& [device, stray] : strays_) diagnosis.strays.push_back(std::move(stray));
    diagnosis.zones = zoning_.count();
    diagnosis.smallest_thefts.assign(network_.devices.size(), kNaN);
    for (const ChannelIndex c : readings_.channels.indices())
      diagnosis.calibrations.push_back({std::string(readings_.ids[c])});
    std::vector<ChannelFit> levels(zoning_.count(), {.gain_sigma = 0});
    for (int zone = 0; zone < zoning_.count(); ++zone) {
      collect_causes(zone, diagnosis);
      collect_meters(zone, levels, diagnosis);
    }
    return {};
  }

 private:
  void diagnose(const std::set<int>& waiting, int round) {
    std::vector<int> order(waiting.begin(), waiting.end());
    std::ranges::stable_sort(order, {}, [&](int zone) { return zoning_.height(zone); });
    for (std::size_t first = 0, end = 0; first < order.size(); first = end) {
      std::vector<Zone> zones;
      for (; end < order.size() && std::ssize(zones) < options_.batch &&
             zoning_.height(order[end]) == zoning_.height(order[first]);
           ++end)
        zones.push_back(prepare(order[end]));
      std::vector<ZoneResult> results =
          options_.diagnose(std::move(zones), round, static_cast<int>(order.size() - end));
      for (std::size_t k = first; k < end; ++k) keep(order[k], std::move(results[k - first]));
    }
  }

  /// Each zone's strongest.
  [[nodiscard]] std::vector<Pick> transfers() const {
    std::vector<Pick> moves;
    const auto strength = [](const Pick& pick) {
      return pick.cause.fault == Fault::transfer ? pick.score : -1;
    };
    for (const ZoneResult& result : results_) {
      const auto best = std::ranges::max_element(result.picks, {}, strength);
      if (best != result.picks.end() && strength(*best) >= 0) moves.push_back(*best);
    }
    return moves;
  }

  Zone prepare(int index) {
    Zone zone = zoning_.extract(index, store_, hours_, results_, places_[index]);
    zone.regulator_step = options_.regulator_step;
    zone.samples_voltages = options_.samples_voltages;
    zone.may_transfer = may_transfer_;
    for (Explanation::Entry entry : results_[index].amounts) {
      entry.cause.target = places_[index].local(target_of(entry.cause.fault), entry.cause.target);
      if (entry.cause.target >= 0) zone.start.push_back(entry);
    }
    return zone;
  }

  /// Gives its causes the whole network's numbers.
  void keep(int zone, ZoneResult result) {
    const ZonePlaces& places = places_[zone];
    for (auto* entries : {&result.amounts, &result.sigmas}) {
      for (Explanation::Entry& entry : *entries) entry.cause = places.in_whole(entry.cause);
    }
    for (Pick& pick : result.picks) {
      pick.cause = places.in_whole(pick.cause);
      for (Cause& rival : pick.rivals) rival = places.in_whole(rival);
    }
    std::set<DeviceIndex> doubted;
    for (VoltageTrace& trace : result.voltages) {
      trace.channel = ChannelIndex(places[Target::channel][trace.channel.value()]);
      const DeviceIndex device = readings_.channels[trace.channel].device();
      if (trace.excess > kStrayExcess || strays_.contains(device)) doubted.insert(device);
    }
    for (VoltageTrace& trace : result.voltages) {
      if (!doubted.contains(readings_.channels[trace.channel].device())) trace.read = std::vector<float>();
    }
    results_[zone] = std::move(result);
  }

  /// Returns the zones that must be diagnosed again.
  std::set<int> move_strays() {
    Network mended = network_;
    std::vector<const VoltageTrace*> traces;
    for (const ZoneResult& result : results_) {
      mend(mended, tree_, result.amounts);
      for (const VoltageTrace& trace : result.voltages) traces.push_back(&trace);
    }
    // A sampled voltage is mostly the spikes of its neighbourhood, which no estimate follows. So a move must
    // cut its misfit to a third.
    const double least_fall = options_.samples_voltages ? 0.5 * store_.length() * std::log(3) : 0;
    std::set<int> touched;
    for (Stray& stray : find_strays(network_, mended, recorded_, tree_, readings_.channels, traces)) {
      if (stray.score * stray.score < least_fall) continue;
      const int from = zoning_.zone_of(network_.devices[stray.device].bus), to = zoning_.zone_of(stray.bus);
      for (int zone : {from, to}) {
        for (; zone >= 0; zone = zoning_.above(zone)) touched.insert(zone);
      }
      forget(stray.device, from, to);
      move_device(network_, stray.device, stray.bus);
      const bool is_home = stray.bus == recorded_.devices[stray.device].bus;
      strays_.erase(stray.device);
      if (!is_home) strays_[stray.device] = std::move(stray);
    }
    zoning_.regroup();
    return touched;
  }

  /// Of what was learnt of a stray in the wrong place, only its clock holds.
  void forget(DeviceIndex device, int from, int to) {
    const Cause clock{Fault::clock, device.value()};
    const double shift = Explanation(results_[from].amounts)[clock];
    std::erase_if(results_[from].amounts, [&](const Explanation::Entry& entry) {
      const int target = entry.cause.target;
      if (target_of(entry.cause.fault) == Target::device) return target == device.value();
      if (target_of(entry.cause.fault) != Target::channel || target >= readings_.channels.count())
        return false;
      const Channel& channel = readings_.channels[ChannelIndex(target)];
      return channel.site == Site::device && channel.device() == device;
    });
    if (shift != 0 && !results_[to].amounts.empty()) results_[to].amounts.push_back({clock, shift});
  }

  /// A lower zone's tap becomes that of each transformer that feeds it.
  [[nodiscard]] std::vector<Cause> in_network(const Cause& cause) const {
    const Target target = target_of(cause.fault);
    if (cause.fault == Fault::feeding_tap) {
      std::vector<Cause> taps;
      for (const int link : tree_.links(zoning_.head(zoning_.zone_of_level(cause.target))))
        taps.push_back({Fault::tap, link});
      return taps;
    }
    const bool is_added = (target == Target::device && cause.target >= network_.devices.count()) ||
                          (target == Target::channel && cause.target >= readings_.channels.count()) ||
                          (target == Target::bus && cause.target >= network_.buses.count());
    return is_added || target == Target::none ? std::vector<Cause>() : std::vector{cause};
  }

  void collect_causes(int zone, NetworkDiagnosis& diagnosis) const {
    const ZoneResult& result = results_[zone];
    if (!result.failure.empty()) diagnosis.blind_spots.push_back({zoning_.head(zone), result.failure, true});
    if (!result.has_settled)
      diagnosis.blind_spots.push_back(
          {zoning_.head(zone), "the search did not settle, so more may be wrong"});
    for (const auto& [cause, amount] : result.amounts) {
      for (const Cause& own : in_network(cause)) diagnosis.amounts.set(own, amount);
    }
    for (const auto& [cause, sigma] : result.sigmas) {
      for (const Cause& own : in_network(cause)) diagnosis.sigmas.set(own, sigma);
    }
    for (Pick pick : result.picks) {
      if (pick.cause.fault == Fault::generation && !pick.is_placed) {
        diagnosis.blind_spots.push_back(
            {network_.devices[DeviceIndex(pick.cause.target)].bus,
             "there is unregistered generation near it, but the readings do not say whose"});
        continue;
      }
      std::vector<Cause> rivals;
      for (const Cause& rival : pick.rivals) std::ranges::copy(in_network(rival), std::back_inserter(rivals));
      pick.rivals = std::move(rivals);
      pick.timeline.onset = store_.snapshots()[pick.timeline.onset];
      for (EffectShare& share : pick.timeline.shares) share.snapshot = store_.snapshots()[share.snapshot];
      for (const Cause& own : in_network(pick.cause)) diagnosis.picks.emplace_back(pick).cause = own;
    }
    const std::vector<int>& devices = places_[zone][Target::device];
    for (std::size_t d = 0; d < result.smallest_thefts.size(); ++d) {
      if (devices[d] < network_.devices.count())
        diagnosis.smallest_thefts[DeviceIndex(devices[d])] = result.smallest_thefts[d];
    }
  }

  // A zone's own gains are relative to their mean, which the zone above finds as the gain of its level.
  void collect_meters(int zone, std::vector<ChannelFit>& levels, NetworkDiagnosis& diagnosis) const {
    const ZoneResult& result = results_[zone];
    const std::vector<int>& channels = places_[zone][Target::channel];
    const Explanation amounts(result.amounts);
    if (options_.samples_voltages && zoning_.above(zone) < 0)
      levels[zone].gain_sigma = unseen_drift(result.level);
    const double replaced = zoning_.above(zone) < 0 ? 0 : std::pow(result.level_sigma, 2);
    for (std::size_t c = 0; c < result.channels.size(); ++c) {
      ChannelFit fit = result.channels[c];
      const bool is_level = channels[c] >= readings_.channels.count();
      if (is_level) fit.factor = 1 / (1 + amounts[{Fault::voltmeter_gain, channels[c]}]);
      if (!std::isnan(fit.gain_sigma)) {
        fit.factor *= levels[zone].factor;
        fit.gain_sigma = std::sqrt(std::max(fit.gain_sigma * fit.gain_sigma - replaced, 0.0) +
                                   std::pow(levels[zone].gain_sigma, 2));
      }
      if (!is_level) diagnosis.calibrations[channels[c]].fit = fit;
      if (is_level && !std::isnan(fit.gain_sigma)) levels[zoning_.zone_of_level(channels[c])] = fit;
    }
    const std::vector<int>& devices = places_[zone][Target::device];
    for (ExportHours hours : result.exports) {
      hours.device = DeviceIndex(devices[hours.device.value()]);
      if (hours.device.value() < network_.devices.count()) diagnosis.exports.push_back(hours);
    }
    for (const LostRun& run : result.lost) {
      const int end = run.end < store_.length() ? store_.snapshots()[run.end]
                                                : static_cast<int>(readings_.timestamps.size());
      if (devices[run.device.value()] < network_.devices.count())
        diagnosis.lost.push_back(
            {DeviceIndex(devices[run.device.value()]), store_.snapshots()[run.first], end, run.is_absurd});
    }
  }

  const Network& recorded_;
  Network& network_;
  const Readings& readings_;
  const SeriesStore& store_;
  const TimeSeries& hours_;
  const DiagnosisOptions& options_;
  BusTree tree_;
  Zoning zoning_;
  std::vector<ZoneResult> results_;
  std::vector<ZonePlaces> places_;
  std::map<DeviceIndex, Stray> strays_;
  bool may_transfer_ = false;
};

/// Gives a device's channels its frozen runs, the onset of its bypass and their shares of its export.
void complete_calibrations(const Table<ChannelIndex, Channel>& channels, NetworkDiagnosis& diagnosis) {
  const Network& network = diagnosis.switched;
  const Groups own = channels_by_device(network, channels);
  for (const LostRun& run : diagnosis.lost) {
    for (const int c : own[run.device.value()]) diagnosis.calibrations[c].lost.push_back(run);
  }
  for (const Pick& pick : diagnosis.picks) {
    if (pick.cause.fault != Fault::bypass || diagnosis.amounts[{Fault::onset, pick.cause.target}] == 0)
      continue;
    for (const int c : own[pick.cause.target]) {
      if (is_power(channels[ChannelIndex(c)].quantity)) diagnosis.calibrations[c].onset = pick.timeline.onset;
    }
  }
  for (const ExportHours& hours : diagnosis.exports) {
    if (diagnosis.amounts[{Fault::generation, hours.device.value()}] == 0) continue;
    for (const int c : own[hours.device.value()]) {
      const Channel& channel = channels[ChannelIndex(c)];
      if (channel.quantity != Quantity::active_power) continue;
      const double legs = channel.phase == Channel::kAll ? 1 : network.devices[hours.device].leg_count;
      diagnosis.calibrations[c].export_watts =
          diagnosis.amounts[{Fault::generation, hours.device.value()}] / legs;
      diagnosis.calibrations[c].export_hours = hours;
    }
  }
}

void transfer_load(const Pick& move, Network& network, std::vector<SwitchChange>& changes) {
  for (const bool closes : {true, false}) {
    const auto switch_of = [&](const Cause& cause) {
      return ElementIndex(closes ? cause.choice : cause.target);
    };
    SwitchChange change{switch_of(move.cause), closes, move.score};
    for (const Cause& rival : move.rivals) {
      if (rival.fault == Fault::transfer && switch_of(rival) != change.element)
        change.rivals.push_back(switch_of(rival));
    }
    set_closed(network, change.element, closes);
    if (std::erase_if(changes, [&](const SwitchChange& made) { return made.element == change.element; }) == 0)
      changes.push_back(std::move(change));
  }
}

void add_hooks(NetworkDiagnosis& diagnosis) {
  Network& network = diagnosis.mended;
  for (const auto& [cause, watts] : diagnosis.amounts.entries()) {
    if (cause.fault != Fault::hook) continue;
    std::vector<Leg> legs;
    for (const auto& [port, share] : hook_pattern(network, cause))
      legs.push_back({port.from, port.to, share * watts});
    const BusIndex bus = network.nodes[legs.front().from].bus;
    add_device(network, bus, legs);
    network.device_names.add("hook." + std::string(network.bus_names[bus]));
  }
}

}  // namespace

NetworkDiagnosis diagnose_network(const Network& recorded, Readings& readings,
                                  const DiagnosisOptions& options) {
  const SeriesStore store(readings, options.most_snapshots);
  TimeSeries hours;
  for (const int snapshot : store.snapshots()) hours.push_back(readings.timestamps[snapshot].hour);
  Network network = as_usually_set(recorded, readings.channels, store);
  NetworkDiagnosis diagnosis{.switches = mend_switches(network, readings.channels, store, hours),
                             .snapshots = store.length()};
  constexpr int kMostStarts = 4;
  for (int start = 1;; ++start) {
    const std::vector<Pick> moves =
        Rounds(recorded, network, readings, store, hours, options).run(diagnosis, start < kMostStarts);
    if (moves.empty()) break;
    for (const Pick& move : moves) transfer_load(move, network, diagnosis.switches);
  }

  diagnosis.switched = recorded;
  for (const SwitchChange& change : diagnosis.switches)
    set_closed(diagnosis.switched, change.element, change.is_closed);
  for (const Stray& stray : diagnosis.strays) move_device(diagnosis.switched, stray.device, stray.bus);
  diagnosis.mended = diagnosis.switched;
  mend(diagnosis.mended, BusTree(network), diagnosis.amounts.entries());
  add_hooks(diagnosis);
  complete_calibrations(readings.channels, diagnosis);
  return diagnosis;
}

}  // namespace mase::inline causes
