#include <algorithm>
#include <cmath>
#include <set>

#include "diagnosis/causes/candidates.hpp"

namespace mase::inline causes {
namespace {

void add_gains(const ZonePass& pass, const ZoneFlow& flow, int row, std::vector<Unknown>& unknowns) {
  // A voltmeter that is off by tens of percent is no voltmeter; a current transformer may be reversed.
  constexpr double kVoltmeterFault = 0.05;
  constexpr double kMostGain =
      0.05;  // More is a fault. Until the noise is known, a gain would take any misfit.
  const Channel& channel = pass.channel_of(row);
  const int c = pass.rows[row].value();
  if (pass.is_probe(pass.rows[row])) return;
  const auto term = [&](double factor) {
    TimeSeries values(pass.snapshots());
    for (int t = 0; t < pass.snapshots(); ++t)
      values[t] = flow.is_usable(t) ? flow.predictions()(row, t) : kNaN;
    const double mean = mean_of(values);
    for (double& value : values)
      value = channel.quantity == Quantity::voltage || std::isnan(value) ? mean : value;
    return std::vector<Term>{{{{row, factor}}, std::move(values)}};
  };
  const bool is_voltmeter = channel.quantity == Quantity::voltage;
  const StandIn* lower = channel.site == Site::device ? pass.stand_in(channel.device()) : nullptr;
  unknowns.push_back(
      {.cause = {is_voltmeter ? Fault::voltmeter_gain : Fault::flow_gain, c},
       .terms = term(1),
       .unit = lower != nullptr ? lower->gain_sigma / prior_of(Fault::voltmeter_gain).sigma : 1,
       .pool = lower != nullptr ? 1 : 0,
       .least = -kMostGain,
       .most = kMostGain});
  if (lower == nullptr) {
    unknowns.push_back({.cause = {Fault::meter_fault, c},
                        .form = Unknown::Form::sparse,
                        .terms = term(1 / (1 + pass.amounts[{Fault::meter_fault, c}])),
                        .unit = is_voltmeter ? kVoltmeterFault : 1});
  } else if (!std::isnan(lower->tap)) {
    unknowns.push_back({.cause = {Fault::feeding_tap, c},
                        .form = Unknown::Form::stepped,
                        .terms = term(-1 / lower->tap),
                        .step = lower->tap_step});
  }
}

/// What a series gains when it is read so much later; nothing where either value is missing.
TimeSeries change_by_shift(const TimeSeries& values, const TimeSeries& gaps, int shift) {
  TimeSeries change(values.size());
  for (int t = std::max(-shift, 0); t < std::ssize(values) - std::max(shift, 0); ++t) {
    const bool is_missing =
        std::isnan(values[t + shift] + values[t]) || (!gaps.empty() && gaps[t] + gaps[t + shift] > 0);
    change[t] = is_missing ? 0 : values[t + shift] - values[t];
  }
  return change;
}

/// A clock is off by an interval or two, or by the hour of summer time.
std::set<int> likely_shifts(const TimeSeries& hours) {
  constexpr std::size_t kLeastSnapshots = 12;
  if (hours.size() < kLeastSnapshots || !(hours[1] > hours[0])) return {};
  const int hour = static_cast<int>(std::lround(1 / (hours[1] - hours[0])));
  return {0, -1, 1, -2, 2, -hour, hour};
}

void add_clocks(const ZonePass& pass, ZoneFlow& flow, const Demand& demand, std::vector<Unknown>& unknowns) {
  if (!demand.is_metered || pass.stand_in(demand.device) != nullptr) return;
  const Cause cause{Fault::clock, demand.device.value()};
  for (const int shift : likely_shifts(pass.zone.hours)) {
    const int further = shift - static_cast<int>(pass.amounts[cause]);
    if (further == 0) continue;
    Unknown unknown{.cause = cause, .form = Unknown::Form::choice, .value = double(shift)};
    for (const Flow& own : demand.flows) {
      if (!own.channel.valid()) continue;
      unknown.terms.push_back(
          {flow.direction_of(scaled(pass.pattern_of(demand, own.shares), pass.factor_of(demand.device))),
           change_by_shift(own.values, own.gaps, further)});
    }
    for (const int c : pass.device_channels[demand.device.value()]) {
      if (pass.row_of[c] >= 0)
        unknown.terms.push_back(
            {{{pass.row_of[c], -1}}, change_by_shift(pass.traces[c].values, {}, further)});
    }
    unknowns.push_back(std::move(unknown));
  }
}

}  // namespace

void add_meter_causes(const ZonePass& pass, ZoneFlow& flow, std::vector<Unknown>& unknowns) {
  for (Unknown& unknown : unknowns) {
    for (Draw& draw : unknown.draws) unknown.terms.push_back({flow.direction_of(draw.pattern), draw.series});
  }
  for (int row = 0; row < std::ssize(pass.rows); ++row) add_gains(pass, flow, row, unknowns);
  for (const Demand& demand : pass.demands) add_clocks(pass, flow, demand, unknowns);
  for (int m = 0; m < std::ssize(pass.modes); ++m) {
    if (pass.modes[m].is_free) continue;
    unknowns.push_back({.cause = {Fault::unbalance, 0, m},
                        .terms = {{flow.without_powers(flow.direction_of(pass.modes[m])),
                                   TimeSeries(pass.snapshots(), 1)}}});
  }
}

}  // namespace mase::inline causes
