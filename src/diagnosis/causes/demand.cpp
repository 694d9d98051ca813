#include "diagnosis/causes/demand.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "estimation/leg_priors.hpp"
#include "support/groups.hpp"
#include "support/median.hpp"

namespace mase::inline causes {
namespace {

constexpr int kHours = 24;

int hour_bin(double hour) {
  return std::isnan(hour) ? 0 : std::min(static_cast<int>(hour_of_day(hour)), kHours - 1);
}

std::vector<double> present(const TimeSeries& values) {
  std::vector<double> kept;
  std::ranges::copy_if(values, std::back_inserter(kept), [](double value) { return !std::isnan(value); });
  return kept;
}

/// The step in which a meter counts; 0 unless its values recur.
double resolution(const TimeSeries& values) {
  std::vector<double> sorted = present(values);
  std::ranges::sort(sorted);
  std::vector<double> steps;
  for (std::size_t k = 1; k < sorted.size(); ++k) {
    if (sorted[k] > sorted[k - 1]) steps.push_back(sorted[k] - sorted[k - 1]);
  }
  return steps.size() < 2 || 4 * steps.size() > 3 * sorted.size() ? 0 : std::ranges::min(steps);
}

/// Fills a gap with the mean of its hour, drawn towards that of the series where the hour has few readings.
void fill_gaps(Flow& flow, const TimeSeries& hours, double least_variance) {
  constexpr double kPriorReadings = 3;
  const double mean = mean_of(flow.values);
  std::array<double, kHours> count{}, sum{}, squares{};
  TimeSeries deviations;
  for (std::size_t t = 0; t < hours.size(); ++t) {
    if (std::isnan(flow.values[t])) continue;
    deviations.push_back(std::pow(flow.values[t] - mean, 2));
    count[hour_bin(hours[t])] += 1;
    sum[hour_bin(hours[t])] += flow.values[t] - mean;
    squares[hour_bin(hours[t])] += deviations.back();
  }
  const double variance = mean_of(deviations);
  const double ignorance = least_variance / (1 + static_cast<double>(deviations.size()));
  flow.gaps.assign(hours.size(), 0);
  for (std::size_t t = 0; t < hours.size(); ++t) {
    if (!std::isnan(flow.values[t])) continue;
    const int bin = hour_bin(hours[t]);
    flow.values[t] = mean + sum[bin] / (count[bin] + kPriorReadings);
    flow.gaps[t] = (squares[bin] + kPriorReadings * variance) / (count[bin] + kPriorReadings) + ignorance;
  }
}

// A register's two ends are each rounded, and a clock that is a minute off moves a share of the step to the
// next interval's value.
void weigh_readings(Flow& flow, const Trace& trace) {
  constexpr double kClockShare = 0.03;
  const double rounding = std::pow(resolution(trace.values), 2) / 6;
  const TimeSeries& values = flow.values;
  for (std::size_t t = 0; t < values.size(); ++t) {
    const double before = values[t] - values[t > 0 ? t - 1 : t];
    const double after = values[t] - values[t + 1 < values.size() ? t + 1 : t];
    const double own = std::isnan(trace.sigmas[t] + trace.values[t]) ? 0 : trace.sigmas[t] * trace.sigmas[t];
    flow.variances.push_back(own + rounding +
                             kClockShare * kClockShare * (before * before + after * after) / 2);
  }
}

/// Builds the flows of one device, for its active (0) and then its reactive (1) power.
struct DemandBuilder {
  const Zone& zone;
  const std::vector<Trace>& traces;
  const Network& network = zone.model.network;
  DeviceIndex index;
  const Device& device = network.devices[index];
  Demand demand{.device = index};

  [[nodiscard]] Complex nominal(int leg) const { return network.legs[device.first_leg + leg].nominal_power; }

  [[nodiscard]] double model_sigma(int leg, Complex power, int part) const {
    if (leg_size(network, device, device.first_leg + leg) == 0) return free_sigma(network, device);
    return generates(network, device, device.first_leg + leg)
               ? generation_sigma(network, device, device.first_leg + leg, power, part)
               : demand_sigma(network, power, part, nominal(leg));
  }

