#include "diagnosis/losses/area_loss_state.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "support/median.hpp"

namespace mase::inline losses {
namespace {

AreaResult apply_method(const Case& given) {
  switch (given.options.method) {
    case LossMethod::v_pac:
      return compare_voltages(given);
    case LossMethod::qv:
      return solve_for_powers(given);
    case LossMethod::psi:
      return follow_psi(given);
    default:
      return search_thefts(given);
  }
}

/// The consumers that are wired to all these ports, which are in rising order.
std::set<DeviceIndex> consumers_on(const Inventory& inventory, const std::vector<int>& ports) {
  std::set<DeviceIndex> consumers;
  for (const Wiring& wiring : inventory.wirings) {
    if (std::ranges::includes(wiring.ports, ports))
      consumers.insert(wiring.consumers.begin(), wiring.consumers.end());
  }
  return consumers;
}

/// A correction is held only this loosely, so that one beyond what a weak line can carry still converges.
constexpr double kCorrectionShare = 0.05;

void correct(Observations& observations, const LegMeters& meters, LegIndex leg, Complex power) {
  observations.set_assumed_power(leg, observations.assumed_power(leg) + power);
  for (int part = 0; part < 2; ++part) {
    for (const ChannelIndex channel : {meters.own[part], meters.total[part]}) {
      if (!is_read(observations.samples(), channel)) continue;
      const Sample sample = observations.samples()[channel.value()];
      observations.set_sample(channel.value(),
                              {sample.value + as_reals(&power)[part],
                               std::hypot(sample.sigma, kCorrectionShare * magnitude(power))});
    }
  }
}

}  // namespace

AreaLossState::AreaLossState(AreaState& area, const Clock& clock)
    : area_(&area), clock_(&clock), inventory_(area.model()), sums_(inventory_, 0) {}

int AreaLossState::places() const {
  const auto is_place = [](const Wiring& wiring) { return wiring.kind != Wiring::Kind::outlet; };
  return static_cast<int>(std::ranges::count_if(inventory_.wirings, is_place));
}

void AreaLossState::begin_pass() {
  ++passes_;
  sums_ = ResidualSums(inventory_, clock_->bins());
  mismatch_.reset();
  corrections_ = next_corrections_;
  faulty_ = result_.faulty;
}

void AreaLossState::prepare(int bin, bool corrected) {
  Observations& observations = area_->observations();
  for (int c = 0; c < model().readings; ++c) {
    if (model().channels[ChannelIndex(c)].site == Site::element) observations.set_excluded(c, true);
  }
  for (const ChannelIndex channel : faulty_) observations.set_excluded(channel.value(), true);
  if (!corrected) return;
  for (const auto& [leg, power] : corrections_) correct(observations, inventory_.legs[leg], leg, power[bin]);
}

void AreaLossState::book(std::span<const Sample> samples, int bin, bool corrected) {
  sums_.add(*area_, inventory_, samples, bin, corrected ? corrections_ : std::span<Correction>());
}

// A hook has no leg, so the leg that the measurements would most easily mistake for it carries its power. The
// next pass's linear model takes it back from there.
LegIndex AreaLossState::carrier_of(int port, const Mismatch& mismatch) const {
  const Dense& by_port = mismatch.by_port;
  LegIndex best;
  double least = kInfinity;
  for (const LegIndex leg : inventory_.legs.indices()) {
    const LegMeters& meters = inventory_.legs[leg];
    if (!area_->observations().has_supply(leg) || !model().network.devices[meters.device].in_service)
      continue;
    double distance = meters.own[0].valid() ? 0 : 1e-30;
    for (int r = 0; r < mismatch.size() && meters.port != port; ++r)
      distance += squared(by_port(r, 2 * port) - by_port(r, 2 * meters.port)) / mismatch.rows[r].variance;
    if (distance >= least) continue;
    least = distance;
    best = leg;
  }
  return best;
}

void AreaLossState::judge(const LossOptions& options, const RecordVariances& records, double places,
                          const Table<SharedBusIndex, BoundaryNews>& news) {
  result_ = {};
  next_corrections_.clear();
  if (sums_.snapshots == 0 || this->places() == 0) return;
  if (!mismatch_) mismatch_.emplace(model(), inventory_, sums_, news);
  const Mismatch& mismatch = *mismatch_;
  hidden_watts_ = std::abs(sums_.unmetered) / sums_.snapshots;
  if (mismatch.size() == 0) return;
  // A secondary with many of the network's meters hides part of its own theft in the supply's estimate, until
  // a pass is corrected for it.
  constexpr double kLargeShare = 0.1;
  is_tentative_ = options.method == LossMethod::search && passes_ == 1 && is_secondary() &&
                  mismatch.own_share > kLargeShare;
  result_ = apply_method({model(), inventory_, mismatch, options, records, is_tentative_ ? 1 : places});

  const double uncorrected = found_watts() - sums_.corrected / sums_.snapshots;
  hidden_watts_ = std::hypot(result_.hidden_watts, mismatch.unmetered_watts, uncorrected);
  for (const Finding& finding : result_.findings) {
    for (const Draw& draw : finding.draws) {
      if (const LegIndex leg = carrier_of(draw.port, mismatch); leg.valid())
        next_corrections_.push_back({leg, draw.power});
    }
  }
  constexpr std::size_t kMostKeptEntries = 2000;
  if (mismatch.by_port.all().size() > kMostKeptEntries) mismatch_.reset();
}

Complex AreaLossState::mean_power(const Finding& finding) const {
  Complex total;
  for (int b = 0; b < clock_->bins(); ++b)
    total += finding.power_in(b) * static_cast<double>(sums_.bins[b].snapshots);
  return total / static_cast<double>(sums_.snapshots);
}

double AreaLossState::found_watts() const {
  double watts = 0;
  for (const Finding& finding : result_.findings) watts += mean_power(finding).real();
  return watts;
}

bool AreaLossState::is_unsettled() const {
  constexpr double kShare = 0.2;
  if (sums_.snapshots == 0) return false;
  if (is_tentative_ && !result_.anomalies.empty()) return true;
  const double corrected = sums_.corrected / sums_.snapshots;
  double allowed = kShare * std::abs(corrected);
  for (const Finding& finding : result_.findings) allowed += is_corrected() ? 3 * finding.sigma_watts : 0;
  return std::abs(found_watts() - corrected) > allowed ||
         (!is_corrected() && result_.faulty.size() > faulty_.size());
}

std::array<double, 6> AreaLossState::voltage_residuals() const {
  const Network& network = model().network;
  std::map<std::string, std::vector<double>> by_phases;
  for (std::size_t g = 0; g < inventory_.measurements.size(); ++g) {
    const Port port = inventory_.measurements[g].across;
    const double residual = sums_.mean_residual(g);
    if (!port.from.valid() || std::isnan(residual)) continue;
    const std::string phases = phases_of(network, port);
    const double base = network.buses[network.nodes[port.from].bus].base_volts;
    by_phases[phases].push_back(residual / (phases.size() > 1 ? std::numbers::sqrt3 * base : base));
  }
  std::array<double, 6> medians{};
  std::ranges::transform(std::array{"a", "b", "c", "ab", "bc", "ca"}, medians.begin(),
                         [&](const char* phases) { return median(by_phases[phases]); });
  return medians;
}

Suspect AreaLossState::describe(const Finding& finding) const {
  const Network& network = model().network;
  const double phases = network.balanced ? 3 : 1;
  Suspect suspect{.bus = std::string(network.bus_names[finding.bus]),
                  .area = model().name,
                  .power = phases * mean_power(finding),
                  .sigma_watts = phases * finding.sigma_watts,
                  .score = finding.score,
                  .other_causes = finding.other_causes};
  for (const BusIndex bus : finding.neighbours) suspect.neighbours.emplace_back(network.bus_names[bus]);

  std::map<int, double> port_watts;
  for (const Draw& draw : finding.draws) port_watts[draw.port] += mean_power({.draws = {draw}}).real();
  double most = -kInfinity;
  for (const auto& [port, watts] : port_watts) most = std::max(most, watts);
  std::vector<int> ports;
  std::set<std::string> letters;
  for (const auto& [port, watts] : port_watts) {
    if (watts < std::min(kNamedShare * most, most)) continue;
    ports.push_back(port);
    letters.insert(phases_of(network, inventory_.ports[port]));
  }
  suspect.phases = fmt::format("{}", fmt::join(letters, " "));
  for (const DeviceIndex d : consumers_on(inventory_, ports))
    suspect.consumers.emplace_back(network.device_names[d]);

  std::vector<double> watts;
  for (int b = 0; b < clock_->bins(); ++b)
    watts.push_back(sums_.bins[b].snapshots > 0 ? finding.power_in(b).real() : 0);
  suspect.hours = clock_->describe_peak(watts);
  return suspect;
}

// A transformer's meter corrects the estimated supply by its residual, if every phase of every inlet has one.
Balance AreaLossState::balance() const {
  const Network& network = model().network;
  const double count = sums_.snapshots > 0 ? sums_.snapshots : kNaN;
  Balance balance{.area = model().name,
                  .metered = !inventory_.inlets.empty(),
                  .billed = sums_.billed / count,
                  .unmetered = sums_.unmetered / count,
                  .technical = (sums_.supplied - sums_.consumed) / count};
  double surplus = 0;
  for (const ElementIndex inlet : inventory_.inlets) {
    balance.transformers.emplace_back(network.element_names[inlet]);
    const std::optional<double> residual = sums_.supply_residual(model(), inventory_, inlet);
    balance.metered = balance.metered && residual.has_value();
    surplus += residual.value_or(0);
  }
  balance.supplied = balance.metered ? sums_.supplied / count + surplus
                                     : balance.billed + balance.unmetered + balance.technical + found_watts();
  return balance;
}

void AreaLossState::report(LossReport& report) const {
  const Network& network = model().network;
  for (const Finding& finding : result_.findings) report.suspects.push_back(describe(finding));
  report.anomalies.insert(report.anomalies.end(), result_.anomalies.begin(), result_.anomalies.end());
  if (is_secondary()) report.balances.push_back(balance());
  std::map<DeviceIndex, double> reaches;
  for (std::size_t w = 0; w < inventory_.wirings.size(); ++w) {
    if (inventory_.wirings[w].kind != Wiring::Kind::consumer) continue;
    for (const DeviceIndex d : inventory_.wirings[w].consumers)
      reaches[d] = result_.reaches.empty() ? kNaN : result_.reaches[w] * (network.balanced ? 3 : 1);
  }
  for (const auto& [d, watts] : reaches)
    report.reaches.push_back({std::string(network.device_names[d]), watts});
}

}  // namespace mase::inline losses
