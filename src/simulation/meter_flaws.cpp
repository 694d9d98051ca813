#include "simulation/meter_flaws.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <utility>

namespace mase::inline simulation {
namespace {

constexpr double kSmartShare = 0.6;        ///< Of the consumers, in a roll-out that is under way.
constexpr double kClockSigmaSeconds = 90;  ///< A crystal that is off by 35 ppm drifts this far in a month.
constexpr double kGainSigma = 0.003;       ///< A voltmeter of class 1, taken as three sigmas.
constexpr double kWholeVoltShare = 0.25;   ///< Of the meters; the others give tenths.
constexpr double kRegisterJoules = 3600;   ///< The last digit of kWh with three decimals.

// Runs of 1 to 15 snapshots, which take 2 % of the readings.
constexpr double kGapChance = 0.0025;
constexpr int kLongestGap = 15;

// Shares of the metered consumers.
constexpr double kShiftedShare = 0.03;
constexpr double kFaultShare = 0.01;

/// Of a wrong current transformer's ratio, or a misplaced decimal point.
constexpr std::array kWrongScales{0.1, 0.5, 2.0, 10.0};

std::string meter_name(const Network& network, const Channel& channel) {
  if (channel.site == Site::bus) return fmt::format("bus.{}", network.bus_names[channel.bus()]);
  return std::string(channel.site == Site::device ? network.device_names[channel.device()]
                                                  : network.element_names[channel.element()]);
}

bool is_mean(const Flaws& flaws, const Channel& channel) {
  const bool sampled = flaws.has(Flaw::sampled_voltage) && channel.meter_class == MeterClass::meter &&
                       channel.quantity == Quantity::voltage;
  return flaws.has(Flaw::means) && channel.meter_class != MeterClass::pmu && !sampled;
}

/// Whether a consumer's meter still gives this reading, which may become a total.
bool keeps_reading(const Flaws& flaws, const Network& network, Channel& channel) {
  if (channel.quantity == Quantity::voltage) return true;
  if (flaws.has(Flaw::no_reactive) && channel.quantity == Quantity::reactive_power) return false;
  if (!flaws.has(Flaw::totals) || network.devices[channel.device()].leg_count == 1) return true;
  return std::exchange(channel.phase, Channel::kAll) == 0;
}

}  // namespace

std::vector<int> always_metered(const Flaws& flaws, const std::vector<int>& consumers,
                                const MeterPlan& plan) {
  std::vector<int> planned;
  for (const Channel& channel : plan.channels) {
    if (is_consumer_meter(channel) && std::ranges::binary_search(consumers, channel.target) &&
        (planned.empty() || planned.back() != channel.target))
      planned.push_back(channel.target);
  }
  return flaws.pick(Flaw::partial, planned, kSmartShare);
}

MeterPlan flawed_plan(const Flaws& flaws, Cadence cadence, const Network& network, const MeterPlan& plan,
                      const std::vector<int>& consumers, std::vector<PlantedFlaw>& planted) {
  const std::vector<int> metered = always_metered(flaws, consumers, plan);
  MeterPlan flawed;
  int last_removed = -1;
  for (const ChannelIndex c : plan.channels.indices()) {
    Channel channel = plan.channels[c];
    if (is_consumer_meter(channel) && std::ranges::binary_search(consumers, channel.target)) {
      if (flaws.has(Flaw::partial) && !std::ranges::binary_search(metered, channel.target)) {
        if (std::exchange(last_removed, channel.target) != channel.target)
          planted.push_back({Flaw::partial, meter_name(network, channel), "", ""});
        continue;
      }
      if (!keeps_reading(flaws, network, channel)) continue;
    }
    if (c.value() < plan.readings()) {
      if (is_mean(flaws, channel)) channel.mean_seconds = cadence.mean_seconds();
      flawed.precisions.add(plan.precisions[c]);
      flawed.noise_keys.add(plan.noise_keys[c]);
    }
    flawed.channels.add(channel);
    flawed.ids.add(plan.ids[c]);
  }
  return flawed;
}

MeterFlaws::MeterFlaws(const Flaws& flaws, Cadence cadence, const Network& network, const MeterPlan& plan,
                       const std::vector<int>& metered, std::vector<PlantedFlaw>& planted)
    : flaws_(flaws), cadence_(cadence), meter_of_device_(network.devices.size()) {
  add_meters(network, plan);
  if (flaws.has(Flaw::clocks)) set_clocks(metered, planted);
  if (flaws.has(Flaw::gains)) set_gains(planted);
  set_faults(metered, planted);
}

void MeterFlaws::add_meters(const Network& network, const MeterPlan& plan) {
  std::map<std::pair<std::string, MeterClass>, int> known;
  for (const ChannelIndex c : plan.precisions.indices()) {
    const Channel& channel = plan.channels[c];
    const std::string name = meter_name(network, channel);
    const auto [entry, is_new] =
        known.try_emplace({name, channel.meter_class}, static_cast<int>(meters_.size()));
    readings_.push_back({channel, entry->second});
    if (!is_new) continue;
    if (channel.site == Site::device) meter_of_device_[channel.target] = entry->second;
    const bool whole_volts = flaws_.stream(Flaw::quantisation).fork(name).uniform() < kWholeVoltShare;
    meters_.push_back({.name = name,
                       .gaps = flaws_.stream(Flaw::gaps).fork(name),
                       .is_smart = channel.meter_class == MeterClass::meter,
                       .counts_per_volt = whole_volts ? 1.0 : 10.0});
  }
}

std::vector<MeterFlaws::Meter*> MeterFlaws::afflicted(Flaw flaw, const std::vector<int>& metered,
                                                      double share) {
  std::vector<Meter*> meters;
  if (!flaws_.has(flaw)) return meters;
  for (const int device : flaws_.pick(flaw, metered, share))
    meters.push_back(&meters_[meter_of_device_[device]]);
  return meters;
}

// Beyond the drift, a few meters stamp an interval by its other end, or keep the other season's time.
void MeterFlaws::set_clocks(const std::vector<int>& metered, std::vector<PlantedFlaw>& planted) {
  const Random random = flaws_.stream(Flaw::clocks);
  for (Meter* meter : afflicted(Flaw::clocks, metered, kShiftedShare)) {
    Random own = random.fork("shifts").fork(meter->name);
    const double seconds = own.below(2) == 0 ? cadence_.interval_seconds : 3600;
    meter->fast_seconds = own.below(2) == 0 ? seconds : -seconds;
  }
  for (Meter& meter : meters_) {
    if (meter.is_smart && meter.fast_seconds == 0)
      meter.fast_seconds = std::round(kClockSigmaSeconds * random.fork(meter.name).normal());
    if (meter.fast_seconds != 0)
      planted.push_back({Flaw::clocks, meter.name, "0", fmt::format("{}", meter.fast_seconds)});
  }
}

void MeterFlaws::set_gains(std::vector<PlantedFlaw>& planted) {
  for (const Reading& reading : readings_) {
    Meter& meter = meters_[reading.meter];
    if (reading.channel.quantity != Quantity::voltage || reading.channel.meter_class == MeterClass::pmu ||
        meter.voltage_gain != 1)
      continue;
    meter.voltage_gain =
        std::round(1e6 * (1 + kGainSigma * flaws_.stream(Flaw::gains).fork(meter.name).normal())) / 1e6;
    if (meter.voltage_gain != 1)
      planted.push_back({Flaw::gains, meter.name, "1", fmt::format("{}", meter.voltage_gain)});
  }
}

void MeterFlaws::set_faults(const std::vector<int>& metered, std::vector<PlantedFlaw>& planted) {
  for (Meter* meter : afflicted(Flaw::frozen, metered, kFaultShare)) {
    if (cadence_.snapshots == 1) break;
    meter->frozen_from = 1 + flaws_.stream(Flaw::frozen).fork(meter->name).below(cadence_.snapshots - 1);
    planted.push_back({Flaw::frozen, meter->name, "", "", meter->frozen_from});
  }
  for (Meter* meter : afflicted(Flaw::reversed, metered, kFaultShare)) {
    meter->power_gain = -1;
    planted.push_back({Flaw::reversed, meter->name, "1", "-1"});
  }
  for (Meter* meter : afflicted(Flaw::scaled, metered, kFaultShare)) {
    const double scale =
        kWrongScales[flaws_.stream(Flaw::scaled).fork(meter->name).below(kWrongScales.size())];
    meter->power_gain *= scale;
    planted.push_back({Flaw::scaled, meter->name, "1", fmt::format("{}", scale)});
  }
}

std::vector<MeterWindow> MeterFlaws::windows() const {
  std::vector<MeterWindow> windows;
  for (const Reading& reading : readings_) {
    windows.push_back({reading.channel.mean_seconds > 0 ? cadence_.steps : 1.0,
                       meters_[reading.meter].fast_seconds / cadence_.step_seconds()});
  }
  return windows;
}

void MeterFlaws::sense(std::span<double> values) {
  for (Meter& meter : meters_) {
    if (!meter.is_smart || !flaws_.has(Flaw::gaps)) continue;
    if (meter.gap_left > 0) --meter.gap_left;
    if (meter.gap_left == 0 && meter.gaps.uniform() < kGapChance)
      meter.gap_left = 1 + meter.gaps.below(kLongestGap);
  }
  for (std::size_t c = 0; c < readings_.size(); ++c) {
    const Meter& meter = meters_[readings_[c].meter];
    const bool is_voltage = readings_[c].channel.quantity == Quantity::voltage;
    values[c] = meter.gap_left > 0 ? kNaN : values[c] * (is_voltage ? meter.voltage_gain : meter.power_gain);
  }
}

// A register loses nothing: what one interval leaves uncounted goes to the next.
double MeterFlaws::quantised(Reading& reading, double value) const {
  if (reading.channel.quantity == Quantity::voltage) {
    const double counts = meters_[reading.meter].counts_per_volt;
    return std::nearbyint(value * counts) / counts;
  }
  reading.carried += value;
  const double counts = std::floor(reading.carried * cadence_.interval_seconds / kRegisterJoules);
  const double counted = counts * kRegisterJoules / cadence_.interval_seconds;
  reading.carried = std::max(reading.carried - counted, 0.0);
  return counted;
}

void MeterFlaws::store(int snapshot, std::span<const double> sensed, std::span<Sample> samples) {
  for (std::size_t c = 0; c < readings_.size(); ++c) {
    Reading& reading = readings_[c];
    const Meter& meter = meters_[reading.meter];
    Sample& sample = samples[c];
    if (!meter.is_smart || std::isnan(sample.value)) continue;
    if (sensed[c] == 0) sample.value = 0;  // A register that stands still has no noise.
    if (flaws_.has(Flaw::quantisation)) sample.value = quantised(reading, sample.value);
    if (snapshot >= meter.frozen_from && !std::isnan(reading.last.value)) sample = reading.last;
    reading.last = sample;
  }
}

}  // namespace mase::inline simulation
