#include "diagnosis/bad_data/suspect_set.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "estimation/residuals.hpp"

namespace mase::inline bad_data {
namespace {

/// Changes the leg's assumed power so that its pseudo-measurement has this value.
void set_pseudo(AreaState& area, int row, double value) {
  Observations& observations = area.observations();
  const LegIndex leg = leg_of(area.model(), row);
  Complex power = observations.assumed_power(leg);
  double& part = as_reals(&power)[row - Observations::leg_row(area.model(), leg)];

  // Where the active power is read, the row is the assumed reactive power times a factor.
  const double present = observations.rows()[row].value;
  part = present != 0 ? part * value / present : value;
  observations.set_assumed_power(leg, power);
}

}  // namespace

SuspectSet::SuspectSet(Estimator& estimator, const SolveOptions& options)
    : estimator_(&estimator),
      areas_(estimator.areas()),
      options_(options),
      cases_(areas_.size()),
      assumed_(areas_.size()) {
  for (int a = 0; a < area_count(); ++a) {
    assumed_[a].resize(area(a).model().network.legs.size());
    for (const LegIndex leg : assumed_[a].indices())
      assumed_[a][leg] = area(a).observations().assumed_power(leg);
  }
}

std::vector<int> SuspectSet::gross_rows(int a) const {
  std::vector<int> rows;
  for (const auto& [row, entry] : cases_[a]) {
    if (entry.finding.cause == BadDataCause::gross) rows.push_back(row);
  }
  return rows;
}

bool SuspectSet::any_open() const {
  return communicator().any(!std::ranges::all_of(cases_, &Cases::empty));
}

void SuspectSet::touch(int a, int row) {
  const AreaModel& model = area(a).model();
  if (row >= model.readings) return;
  const Channel& channel = model.channels[ChannelIndex(row)];
  flows_changed_ = flows_changed_ || !is_voltage(channel.quantity) || model.level == Level::substation;
}

SuspectSet::Case& SuspectSet::open(int a, int row, BadDataCause cause, int round) {
  const auto [place, is_new] = cases_[a].try_emplace(row);
  if (!is_new) return place->second;
  const Observations& observations = area(a).observations();
  place->second.finding = {
      .area = estimator_->first_area() + a,
      .row = row,
      .cause = cause,
      .round = round,
      .original = row < area(a).model().readings
                      ? observations.samples()[row]
                      : Sample{observations.rows()[row].value, 1 / observations.rows()[row].weight},
      .name = row_name(area(a), row)};
  return place->second;
}

BadRow& SuspectSet::exclude(int a, int row, BadDataCause cause, int round) {
  Case& entry = open(a, row, cause, round);
  entry.excluded = true;
  if (row < area(a).model().readings) area(a).observations().set_sample(row, entry.finding.original);
  area(a).observations().set_excluded(row, true);
  touch(a, row);
  return entry.finding;
}

BadRow& SuspectSet::replace(int a, int row, Sample stand_in, BadDataCause cause, int round) {
  Case& entry = open(a, row, cause, round);
  entry.excluded = false;
  area(a).observations().set_excluded(row, false);
  if (row < area(a).model().readings) {
    area(a).observations().set_sample(row, stand_in);
  } else {
    set_pseudo(area(a), row, stand_in.value);
  }
  return entry.finding;
}

void SuspectSet::release(int a, int row) {
  const Case& entry = cases_[a].at(row);
  area(a).observations().set_excluded(row, false);
  if (row < area(a).model().readings) {
    area(a).observations().set_sample(row, entry.finding.original);
  } else if (!entry.excluded) {
    set_pseudo(area(a), row, entry.finding.original.value);
  }
  touch(a, row);
  cases_[a].erase(row);
}

bool SuspectSet::assumptions_changed() const {
  for (int a = 0; a < area_count(); ++a) {
    const Observations& observations = area(a).observations();
    if (observations.unread_legs() == 0) continue;
    for (const LegIndex leg : assumed_[a].indices()) {
      if (observations.assumed_power(leg) != assumed_[a][leg]) return true;
    }
  }
  return false;
}

void SuspectSet::restore_assumptions() {
  for (int a = 0; a < area_count(); ++a) {
    for (const LegIndex leg : assumed_[a].indices())
      area(a).observations().set_assumed_power(leg, assumed_[a][leg]);
  }
}

void SuspectSet::solve(SolveOptions::Start start, bool start_only) {
  SolveOptions options = options_;
  options.needs_optimum = true;
  options.start = start;
  options.start_only = start_only;
  outcome_ = estimator_->solve(options);
  if (first_iterations_ == 0) first_iterations_ = outcome_.iterations;
  flows_changed_ = false;
}

void SuspectSet::solve_afresh() {
  restore_assumptions();
  solve(SolveOptions::Start::cold);
}

void SuspectSet::try_other_starts() {
  constexpr std::array<AreaState::Start, 4> kDirections{{{0.6, 0.04}, {0.3, -0.04}, {0, 0.2}, {0.15, -0.2}}};
  constexpr double kSixth = 60 * kRadiansPerDegree;
  constexpr std::array<AreaState::Start, 5> kTurns{
      {{1, kSixth}, {1, -kSixth}, {1, 2 * kSixth}, {1, -2 * kSixth}, {1, 3 * kSixth}}};
  bool has_ammeters = false;
  bool is_ambiguous = false;
  bool has_failed_infeed = false;
  for (int a = 0; a < area_count(); ++a) {
    const Outcome& outcome = area(a).estimate().outcome;
    const Totals& counts = area(a).observations().counts();
    const bool is_joined = area(a).sources().joined_infeeds() > 0;
    const bool fits =
        has_converged(area(a)) && outcome.objective <= static_cast<double>(outcome.degrees_of_freedom);
    has_ammeters = has_ammeters || counts.ammeters > 0;
    is_ambiguous = is_ambiguous || is_joined || (counts.generating > 0 && !fits);
    has_failed_infeed = has_failed_infeed || (is_joined && !has_converged(area(a)));
  }
  std::vector<AreaState::Start> starts;
  if (communicator().any(has_ammeters) && communicator().any(is_ambiguous))
    starts.assign(kDirections.begin(), kDirections.end());
  if (communicator().any(has_failed_infeed)) starts.insert(starts.end(), kTurns.begin(), kTurns.end());
  if (!starts.empty()) keep_best_start(starts);
}

// All areas of an island have its outcome, so they choose alike.
void SuspectSet::keep_best_start(std::span<const AreaState::Start> others) {
  const auto misfit_of = [&](int a) {
    const Outcome& outcome = area(a).estimate().outcome;
    return std::pair(outcome.status == Status::not_converged,
                     std::isnan(outcome.objective) ? kInfinity : outcome.objective);
  };
  std::vector<std::pair<std::pair<bool, double>, int>> best(area_count());
  for (int a = 0; a < area_count(); ++a) best[a] = {misfit_of(a), -1};
  for (int k = 0; k < std::ssize(others); ++k) {
    for (int a = 0; a < area_count(); ++a) area(a).start_from(others[k]);
    solve_afresh();
    for (int a = 0; a < area_count(); ++a) best[a] = std::min(best[a], {misfit_of(a), k});
  }
  for (int a = 0; a < area_count(); ++a)
    area(a).start_from(best[a].second < 0 ? AreaState::Start() : others[best[a].second]);
  solve_afresh();
}

// Pseudo-measurements that were scaled to a bad flow carry its error, and must be scaled again without it.
bool SuspectSet::must_scale_again() const {
  return communicator().any(flows_changed_) && communicator().any(assumptions_changed());
}

void SuspectSet::solve_briefly() {
  constexpr int kColdIterations = 5;  // The first solve may have been warm.
  const int most = options_.most_iterations;
  options_.most_iterations = std::min(most, std::max(first_iterations_, kColdIterations));
  must_scale_again() ? solve_afresh() : solve(SolveOptions::Start::present);
  options_.most_iterations = most;
  flows_changed_ = outcome_.status == Status::not_converged;
}

void SuspectSet::reestimate() {
  const bool had_converged = outcome_.status != Status::not_converged;
  if (must_scale_again()) {
    solve_afresh();
  } else {
    solve(SolveOptions::Start::present);
    if (had_converged && outcome_.status == Status::not_converged) solve(SolveOptions::Start::cold);
  }
  estimator_->compute_statistics();
}

void SuspectSet::update_findings() {
  for (int a = 0; a < area_count(); ++a) {
    if (!has_converged(area(a))) continue;
    for (auto& [row, entry] : cases_[a]) {
      if (!entry.excluded) continue;
      BadRow& finding = entry.finding;
      const double variance = area(a).estimate().variances[row];
      const double sigma = finding.original.sigma;
      finding.corrected = area(a).estimate().readings[row];
      finding.leverage = variance / (variance + sigma * sigma);
      finding.normalized_residual = normalized_residual(misfit(area(a), row), sigma, variance, true);
      if (row < area(a).model().readings) continue;
      finding.original.value = area(a).observations().rows()[row].value;
      finding.corrected = finding.original.value - misfit(area(a), row) / voltage_factor(area(a), row);
    }
  }
}

double voltage_factor(const AreaState& area, int row) {
  using Form = Observations::Form;
  const Form form = area.observations().form(row);
  if (form != Form::modelled_active && form != Form::modelled_reactive) return 1;
  const Network& network = area.model().network;
  const LegIndex leg = leg_of(area.model(), row);

  const double volts = magnitude(area.estimate().solution.voltage(network.legs[leg]));
  const ResponseFactors factors = area.observations().response(area.model(), leg, volts);
  const double factor = form == Form::modelled_active ? factors.active : factors.reactive;
  return factor > 0 ? factor : 1;
}

std::string row_name(const AreaState& area, int row) {
  const AreaModel& model = area.model();
  if (row < model.readings) return std::string(model.ids[ChannelIndex(row)]);
  const LegIndex leg = leg_of(model, row);
  const DeviceIndex device = model.network.device_of(leg);
  const char* kind = area.observations().form(row) == Observations::Form::voltage ? "v"
                     : row == Observations::leg_row(model, leg)                   ? "p"
                                                                                  : "q";
  return fmt::format("pseudo {} of {} leg {}", kind, model.network.device_names[device],
                     leg - model.network.devices[device].first_leg + 1);
}

}  // namespace mase::inline bad_data
