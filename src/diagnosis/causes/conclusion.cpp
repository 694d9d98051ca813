#include "diagnosis/causes/conclusion.hpp"

#include <algorithm>
#include <cmath>

#include "estimation/leg_priors.hpp"

namespace mase::inline causes {
namespace {

struct Conclusion : LastPass {
  ZoneResult& result;

  /// What the other readings and its own say that a check should read.
  [[nodiscard]] TimeSeries fitted(int row) const {
    TimeSeries values = weights.estimate(row);
    for (int t = 0; t < pass.snapshots(); ++t)
      values[t] =
          flow.is_usable(t) ? flow.predictions()(row, t) + flow.mismatches()(row, t) - values[t] : kNaN;
    return values;
  }

  /// Part of a gain's uncertainty is only the mean of its meter's own noise, which leaves the voltage no less
  /// known.
  [[nodiscard]] double without_own_noise(int row, double sigma) const {
    const double volts = mean_of(pass.traces[pass.rows[row].value()].values);
    const double own = mean_of(sources[row].variances) / (volts * volts * pass.snapshots());
    return std::sqrt(std::max(sigma * sigma - own, 0.25 * sigma * sigma));
  }

  void add_checks() const {
    const std::map<Cause, double>& sigmas = step.sigmas();
    for (int row = 0; row < std::ssize(pass.rows); ++row) {
      const ChannelIndex c = pass.rows[row];
      ChannelFit& fit = result.channels[c.value()];
      const NoiseSource& noise = sources[row];
      fit.factor = pass.factor_of(c);
      fit.sigma_scale = std::sqrt(noise_factor(pass.amounts, noise.cause, noise.pool));
      if (const auto gain = sigmas.find({Fault::voltmeter_gain, c.value()}); gain != sigmas.end())
        fit.gain_sigma = without_own_noise(row, gain->second);
      const Channel& channel = pass.channel_of(row);
      if (channel.quantity != Quantity::voltage || channel.site != Site::device || channel.phase < 0)
        continue;
      const TimeSeries estimate = fitted(row);
      const TimeSeries& read = pass.traces[c.value()].values;
      // Left out, a reading would be off by (W r) / W.
      TimeSeries misses(pass.snapshots(), kNaN);
      for (int k = 0; k < std::ssize(weights.classes()); ++k) {
        for (const int t : weights.classes()[k]) {
          if (!std::isnan(read[t]))
            misses[t] = std::pow(weights.projections()(t, row) / weights.weighed(k)(row, row), 2);
        }
      }
      const double present =
          double(std::ranges::count_if(read, [](double v) { return !std::isnan(v); })) / double(read.size());
      result.voltages.push_back({c,
                                 {read.begin(), read.end()},
                                 {estimate.begin(), estimate.end()},
                                 mean_of(misses) * present * present,
                                 std::exp(pass.amounts[noise.cause])});
    }
  }

  /// The estimator takes an even split and the model's power factor, so what lasts of their errors counts
  /// too.
  void add_leg_scales(const Demand& demand, const Flow& own, ChannelFit& fit) const {
    const int device = demand.device.value();
    const double watts = std::abs(mean_of(own.values));
    const double size = watts / demand_sigma(pass.network(), watts, 0, 0);
    const auto scale = [&](Fault noise, int pool, double guess, double lasting) {
      return std::hypot(guess * std::sqrt(noise_factor(pass.amounts, {noise, device}, pool)), lasting * size);
    };
    const auto legs = std::ranges::count_if(own.shares, [](Complex share) { return share != 0.0; });
    if (legs > 1)
      fit.split_scale =
          scale(Fault::split_noise, size_class(demand), kSplitScale, prior_of(Fault::split).sigma);
    if (demand.reads_reactive) return;
    const double ratio =
        std::hypot(pass.amounts[{Fault::power_factor, device}], 0.5 * prior_of(Fault::power_factor).sigma);
    fit.reactive_scale = scale(Fault::reactive_noise, reactive_pool(pass, demand), kReactiveScale, ratio) /
                         std::sqrt(double(legs));
  }

