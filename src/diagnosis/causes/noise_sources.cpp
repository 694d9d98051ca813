#include <algorithm>
#include <cmath>

#include "diagnosis/causes/hooks.hpp"
#include "diagnosis/causes/noise.hpp"
#include "estimation/leg_priors.hpp"

// Each variance here is a first guess of a shape in time. Weights::learn() finds its size.

namespace mase::inline causes {
namespace {

int shape_pool(const ZonePass& pass, const Demand& demand) {
  return 1 + pass.network().devices[demand.device].shape.value();
}

struct NoiseSources {
  const ZonePass& pass;
  ZoneFlow& flow;
  const Network& network = pass.network();
  std::vector<NoiseSource> all{};
  Pattern panels{};  ///< What a cloud takes from all unregistered generation at once.
  TimeSeries sun = TimeSeries(pass.snapshots());

  void add(const Cause& cause, int pool, Direction direction, TimeSeries variances, TimeSeries gaps = {}) {
    const double factor = noise_factor(pass.amounts, cause, pool);
    for (double& variance : variances) variance *= factor;
    all.push_back({cause, pool, std::move(direction), std::move(variances), std::move(gaps)});
  }

  [[nodiscard]] TimeSeries steady(double sigma) const { return TimeSeries(pass.snapshots(), sigma * sigma); }

  [[nodiscard]] static TimeSeries squares(const TimeSeries& values, const auto& sigma_of) {
    TimeSeries variances;
    for (const double value : values) variances.push_back(std::pow(sigma_of(value), 2));
    return variances;
  }

  void add_check(int row) {
    constexpr double kAbsent = 1e8;  // Times its variance.
    const Trace& trace = pass.traces[pass.rows[row].value()];
    if (pass.is_probe(pass.rows[row])) {
      double watts = 1000;
      for (const Part& part : pass.parts) watts = std::max(watts, part.watts);
      all.push_back({.direction = {{row, 1}}, .variances = steady(10 * watts), .is_learnt = false});
      return;
    }
    TimeSeries variances = squares(trace.sigmas, std::identity()), gaps(variances.size());
    const double usual = mean_of(variances) > 0 ? mean_of(variances) : 1;
    for (std::size_t t = 0; t < variances.size(); ++t) {
      if (!std::isnan(variances[t] + trace.values[t])) continue;
      variances[t] = usual;
      gaps[t] = kAbsent * usual;
    }
    add({Fault::reading_noise, pass.rows[row].value()}, reading_pool(pass, pass.channel_of(row)), {{row, 1}},
        std::move(variances), std::move(gaps));
  }

  void add_mode(const SupplyMode& mode) {
    constexpr double kFree = 0.05, kUnbalance = 5e-4;
    add({Fault::unbalance_noise}, 0, flow.direction_of(mode), steady(kUnbalance));
    if (!mode.is_free) return;
    all.back().variances = steady(kFree);
    all.back().is_learnt = false;
  }

  void add_flows(const Demand& demand) {
    const int device = demand.device.value();
    const double factor = pass.factor_of(demand.device);
    for (int f = 0; f < std::ssize(demand.flows); ++f) {
      const Flow& own = demand.flows[f];
      const Direction direction = flow.direction_of(scaled(pass.pattern_of(demand, own.shares), factor));
      if (own.channel.valid()) {
        add({Fault::metering_noise, device, f}, metering_pool(pass, demand), direction, own.variances,
            own.gaps);
      } else {
        add({Fault::demand_noise, device, f}, shape_pool(pass, demand), direction, own.variances);
      }
      const TimeSeries uneven =
          squares(own.values, [&](double watts) { return kSplitScale * spread(factor * watts); });
      for (int leg = 0; leg < std::ssize(own.shares); ++leg) {
        const Pattern pattern = pass.split_pattern(demand, own, leg);
        if (!pattern.empty())
          add({Fault::split_noise, device}, size_class(demand), flow.direction_of(pattern), uneven);
      }
    }
  }

  [[nodiscard]] double spread(double watts) const { return demand_sigma(network, watts, 0, 0); }

  /// A voltage of an instant follows the power of that instant, which no meter of mean powers sees.
  void add_instants(const Demand& demand) {
    const Pattern legs = pass.even_pattern(demand, kHookPower);
    const TimeSeries variances = squares(demand.watts, [&](double watts) { return 0.5 * spread(watts); });
    for (const PortShare& leg : legs) {
      const Direction direction =
          flow.direction_of(Pattern{{leg.port, leg.share * std::sqrt(double(legs.size()))}});
      add({Fault::instant_noise, demand.device.value()}, reactive_pool(pass, demand),
          flow.without_powers(direction), variances);
    }
  }