  void add_read(int channel, const std::vector<int>& legs, int part) {
    Flow flow{std::vector<Complex>(device.leg_count), ChannelIndex(channel), traces[channel].values};
    flow.is_active = part == 0;
    for (const int leg : legs) flow.shares[leg] = (part == 0 ? 1 : Complex(0, 1)) / double(legs.size());
    // A total beside readings of some legs gives the rest.
    const bool is_total = zone.model.channels[flow.channel].phase == Channel::kAll;
    for (const Flow& other : demand.flows) {
      if (!is_total || other.is_active != flow.is_active) continue;
      for (std::size_t t = 0; t < flow.values.size(); ++t) flow.values[t] -= other.values[t];
    }
    fill_gaps(flow, zone.hours, std::pow(demand_sigma(network, mean_of(flow.values), 0, 0), 2));
    weigh_readings(flow, traces[channel]);
    demand.flows.push_back(std::move(flow));
    (part == 0 ? demand.is_metered : demand.reads_reactive) = true;
  }

  void add_modelled(int leg) {
    Flow flow{std::vector<Complex>(device.leg_count)};
    flow.shares[leg] = 1;
    for (const double hour : zone.hours) {
      const bool has_shape = device.shape.valid() && !std::isnan(hour);
      const double factor = has_shape ? multiplier_at(zone.shapes[device.shape.value()], hour).real() : 1;
      flow.values.push_back(factor * nominal(leg).real());
      flow.variances.push_back(std::pow(model_sigma(leg, factor * nominal(leg), 0), 2));
    }
    flow.gaps.assign(zone.hours.size(), 0);
    demand.flows.push_back(std::move(flow));
  }

  /// The leg's reactive power follows its active power, at the model's power factor.
  void follow_power_factor(int leg) {
    constexpr double kMostRatio = 3;
    const Complex power = nominal(leg);
    const double ratio =
        power.real() == 0 ? 0 : std::clamp(power.imag() / power.real(), -kMostRatio, kMostRatio);
    for (Flow& flow : demand.flows) {
      if (flow.is_active) flow.shares[leg].imag(ratio * flow.shares[leg].real());
    }
  }