  void add_devices() const {
    for (const Demand& demand : pass.demands) {
      for (const int c : pass.device_channels[demand.device.value()])
        result.channels[c].shift = static_cast<int>(pass.amounts[{Fault::clock, demand.device.value()}]);
      for (int f = 0; f < std::ssize(demand.flows); ++f) {
        const Flow& own = demand.flows[f];
        if (!own.channel.valid()) continue;
        ChannelFit& fit = result.channels[own.channel.value()];
        const double factor = noise_factor(pass.amounts, {Fault::metering_noise, demand.device.value(), f},
                                           metering_pool(pass, demand));
        TimeSeries added = own.variances;
        for (int t = 0; t < pass.snapshots(); ++t)
          added[t] -= std::pow(pass.traces[own.channel.value()].sigmas[t], 2);
        fit.factor = pass.factor_of(demand.device);
        fit.sigma_scale = std::sqrt(factor);
        if (own.is_active) add_leg_scales(demand, own, fit);
        fit.added_sigma = std::abs(fit.factor) * std::sqrt(factor * std::max(mean_of(added), 0.0));
      }
      if (demand.exports) result.exports.push_back(*demand.exports);
    }
  }

  /// The estimator has no unknown for power that is unaccounted for, so that is noise to the meters that see
  /// it. Nor has it one for the powers of an instant, which are noise to the voltmeters.
  void add_unaccounted() const {
    std::vector<double> variances(pass.rows.size()), instants(variances);
    const auto add = [&](std::vector<double>& sums, const Direction& direction, double variance) {
      const std::vector<double> seen = combined(flow.directions(), direction);
      for (std::size_t row = 0; row < seen.size(); ++row) sums[row] += variance * seen[row] * seen[row];
    };
    for (const NoiseSource& source : sources) {
      const Fault fault = source.cause.fault;
      if (fault == Fault::unaccounted_noise || fault == Fault::instant_noise)
        add(fault == Fault::instant_noise ? instants : variances, source.direction,
            mean_of(source.variances));
    }
    for (const Unknown& unknown : unknowns) {
      if (unknown.cause.fault != Fault::profile) continue;
      const Term& term = unknown.terms.front();
      add(variances, term.direction,
          std::pow(pass.amounts[unknown.cause], 2) * dot(term.series, term.series) / pass.snapshots());
    }
    for (int row = 0; row < std::ssize(pass.rows); ++row) {
      const bool is_voltage = pass.channel_of(row).quantity == Quantity::voltage;
      result.channels[pass.rows[row].value()].added_sigma =
          std::sqrt(is_voltage ? instants[row] : variances[row]);
    }
  }

  void add_supply() const {
    for (const ChannelIndex probe : pass.zone.probes) {
      const int row = pass.row_of[probe.value()];
      Trace& drawn = result.drawn.emplace_back(Trace{fitted(row), TimeSeries(pass.snapshots(), kNaN)});
      for (int k = 0; k < std::ssize(weights.classes()); ++k) {
        for (const int t : weights.classes()[k]) {
          const double own = weights.usual_variance(row, t);
          drawn.sigmas[t] = std::sqrt(std::max(own * (1 - own * weights.weighed(k)(row, row)), 1.0));
        }
      }
    }
    if (pass.modes.empty() || !pass.modes.front().is_free) return;
    for (int t = 0; t < pass.snapshots(); ++t)
      result.level.push_back(flow.is_usable(t) ? std::exp(memory.moves.front()[t]) : kNaN);
  }

  void add_reach() const {
    double weight = 0;
    result.smallest_thefts.assign(pass.network().devices.size(), kNaN);
    for (int u = 0; u < std::ssize(unknowns); ++u) {
      const Unknown& unknown = unknowns[u];
      if (unknown.cause.fault == Fault::voltmeter_gain)
        weight += std::pow(prior_sigma(pass.amounts, unknown), -2);
      if (unknown.cause.fault != Fault::bypass) continue;
      double watts = 0;
      for (const Draw& draw : unknown.draws) {
        for (const PortShare& leg : draw.pattern) watts += leg.share.real() * mean_of(draw.series);
      }
      result.smallest_thefts[unknown.cause.target] =
          watts > 0 ? watts / std::sqrt(scoring.screened_weight(u)) : kInfinity;
    }
    result.level_sigma = 1 / std::sqrt(weight);
  }
};

}  // namespace

void conclude_zone(const LastPass& last, ZoneResult& result) {
  const Conclusion conclusion{last, result};
  conclusion.add_checks();
  conclusion.add_devices();
  conclusion.add_unaccounted();
  conclusion.add_supply();
  conclusion.add_reach();
}

}  // namespace mase::inline causes
