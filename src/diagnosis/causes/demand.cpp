#include "diagnosis/causes/demand.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "diagnosis/causes/exports.hpp"
#include "estimation/leg_priors.hpp"

namespace mase::inline causes {
namespace {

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
  std::array<double, kHoursPerDay> count{}, sum{}, squares{};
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

}  // namespace

double mean_of(const TimeSeries& values) {
  double sum = 0, count = 0;
  for (const double value : values) {
    if (std::isnan(value)) continue;
    sum += value;
    count += 1;
  }
  return count > 0 ? sum / count : 0;
}

std::vector<double> hourly_means(const TimeSeries& values, const TimeSeries& hours) {
  if (std::isnan(hours.front())) return {};
  std::vector<TimeSeries> bins(kHoursPerDay);
  for (std::size_t t = 0; t < hours.size(); ++t) bins[hour_bin(hours[t])].push_back(values[t]);
  std::vector<double> means;
  for (const TimeSeries& bin : bins) means.push_back(bin.empty() ? kNaN : mean_of(bin));
  return means;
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
  if (builder.device.kind == DeviceKind::load) demand.exports = find_export_hours(demand, zone.hours);
  return demand;
}

}  // namespace mase::inline causes
