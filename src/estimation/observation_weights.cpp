// Which rows the Observations have under each Weighting, and how much each counts.

#include <algorithm>
#include <cmath>

#include "estimation/observations.hpp"
#include "measurement/sites.hpp"

namespace mase::inline estimation {
namespace {

/// Of a pseudo-measurement: an accuracy of 30 %, taken as three sigmas.
constexpr double kPseudoShare = 0.1;

/// The weight, per ampere, that holds a leg without supply at its nominal admittance.
constexpr double kHoldWeight = 1e6;

/// The allocation leaves out the voltages, which may be all that knows a leg whose power is excluded. So it
/// holds such a leg at its assumed power, with this many times the usual sigma.
constexpr double kExcludedLooseness = 10;

/// A load flow's weights do not move its solution; they only judge its steps. A step leaves an error dV dI*
/// in a leg's power, which on a transmission bus, or where a voltage is held, has nothing to do with the
/// leg's own small power. Measured against that, every good step would be cut to nothing.
constexpr double kLoadFlowSigmaAmps = 10;

double pseudo_sigma(double value, Complex power, Complex nominal) {
  constexpr double kLeastVa = 10;
  const double size = std::max({magnitude(power), 0.1 * magnitude(nominal), kLeastVa});
  return kPseudoShare * std::max(std::abs(value), 0.1 * size);
}

/// A variance in proportion to the power scales all legs behind a meter by one factor. The reactive row then
/// holds only the power factor, and more firmly, so that a current's magnitude does not change it.
double allocation_sigma(Complex power, int part, double island_pseudo_va) {
  const double size = std::max(std::abs(as_reals(&power)[part]), 0.02 * magnitude(power));
  return (part == 0 ? 0.5 : 0.1) * std::sqrt(size * island_pseudo_va);
}

}  // namespace

void Observations::weigh_channels(const AreaModel& area, Weighting weighting) {
  for (int c = 0; c < area.readings; ++c) {
    const Channel& channel = area.channels[ChannelIndex(c)];
    const Sample sample = samples_[c];
    forms_[c] = static_cast<Form>(channel.quantity);
    rows_[c] = {sample.value + angle_offset(channel), 0};
    if (std::isnan(sample.value) || is_cut_off(c)) continue;

    // An excluded reading still keeps a pseudo-measurement away; a sweep then has only the assumed power.
    if (const LegIndex read = leg_of(area.network, channel); read.valid() && is_power(channel.quantity)) {
      LegState& leg = legs_[read];
      const int part = channel.quantity == Quantity::active_power ? 0 : 1;
      double& metered = as_reals(&leg.metered)[part];
      if (!is_excluded(c)) {
        metered = sample.value;
        leg.weights[part] = std::max(leg.weights[part], static_cast<float>(1 / sample.sigma));
      } else if (std::isnan(metered)) {
        metered = as_reals(&leg.assumed)[part];
        if (weighting == Weighting::allocation)
          rows_[c] = {metered,
                      1 / (kExcludedLooseness *
                           pseudo_sigma(metered, leg.assumed, area.network.legs[read].nominal_power))};
      }
    }
    const bool allocates = !is_angle(channel.quantity) &&
                           (channel.quantity != Quantity::voltage || area.level == Level::substation);
    if (is_excluded(c) || (weighting == Weighting::allocation && !allocates)) continue;
    rows_[c].weight = 1 / sample.sigma;
    ++counts_.rows;
    counts_.angles += is_absolute_angle(channel.quantity) ? 1 : 0;
    counts_.flows += channel.site != Site::device && !is_voltage(channel.quantity) ? 1 : 0;
  }
}

bool Observations::is_allocated(const AreaModel& area, LegIndex leg) const {
  const LegState& state = legs_[leg];
  return policy_ == PseudoPolicy::load_model && state.supplied && std::isnan(state.metered.real()) &&
         state.assumed.real() > 0 && area.network.devices[state.device].kind == DeviceKind::load;
}

void Observations::weigh_leg(const AreaModel& area, LegIndex leg, Weighting weighting,
                             double island_pseudo_va) {
  const LegState& state = legs_[leg];
  const Device& device = area.network.devices[state.device];
  Row* rows = &rows_[leg_row(area, leg)];
  Form* forms = &forms_[leg_row(area, leg)];
  rows[0] = rows[1] = {};
  forms[0] = Form::modelled_active;
  forms[1] = Form::modelled_reactive;
  if (!device.in_service) return;
  counts_.unknowns += 2;
  if (!state.supplied) {
    forms[0] = Form::excess_real;
    forms[1] = Form::excess_imaginary;
    rows[0] = rows[1] = {0, kHoldWeight};
    counts_.rows += 2;
    return;
  }
  const bool is_machine = area.network.balanced && device.held_volts > 0;
  counts_.machines += is_machine ? 1 : 0;
  const bool read[2] = {!std::isnan(state.metered.real()), !std::isnan(state.metered.imag())};
  counts_.load_va += read[0] ? std::abs(state.metered.real()) : magnitude(state.assumed);
  if (read[0] && read[1]) return;
  ++unread_legs_;

  // With the active power read, the model gives only the power factor.
  Complex power = state.assumed;
  if (read[0] && power.real() != 0) {
    power *= state.metered.real() / power.real();
    forms[1] = Form::reactive_power;
  }
  if (is_allocated(area, leg)) counts_.pseudo_va += magnitude(power);
  for (int part = 0; part < 2; ++part) {
    if (read[part]) continue;
    const double value = as_reals(&power)[part];
    double sigma = pseudo_looseness_ * pseudo_sigma(value, power, area.network.legs[leg].nominal_power);
    if (weighting == Weighting::even && policy_ == PseudoPolicy::none) {
      sigma = scale_va(area, leg);
    } else if (weighting == Weighting::allocation && is_allocated(area, leg)) {
      sigma = allocation_sigma(power, part, island_pseudo_va);
    } else if (policy_ == PseudoPolicy::none) {
      constexpr double kFree = 1e6;
      constexpr double kLoose = 10;
      const double anchor = weighting == Weighting::released ? kFree : kLoose;
      sigma = scale_va(area, leg) * (weighting == Weighting::probe ? kFree
                                     : state.anchored              ? anchor
                                                                   : kInfinity);
      forms[part] = part == 0 ? Form::active_power : Form::reactive_power;
    } else if (is_machine) {
      sigma = std::max(sigma, 1e-3 * scale_va(area, leg));  // A condenser has no power to take a share of.
    }
    if (policy_ == PseudoPolicy::load_flow && (area.network.balanced || device.held_volts > 0))
      sigma = std::max(sigma, kLoadFlowSigmaAmps * area.network.buses[device.bus].base_volts);
    if (is_excluded(leg_row(area, leg) + part))
      sigma *= weighting == Weighting::allocation ? kExcludedLooseness : kInfinity;
    rows[part] = {value, 1 / sigma};
    counts_.rows += std::isinf(sigma) ? 0 : 1;
  }
  if (state.holds_voltage && !read[1]) {
    forms[1] = Form::voltage;
    rows[1] = {device.held_volts,
               is_excluded(leg_row(area, leg) + 1) ? 0 : 1 / (0.01 * pseudo_looseness_ * device.held_volts)};
  }
}

void Observations::weigh_flat(const AreaModel& area, double angle) {
  for (int c = 0; c < area.readings; ++c) rows_[c].weight = 0;
  counts_.angles = 0;
  for (const LegIndex leg : legs_.indices()) {
    const Device& device = area.network.devices[legs_[leg].device];
    if (!device.in_service || !legs_[leg].supplied) continue;
    const double volts =
        device.held_volts > 0 ? device.held_volts : area.network.buses[device.bus].base_volts;
    const int row = leg_row(area, leg);
    forms_[row] = Form::emf_real;
    forms_[row + 1] = Form::emf_imaginary;
    Complex emf = std::polar(volts, angle);

    // E = V - z I, so that a state which solves the load flow is found again exactly.
    if (const Complex v = start_volts_.empty() ? 0 : start_volts_[leg]; v != Complex())
      emf = v - machine_ohms(area, leg) * std::conj(legs_[leg].assumed / v);
    rows_[row] = {emf.real(), 1 / volts};
    rows_[row + 1] = {emf.imag(), 1 / volts};
  }
}

void Observations::weigh_evenly(const AreaModel& area) {
  constexpr double kLeastSigmaAmps = 30;
  const Network& network = area.network;
  for (int c = 0; c < area.readings; ++c) {
    const Channel& channel = area.channels[ChannelIndex(c)];
    const BusIndex bus = bus_of(network, channel);
    if (is_power(channel.quantity)) {
      rows_[c].weight = std::min(rows_[c].weight, 1 / (kLeastSigmaAmps * network.buses[bus].base_volts));
    } else if (!is_voltage(channel.quantity)) {
      rows_[c].weight = 0;  // At a flat start, a current has no direction yet.
    }
  }
}

void Observations::adopt_allocation(const AreaModel& area, const FrontTree& tree,
                                    std::span<const Complex> state) {
  constexpr double kLeastShare = 0.01;
  for (const LegIndex leg : legs_.indices()) {
    if (!is_allocated(area, leg)) continue;
    const Complex v = state[tree.legs[leg].voltage];
    const Complex power = times(v, std::conj(state[tree.legs[leg].current]));
    const ResponseFactors factors = response(area, leg, magnitude(v));
    if (!(factors.active > 0 && factors.reactive > 0 && std::isfinite(squared(power)))) continue;

    // A load does not turn into a generator, whatever the flows say.
    Complex& assumed = legs_[leg].assumed;
    assumed = power.real() > kLeastShare * assumed.real() * factors.active
                  ? Complex(power.real() / factors.active, power.imag() / factors.reactive)
                  : kLeastShare * assumed;
  }
}

bool Observations::weigh(const AreaModel& area, const FrontTree& tree, std::span<const Complex> state,
                         const Command& command) {
  const Weighting weighting = command.weighting;
  if (!stale_ && weighting == weighting_) return false;
  if (weighting_ == Weighting::allocation && weighting == Weighting::normal && !stale_)
    adopt_allocation(area, tree, state);
  stale_ = false;
  weighting_ = weighting;
  rows_.resize(area.readings + 2 * legs_.size());
  forms_.resize(rows_.size());
  counts_ = {};
  unread_legs_ = 0;
  skew_ = 1;
  for (LegState& leg : legs_) {
    leg.metered = {kNaN, kNaN};
    leg.weights[0] = leg.weights[1] = 0;
  }
  weigh_channels(area, weighting);
  for (const LegIndex leg : legs_.indices()) {
    weigh_leg(area, leg, weighting, command.island_pseudo_va);
    const double active = legs_[leg].weights[0] + rows_[leg_row(area, leg)].weight;
    const double reactive = legs_[leg].weights[1] + rows_[leg_row(area, leg) + 1].weight;
    const auto [least, most] = std::minmax(active, reactive);
    if (least > 0 && most > skew_ * least) skew_ = most / least;
  }
  if (weighting == Weighting::flat) weigh_flat(area, command.flat_angle);
  if (weighting == Weighting::even) weigh_evenly(area);
  return true;
}

}  // namespace mase::inline estimation