  void add_part(std::span<const int> channels, int part) {
    const auto find = [&](int phase) {
      const auto found = std::ranges::find_if(channels, [&](int c) {
        const Channel& channel = zone.model.channels[ChannelIndex(c)];
        return channel.quantity == (part == 0 ? Quantity::active_power : Quantity::reactive_power) &&
               channel.phase == phase && !present(traces[c].values).empty();
      });
      return found == channels.end() ? -1 : *found;
    };
    std::vector<int> unread;
    for (int leg = 0; leg < device.leg_count; ++leg) {
      if (const int channel = find(leg); channel >= 0) {
        add_read(channel, {leg}, part);
      } else {
        unread.push_back(leg);
      }
    }
    if (const int total = find(Channel::kAll); total >= 0 && !unread.empty())
      return add_read(total, unread, part);
    for (const int leg : unread) part == 0 ? add_modelled(leg) : follow_power_factor(leg);
  }
};

double binomial_deviance(double hits, double trials) {
  const double share = (hits + 0.5) / (trials + 1);
  return -2 * (hits * std::log(share) + (trials - hits) * std::log(1 - share));
}

// A meter that counts no export stands still while the sun gives more than the house uses. So does hardly
// any other: a fridge runs at noon as it does at night.
void find_export_hours(Demand& demand, const TimeSeries& hours) {
  constexpr int kDawn = 6, kDusk = 20, kFirstNoon = 10, kLastNoon = 14;
  // Four sigmas. The network shows an export, but not whose it is: it may be an unmetered neighbour's.
  constexpr double kLeastEvidence = 16;
  const TimeSeries& gaps = demand.flows.front().gaps;
  TimeSeries night, noon;
  for (std::size_t t = 0; t < hours.size(); ++t) {
    const int bin = hour_bin(hours[t]);
    if (gaps[t] > 0 || std::isnan(hours[t])) continue;
    if (bin < kDawn || bin >= kDusk) night.push_back(demand.watts[t]);
    if (bin >= kFirstNoon && bin <= kLastNoon) noon.push_back(demand.watts[t]);
  }
  const double still = 0.05 * mean_of(night);
  const auto stills = [&](const TimeSeries& watts) {
    return static_cast<double>(std::ranges::count_if(watts, [&](double w) { return w <= still; }));
  };
  const auto nights = static_cast<double>(night.size()), noons = static_cast<double>(noon.size());
  if (!(still > 0) || noons == 0 || stills(noon) / noons <= stills(night) / nights) return;

  std::array<double, kHours> count{}, excess{};
  for (std::size_t t = 0; t < hours.size(); ++t) {
    if (gaps[t] > 0) continue;
    count[hour_bin(hours[t])] += 1;
    excess[hour_bin(hours[t])] += (demand.watts[t] <= still ? 1 : 0) - stills(night) / nights;
  }
  double sum = 0, moment = 0;
  for (int bin = kDawn; bin < kDusk; ++bin) {
    const double share = count[bin] > 0 ? std::max(excess[bin] / count[bin], 0.0) : 0;
    sum += share;
    moment += share * (bin + 0.25);
  }
  const double peak = stills(noon) / noons - stills(night) / nights;
  const double evidence = binomial_deviance(stills(noon) + stills(night), noons + nights) -
                          binomial_deviance(stills(noon), noons) - binomial_deviance(stills(night), nights);
  if (evidence < kLeastEvidence) return;
  demand.export_evidence = evidence;
  demand.exports = {demand.device, moment / sum, std::clamp(sum / peak, 4.0, 13.0), mean_of(night),
                    std::max(-median(noon), 0.0)};
}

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

}  // namespace

double ExportHours::share_at(double hour) const {
  const double off = (hour_of_day(hour) - centre) / width;
  return std::abs(off) < 0.5 ? std::cos(std::numbers::pi * off) : 0;
}

double mean_of(const TimeSeries& values) {
  double sum = 0, count = 0;
  for (const double value : values) {
    if (std::isnan(value)) continue;
    sum += value;
    count += 1;
  }
  return count > 0 ? sum / count : 0;
}

Trace shifted(const Trace& trace, int shift) {
  const int count = static_cast<int>(trace.values.size());
  Trace moved{TimeSeries(count, kNaN), TimeSeries(count, kNaN)};
  for (int t = std::max(-shift, 0); t < std::min(count, count - shift); ++t) {
    moved.values[t] = trace.values[t + shift];
    moved.sigmas[t] = trace.sigmas[t + shift];
  }
  return moved;
}

Demand find_demand(const Zone& zone, DeviceIndex device, std::span<const int> channels,
                   const std::vector<Trace>& traces) {
  DemandBuilder builder{.zone = zone, .traces = traces, .index = device};
  for (const int part : {0, 1}) builder.add_part(channels, part);
  Demand demand = std::move(builder.demand);
  demand.watts.assign(zone.hours.size(), 0);
  for (const Flow& flow : demand.flows) {
    for (std::size_t t = 0; flow.is_active && t < flow.values.size(); ++t) demand.watts[t] += flow.values[t];
  }
  if (demand.is_metered && builder.device.kind == DeviceKind::load) find_export_hours(demand, zone.hours);
  return demand;
}

// The supply's voltage never rests, so a voltmeter that does is frozen. A power alone may well be steady or
// nil. The chance of a repeat is taken from the meter's other snapshots and from the other meters, and its
// root allows for repeats that come in runs.
std::vector<FrozenRun> blank_frozen_meters(const AreaModel& model, std::vector<Trace>& traces) {
  constexpr double kLeastDeviance = 30;  // One false run in a hundred series of 30,000 readings.
  Groups own;
  own.assign(model.network.devices.count(), model.readings, [&](int c) {
    const Channel& channel = model.channels[ChannelIndex(c)];
    return channel.site == Site::device ? channel.target : -1;
  });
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
  std::vector<FrozenRun> runs;
  for (const auto& [device, repeats] : meters) {
    const auto known = static_cast<double>(present(repeats).size());
    const double all = mean_of(repeats) * known;
    for (int first = 0, end = 0; first < std::ssize(repeats); first = end + 1) {
      double length = 0;
      for (end = first; end < std::ssize(repeats) && repeats[end] != 0; ++end)
        length += repeats[end] == 1 ? 1 : 0;
      const double chance = std::max(usual, (all - length + 1) / (known - length + 2));
      if (-length * std::log(chance) < kLeastDeviance) continue;
      runs.push_back({device, first, end});
      for (const int c : own[device.value()])
        std::fill(traces[c].values.begin() + first, traces[c].values.begin() + end, kNaN);
    }
  }
  return runs;
}

}  // namespace mase::inline causes
