#include "diagnosis/bad_data/area_evidence.hpp"

#include <algorithm>
#include <cmath>

#include "diagnosis/search/joint_fit.hpp"
#include "estimation/residuals.hpp"
#include "measurement/floors.hpp"
#include "measurement/sites.hpp"

namespace mase::inline bad_data {
namespace {

/// A meter stuck at zero claims a tiny sigma, and so seems all but critical; its neighbours would get the
/// blame.
constexpr double kLeastRedundancy = 1e-10;

/// An excluded row's sigma is widened until it has this redundancy, which keeps the digits of the update. Its
/// own sigma hardly counts beside that of its estimate by then.
constexpr double kLeastReturningRedundancy = 1e-4;

/// Of explanations that fit alike, the smaller error is the likelier: these are the odds for errors whose
/// density falls with the power 1.5 of their size. A power is also likelier near its leg's assumed one than
/// far from it, which points to the meter that reads zero or backwards among many that could balance a
/// feeder.
double preference(const AreaState& area, int row, double weight, double correlation, double redundancy) {
  const AreaModel& model = area.model();
  if (row >= model.readings) return 0.5 * std::log(redundancy);
  const Channel& channel = model.channels[ChannelIndex(row)];
  const LegIndex leg = leg_of(model.network, channel);
  if (!is_power(channel.quantity) || !leg.valid()) return 0.5 * std::log(redundancy);

  // A sigma that went to zero with its value is no measure of the error.
  constexpr double kLeastSigmaShare = 0.003;

  const Complex assumed = area.observations().assumed_power(leg);
  const double usual = channel.quantity == Quantity::active_power ? assumed.real() : assumed.imag();
  const double value = area.observations().samples()[row].value;
  const double corrected = value - correlation / (redundancy * weight);
  const double widening = std::max(1.0, squared(kLeastSigmaShare * corrected * weight));
  const double variance = squared(0.5 * usual) + 0.01 * squared(assumed) + 1 / (weight * weight);
  const double odds = (variance + squared(value - usual)) / (variance + squared(corrected - usual));
  constexpr double kMostOdds = 5;
  return std::log(std::sqrt(std::min(redundancy * widening, 1.0)) *
                  squared(std::clamp(odds, 1 / kMostOdds, kMostOdds)));
}

}  // namespace

// The columns of I - K are the residuals that unit errors cause, and the correlation is the cosine between
// two of them. It is bounded by what each has outside its own area, by the one entry that the other has in
// it, and by K_ij^2 <= K_ii K_jj.
double most_correlation(const ErrorReach& one, const ErrorReach& other) {
  const double by_leaks = one.leak + other.leak >= 1 ? 1
                                                     : std::sqrt(one.leak * (1 - other.leak)) +
                                                           std::sqrt(other.leak * (1 - one.leak));
  const double by_leverages = (1 / one.redundancy - 1) * (1 / other.redundancy - 1);
  return std::min(
      by_leaks,
      std::sqrt(std::min({one.leak / other.redundancy, other.leak / one.redundancy, by_leverages})));
}

AreaEvidence::AreaEvidence(AreaState& area, const SuspectSet::Cases& cases, Workspace& workspace,
                           Suspects suspects)
    : area_(&area), workspace_(&workspace) {
  if (suspects == Suspects::records) {
    supply_amps_.resize(area.model().network.buses.size());
    for (const Terminal& terminal : area.model().network.terminals)
      supply_amps_[terminal.bus] = std::fmax(supply_amps_[terminal.bus], terminal.rated_amps);
  }
  list_rows(cases);
  for (const int candidate : excluded_) put_back(candidate);
  evidence_.candidates.resize(rows_.size());
  for (std::size_t c = 0; c < rows_.size(); ++c) {
    double& redundancy = evidence_.blocks[c];
    const int candidate = static_cast<int>(c);
    const double least_error =
        std::max(std::abs(evidence_.correlations[c]) / redundancy, 3 / std::sqrt(redundancy));
    if (redundancy > kLeastRedundancy && is_credible(candidate, least_error)) {
      evidence_.candidates[c].preference =
          preference(area, rows_[c], weights_[c], evidence_.correlations[c], redundancy);
    } else {
      redundancy = 0;
    }
  }
  evidence_.column = [this](int candidate, std::span<double> column) {
    hat_column(candidate, column);
    for (double& entry : column) entry = -entry;
    column[candidate] = evidence_.blocks[candidate];
  };
}

void AreaEvidence::list_rows(const SuspectSet::Cases& cases) {
  const auto rows = area_->observations().rows();
  for (int row = 0; row < std::ssize(rows); ++row) {
    const double variance = area_->estimate().variances[row];
    double weight = rows[row].weight;
    if (!is_testable(*area_, row)) {
      const auto found = std::isnan(variance) ? cases.end() : cases.find(row);
      if (found == cases.end() || !found->second.excluded) continue;
      weight =
          1 / std::max(found->second.finding.original.sigma, std::sqrt(kLeastReturningRedundancy * variance));
      excluded_.push_back(static_cast<int>(rows_.size()));
    }
    rows_.push_back(row);
    weights_.push_back(weight);
    evidence_.correlations.push_back(weight * misfit(*area_, row));
    evidence_.blocks.push_back(1 - variance * weight * weight);
  }
}

// A barely checked meter can explain any model error by a load that no consumer could draw.
bool AreaEvidence::is_credible(int candidate, double error) const {
  constexpr double kOrdinarySigmas = 50;
  const AreaModel& model = area_->model();
  const int row = rows_[candidate];
  const Observations::Row read = area_->observations().rows()[row];
  if (read.weight == 0) return true;
  LegIndex leg = leg_of(model, row);
  if (row < model.readings) {
    if (!supply_amps_.empty()) return false;
    const Channel& channel = model.channels[ChannelIndex(row)];
    leg = leg_of(model.network, channel);
    if (!is_power(channel.quantity) || !leg.valid()) return true;
  }
  const Device& device = model.network.devices[model.network.device_of(leg)];
  double usual = credible_va(device, area_->observations().scale_va(model, leg));
  if (!supply_amps_.empty()) usual = std::max(usual, supply_amps_[device.bus] * device.rated_volts);
  return std::abs(error) < read.weight * (2 * std::abs(read.value) + usual) + kOrdinarySigmas;
}

const std::vector<double>& AreaEvidence::covariances(int candidate) {
  const auto [place, is_new] = covariances_.try_emplace(candidate);
  std::vector<double>& column = place->second;
  if (!is_new) return column;
  column.assign(area_->observations().rows().size(), 0);
  column[rows_[candidate]] = weights_[candidate];
  area_->covary(column, column, *workspace_);
  for (std::size_t c = 0; c < rows_.size(); ++c) column[c] = weights_[c] * column[rows_[c]];
  column.resize(rows_.size());
  return column;
}

void AreaEvidence::hat_column(int candidate, std::span<double> column) {
  std::ranges::copy(covariances(candidate), column.begin());
  for (const std::vector<double>& update : updates_) {
    for (std::size_t c = 0; c < column.size(); ++c) column[c] -= update[candidate] * update[c];
  }
}

void AreaEvidence::put_back(int candidate) {
  std::vector<double> update(rows_.size());
  hat_column(candidate, update);
  evidence_.blocks[candidate] = 1 - update[candidate];
  const double scale = 1 / std::sqrt(1 + update[candidate]);
  const double correlation = evidence_.correlations[candidate] * scale;
  for (std::size_t c = 0; c < update.size(); ++c) {
    update[c] *= scale;
    evidence_.correlations[c] -= correlation * update[c];
    evidence_.blocks[c] += update[c] * update[c];
  }
  updates_.push_back(std::move(update));
  rise_ += correlation * correlation;
}

double AreaEvidence::delta_chi2(std::span<const Pick> picks) const {
  JointFit fit(evidence_);
  for (const Pick& pick : picks) fit.add(pick.candidate);
  return std::max(fit.fall() - rise_, 0.0);
}

// I - K is a projection, so the squares of a whole column add up to its diagonal entry.
ErrorReach AreaEvidence::reach(int candidate) {
  const std::vector<double>& column = covariances(candidate);
  const double redundancy =
      std::clamp(residual_of(*area_, rows_[candidate]).redundancy, kLeastRedundancy, 1.0);
  double inside = redundancy * redundancy;
  for (int c = 0; c < std::ssize(column); ++c) {
    if (c != candidate && area_->observations().rows()[rows_[c]].weight > 0) inside += squared(column[c]);
  }
  return {redundancy, std::clamp(1 - inside / redundancy, 0.0, 1.0)};
}

}  // namespace mase::inline bad_data