  void add_demand(const Demand& demand) {
    const int device = demand.device.value();
    add_flows(demand);
    if (pass.zone.samples_voltages) add_instants(demand);
    if (!demand.reads_reactive) {
      const Pattern legs = pass.even_pattern(demand, {0, 1});
      const TimeSeries vars =
          squares(demand.watts, [&](double watts) { return kReactiveScale * spread(watts); });
      for (const PortShare& leg : legs) {
        add({Fault::reactive_noise, device}, reactive_pool(pass, demand),
            flow.direction_of(Pattern{{leg.port, leg.share * std::sqrt(double(legs.size()))}}), vars);
      }
    }
    const double peak = pass.amounts[{Fault::generation, device}];
    if (peak == 0 || !demand.exports) return;
    std::ranges::copy(pass.even_pattern(demand, kClouds * peak), std::back_inserter(panels));
    for (int t = 0; t < pass.snapshots(); ++t)
      sun[t] = std::max(sun[t], demand.exports->share_at(pass.zone.hours[t]));
    add({Fault::export_noise, device}, 0, flow.direction_of(pass.even_pattern(demand, 1)),
        squares(pass.zone.hours,
                [&](double hour) { return kClouds * peak * std::sqrt(demand.exports->share_at(hour)); }));
  }

  /// What no other source covers: the whole of a part by class of hours, and each of its phases.
  void add_unaccounted(const Part& part) {
    const double sigma = 0.003 * part.watts + 10;
    const std::vector<int> classes = hour_classes(pass);
    const int count = std::ranges::max(classes) + 1;
    const Direction whole = flow.direction_of(part.spread);
    for (int c = 0; c < count; ++c) {
      TimeSeries variances = steady(sigma);
      for (int t = 0; t < pass.snapshots(); ++t) variances[t] *= classes[t] == c ? 1 : 0;
      add({Fault::unaccounted_noise, part.head.value(), c}, 0, whole, std::move(variances));
    }
    add({Fault::unaccounted_noise, part.head.value(), count}, 1,
        flow.direction_of(scaled(part.spread, {0, 1})), steady(sigma));
    for (const Pattern& phase : part.by_phases) {
      add({Fault::unaccounted_noise, part.head.value(), count + 1}, 2, flow.direction_of(phase),
          steady(sigma));
      add({Fault::unaccounted_noise, part.head.value(), count + 2}, 3,
          flow.direction_of(scaled(phase, {0, 1})), steady(sigma));
    }
  }
};

}  // namespace

int reading_pool(const ZonePass& pass, const Channel& channel) {
  const bool is_level = channel.site == Site::device && pass.stand_in(channel.device()) != nullptr;
  return is_level ? -1 : 2 * static_cast<int>(channel.quantity) + (channel.site == Site::device ? 1 : 0);
}

int metering_pool(const ZonePass& pass, const Demand& demand) {
  return pass.stand_in(demand.device) != nullptr ? 2 : size_class(demand);
}

int reactive_pool(const ZonePass& pass, const Demand& demand) {
  return demand.is_metered ? -1 - size_class(demand) : shape_pool(pass, demand);
}

double noise_factor(const Explanation& amounts, const Cause& cause, int pool) {
  return std::exp(amounts[cause] + amounts[{Fault::pooled, static_cast<int>(cause.fault), pool}]);
}

std::vector<int> hour_classes(const ZonePass& pass) {
  const TimeSeries& hours = pass.zone.hours;
  constexpr std::size_t kLeastSnapshots = 48;
  std::vector<int> classes(hours.size());
  if (hours.size() < kLeastSnapshots || !(hours.back() - hours.front() >= 20)) return classes;
  // Night, morning, the hours around noon, evening. Each class costs an inverse, so a large zone has only the
  // dark and the light.
  for (std::size_t t = 0; t < hours.size(); ++t) {
    const double hour = hour_of_day(hours[t]);
    const int fine = hour < 6 || hour >= 23 ? 0 : hour < 9.5 ? 1 : hour < 16 ? 2 : 3;
    classes[t] = pass.is_large() ? int(hour >= 7 && hour < 18) : fine;
  }
  return classes;
}

std::vector<NoiseSource> noise_sources(const ZonePass& pass, ZoneFlow& flow) {
  NoiseSources sources{pass, flow};
  for (int row = 0; row < std::ssize(pass.rows); ++row) sources.add_check(row);
  for (const SupplyMode& mode : pass.modes) sources.add_mode(mode);
  for (const Demand& demand : pass.demands) sources.add_demand(demand);
  if (!sources.panels.empty())
    sources.add({Fault::cloud_noise}, 0, flow.direction_of(sources.panels), sources.sun);
  for (const Part& part : pass.parts) sources.add_unaccounted(part);
  for (const auto& [cause, watts] : pass.amounts.entries()) {
    // In a short series its size is the question, and its noise could not be learnt.
    if (cause.fault != Fault::hook || pass.snapshots() < 12) continue;
    sources.add(of_hook(Fault::hook_noise, cause), 0, flow.direction_of(hook_pattern(pass.network(), cause)),
                sources.steady(0.5 * sources.spread(watts)));
    sources.add(of_hook(Fault::hook_vars_noise, cause), 0,
                flow.direction_of(hook_pattern(pass.network(), cause, {0, 1})),
                sources.steady(kReactiveScale * sources.spread(watts)));
  }
  return std::move(sources.all);
}

}  // namespace mase::inline causes
