#include <algorithm>
#include <cmath>

#include "diagnosis/causes/candidates.hpp"
#include "diagnosis/causes/joint_step.hpp"
#include "diagnosis/causes/onsets.hpp"
#include "estimation/leg_priors.hpp"

namespace mase::inline causes {
namespace {

/// From coarse to fine: what is allowed from which pass on. Until the noise is known, any misfit would pass
/// for a cause; until the records are mended, for a theft.
struct Stage {
  bool learns_noise = true;
  bool learns_widths = true;
  bool (*is_allowed)(Fault) = [](Fault) { return true; };

  static Stage of(int pass, bool is_warm) {
    const auto none = [](Fault) { return false; };
    const auto coarse = [](Fault fault) {
      return fault <= Fault::status || fault == Fault::generation || fault == Fault::meter_scale;
    };
    if (is_warm) return pass == 0 ? Stage{false, false, none} : Stage{};
    if (pass < 3) return {pass > 0, false, pass < 2 ? +none : +coarse};
    return pass < 4 ? Stage{true, false, coarse} : Stage{};
  }
};

/// Reads the last pass into the zone's result.
struct Conclusion {
  const ZonePass& pass;
  const ZoneFlow& flow;
  std::span<const NoiseSource> sources;
  const Weights& weights;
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

  void add_checks(const std::map<Cause, double>& sigmas) const {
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
  /// it.
  void add_unaccounted(std::span<const Unknown> unknowns) const {
    std::vector<double> variances(pass.rows.size());
    const auto add = [&](const Direction& direction, double variance) {
      const std::vector<double> seen = combined(flow.directions(), direction);
      for (std::size_t row = 0; row < seen.size(); ++row) variances[row] += variance * seen[row] * seen[row];
    };
    for (const NoiseSource& source : sources) {
      if (source.cause.fault == Fault::unaccounted_noise) add(source.direction, mean_of(source.variances));
    }
    for (const Unknown& unknown : unknowns) {
      if (unknown.cause.fault != Fault::profile) continue;
      const Term& term = unknown.terms.front();
      add(term.direction,
          std::pow(pass.amounts[unknown.cause], 2) * dot(term.series, term.series) / pass.snapshots());
    }
    for (int row = 0; row < std::ssize(pass.rows); ++row) {
      if (pass.channel_of(row).quantity != Quantity::voltage)
        result.channels[pass.rows[row].value()].added_sigma = std::sqrt(variances[row]);
    }
  }

  void add_supply(const FlowMemory& memory) const {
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

  void add_reach(std::span<const Unknown> unknowns, const Scoring& scoring) const {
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

class ZoneSearch {
 public:
  explicit ZoneSearch(const Zone& zone)
      : zone_(&zone), tree_(zone.model.network), traces_(zone.traces), amounts_(zone.start) {
    result_.frozen = blank_frozen_meters(zone.model, traces_);
    result_.channels.resize(zone.model.channels.size());
  }

  ZoneResult run() {
    while (!take_pass()) ++result_.passes;
    return std::move(result_);
  }

 private:
  /// The hooks of one part stand in for each other.
  [[nodiscard]] Cause family_of(const Cause& cause) const {
    if (cause.fault != Fault::hook) return cause;
    return {Fault::hook, tree_.part(zone_->model.network.nodes[NodeIndex(cause.target)].bus).value()};
  }

  /// A cause that comes and goes is too close to call, and the record stands.
  void bar_undecided(const Explanation& amounts, std::vector<Unknown>& unknowns) const {
    for (Unknown& unknown : unknowns) {
      const auto changes = changes_.find(family_of(unknown.cause));
      const int most = unknown.form == Unknown::Form::choice || unknown.cause.fault == Fault::hook ? 2 : 4;
      unknown.is_barred = changes != changes_.end() && changes->second >= most && amounts[unknown.cause] == 0;
    }
  }

  /// Returns whether it was the last.
  bool take_pass() {
    constexpr int kMostPasses = 20;
    const Explanation before = amounts_;
    const ZonePass pass(*zone_, tree_, traces_, before);
    std::vector<Unknown> unknowns = power_causes(pass);
    ZoneFlow flow(pass, unknowns, memory_);
    if (!flow.is_mostly_usable()) {
      result_.failure = "its load flow fails, or its switches move, in most snapshots";
      return true;
    }
    const Stage stage = Stage::of(result_.passes, !zone_->start.empty());
    const bool tries_transfers =
        zone_->may_transfer && stage.is_allowed(Fault::transfer) && !stage.learns_widths;
    if (tries_transfers) add_transfers(pass, flow, memory_, unknowns);
    add_meter_causes(pass, flow, unknowns);
    add_record_causes(pass, flow, unknowns);
    add_phase_causes(pass, flow, unknowns);
    // The bypasses stay in any case, since they measure the dispersion.
    std::erase_if(unknowns, [&](const Unknown& unknown) {
      return unknown.form != Unknown::Form::everywhere && before[unknown.cause] == 0 &&
             !stage.is_allowed(unknown.cause.fault) && unknown.cause.fault != Fault::bypass;
    });
    bar_undecided(before, unknowns);
    const std::vector<NoiseSource> sources = noise_sources(pass, flow);
    const Weights weights(pass, flow, sources);
    for (int m = 0; m < std::ssize(pass.modes); ++m) {
      if (pass.modes[m].is_free)
        add_multiple(memory_.moves[m], 1, weights.estimate(int(pass.rows.size()) + m));
    }
    const bool has_moved =
        stage.is_allowed(Fault::bypass) && date_bypasses(pass, flow, weights, unknowns, amounts_);
    const Scoring scoring(pass, flow, weights, unknowns);
    const JointStep step(pass, unknowns, scoring, stage.is_allowed);
    const std::vector<Cause> changed = step.apply(amounts_);
    const bool has_changed = !changed.empty() || has_moved;
    for (const Cause& cause : changed) changes_[family_of(cause)] += stage.learns_widths ? 1 : 0;
    if (stage.learns_noise) weights.learn(amounts_);
    if (stage.learns_widths) step.learn_widths(amounts_);

    // The step's fall has about as many degrees of freedom as there are checks.
    const bool is_calm =
        stage.learns_widths && !has_changed && step.fall() < 10 + 0.2 * double(pass.rows.size());
    const bool has_transfer = std::ranges::count(changed, Fault::transfer, &Cause::fault) > 0;
    if (!is_calm && !has_transfer && result_.passes < kMostPasses) return false;

    result_.has_settled = is_calm;
    result_.amounts = amounts_.entries();
    result_.picks = step.picks();
    for (Pick& pick : result_.picks) pick.amount = amounts_[pick.cause];
    for (const auto& [cause, sigma] : step.sigmas()) result_.sigmas.push_back({cause, sigma});
    const Conclusion conclusion{pass, flow, sources, weights, result_};
    conclusion.add_checks(step.sigmas());
    conclusion.add_devices();
    conclusion.add_unaccounted(unknowns);
    conclusion.add_supply(memory_);
    conclusion.add_reach(unknowns, scoring);
    return true;
  }

  const Zone* zone_;
  BusTree tree_;
  std::vector<Trace> traces_;
  Explanation amounts_;
  FlowMemory memory_;
  std::map<Cause, int> changes_;
  ZoneResult result_;
};

}  // namespace

ZoneResult diagnose_zone(const Zone& zone) {
  return ZoneSearch(zone).run();
}

}  // namespace mase::inline causes
