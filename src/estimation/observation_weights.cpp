// Which rows the Observations have under each Weighting, and how much each counts.

#include <algorithm>
#include <cmath>

#include "estimation/leg_priors.hpp"
#include "estimation/observations.hpp"
#include "estimation/source_block.hpp"
#include "measurement/sites.hpp"

namespace mase::inline estimation {
namespace {

/// The weight, per ampere, that holds a leg without supply at its nominal admittance.
constexpr double kHoldWeight = 1e6;

/// The allocation leaves out the voltages, which may be all that knows a leg whose power is excluded. So it
/// holds such a leg at its assumed power, with this many times the usual sigma.
constexpr double kExcludedLooseness = 10;

/// A load flow's weights do not move its solution; they only judge its steps. A step leaves an error dV dI*
/// in a leg's power, which on a transmission bus, or where a voltage is held, has nothing to do with the
/// leg's own small power. Measured against that, every good step would be cut to nothing.
constexpr double kLoadFlowSigmaAmps = 10;

/// The sigma of an island's reference angle, which the sigmas of its other angles include.
constexpr double kDatumRadians = 1e-5;
constexpr double kFreeRadians = 10;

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
    const LegIndex read = leg_of(area.network, channel);
    if (read.valid() && is_power(channel.quantity)) {
      LegState& leg = legs_[read];
      const int part = channel.quantity == Quantity::active_power ? 0 : 1;
      double& metered = as_reals(&leg.metered)[part];
      if (!is_excluded(c)) {
        metered = sample.value;
        leg.weights[part] = std::max(leg.weights[part], static_cast<float>(1 / sample.sigma));
      } else if (std::isnan(metered)) {
        metered = as_reals(&leg.assumed)[part];
        if (weighting == Weighting::allocation)
          rows_[c] = {metered, 1 / (kExcludedLooseness * pseudo_sigma(area, read, leg.assumed, part))};
      }
    } else if (channel.site != Site::element && !is_voltage(channel.quantity)) {
      has_clues_ = true;
    }
    const bool allocates = !is_angle(channel.quantity) &&
                           (channel.quantity != Quantity::voltage || area.level == Level::substation);
    if (is_excluded(c) || (weighting == Weighting::allocation && !allocates)) continue;
    if (pinned_ && is_absolute_angle(channel.quantity)) continue;
    rows_[c].weight = 1 / sample.sigma;
    ++counts_.rows;
    counts_.angles += is_absolute_angle(channel.quantity) ? 1 : 0;
    counts_.ammeters += is_ammeter(c) ? 1 : 0;
    if (channel.quantity == Quantity::voltage) {
      ++counts_.voltmeters;
      if (pinned_ && bus_of(area.network, channel) == pinned_) {
        flags_[c] |= kPinned;
        ++counts_.pins;
      }
    }
    if (channel.site == Site::device || is_voltage(channel.quantity)) continue;
    ++counts_.flows;
    const double volts = channel.quantity == Quantity::current
                             ? area.network.buses[bus_of(area.network, channel)].base_volts
                             : 1;
    if (!is_angle(channel.quantity))
      counts_.flow_va = std::max(counts_.flow_va, volts * std::abs(sample.value));
  }
}

bool Observations::is_allocated(const AreaModel& area, LegIndex leg) const {
  const LegState& state = legs_[leg];
  return (policy_ == PseudoPolicy::load_model || policy_ == PseudoPolicy::flat) && state.supplied &&
         std::isnan(state.metered.real()) && state.clues[0] == Clue::none && state.assumed.real() > 0 &&
         area.network.devices[state.device].kind == DeviceKind::load &&
         leg_size(area.network, area.network.devices[state.device], leg) > 0;
}

bool Observations::is_sizeless(const AreaModel& area, LegIndex leg, int part) const {
  const LegState& state = legs_[leg];
  const Device& device = area.network.devices[state.device];
  if (policy_ == PseudoPolicy::none || policy_ == PseudoPolicy::load_flow ||
      leg_size(area.network, device, leg) > 0)
    return false;

  // A load's active power also gives the size of its reactive power; a generator's does not.
  const auto is_known = [&](int which) {
    return is_read(leg, which) || state.clues[which] >= Clue::device_share;
  };
  return !is_known(part) && !(device.kind == DeviceKind::load && is_known(0));
}

double Observations::pseudo_sigma(const AreaModel& area, LegIndex leg, Complex power, int part) const {
  const Network& network = area.network;
  const LegState& state = legs_[leg];
  const Device& device = network.devices[state.device];
  const Complex nominal = network.legs[leg].nominal_power;
  const bool is_machine = network.balanced && device.held_volts > 0;
  if (state.demand_sigmas[part] > 0) return state.demand_sigmas[part];

  // A condenser has no power to take a share of.
  double sigma = is_machine ? 1e-3 * scale_va(area, leg) : 0;
  if (policy_ == PseudoPolicy::load_flow && (network.balanced || device.held_volts > 0))
    sigma = std::max(sigma, kLoadFlowSigmaAmps * network.buses[device.bus].base_volts);
  if (policy_ == PseudoPolicy::flat || policy_ == PseudoPolicy::load_flow) {
    sigma = std::max(sigma, flat_sigma(power, part, nominal));
  } else {
    sigma = std::max(sigma, demand_sigma(network, power, part, nominal));
    if (generates(network, device, leg) && state.clues[part] < Clue::device_share)
      sigma = std::max(sigma, generation_sigma(network, device, leg, power, part));
  }

  // A record without a size has no power factor either.
  if (policy_ != PseudoPolicy::load_flow && leg_size(network, device, leg) == 0)
    sigma = std::hypot(sigma, is_read(leg, 0) ? state.metered.real() : magnitude(power));

  // A share of a reading is no better known than the reading, but the phases stay within reach of each other.
  if (state.clues[part] == Clue::none || state.weights[part] == 0) return sigma;
  return std::hypot(sigma, std::min<double>(1 / state.weights[part], free_sigma(network, device)));
}

void Observations::weigh_pseudo(const AreaModel& area, LegIndex leg, int part, Complex power,
                                double island_pseudo_va) {
  // In multiples of the leg's size.
  constexpr double kFree = 1e6;
  constexpr double kLoose = 10;
  const LegState& state = legs_[leg];
  const Device& device = area.network.devices[state.device];
  const int row = leg_row(area, leg) + part;
  const bool is_determined = state.clues[part] == Clue::determined && policy_ != PseudoPolicy::none;
  if (state.clues[part] != Clue::none) forms_[row] = part == 0 ? Form::active_power : Form::reactive_power;

  double sigma = kInfinity;
  if (policy_ == PseudoPolicy::none && weighting_ == Weighting::even) {
    sigma = scale_va(area, leg);
  } else if (policy_ == PseudoPolicy::none) {
    if (state.anchored) sigma = scale_va(area, leg) * (weighting_ == Weighting::released ? kFree : kLoose);
    if (weighting_ == Weighting::probe) sigma = scale_va(area, leg) * kFree;
    forms_[row] = part == 0 ? Form::active_power : Form::reactive_power;
  } else if (is_determined || is_sizeless(area, leg, part)) {
    // The row stays, for a current of zero has no angle to give and a reading may be excluded.
    const double size = std::max(magnitude(power), leg_size(area.network, device, leg));
    sigma =
        pseudo_looseness_ * std::max(free_sigma(area.network, device), is_determined ? kLoose * size : size);
    flags_[row] |= kSteadying;
  } else if (weighting_ == Weighting::allocation && is_allocated(area, leg)) {
    sigma = allocation_sigma(power, part, island_pseudo_va);
  } else {
    sigma = pseudo_looseness_ * pseudo_sigma(area, leg, power, part);
  }
  if (is_excluded(row)) sigma *= weighting_ == Weighting::allocation ? kExcludedLooseness : kInfinity;
  rows_[row] = {as_reals(&power)[part], 1 / sigma};
  counts_.rows += std::isinf(sigma) || is_determined ? 0 : 1;
}

void Observations::weigh_leg(const AreaModel& area, LegIndex leg, double island_pseudo_va) {
  const LegState& state = legs_[leg];
  const Device& device = area.network.devices[state.device];
  const int row = leg_row(area, leg);
  if (!state.carries) {
    rows_[row] = rows_[row + 1] = {};
    forms_[row] = Form::modelled_active;
    forms_[row + 1] = Form::modelled_reactive;
  }
  if (!device.in_service) return;
  counts_.unknowns += 2;
  if (state.carries) return;
  if (!state.supplied || weighting_ == Weighting::forming) {
    forms_[row] = Form::excess_real;
    forms_[row + 1] = Form::excess_imaginary;
    rows_[row] = rows_[row + 1] = {0, kHoldWeight};
    counts_.rows += 2;
    return;
  }
  counts_.machines += area.network.balanced && device.held_volts > 0 ? 1 : 0;
  const bool read[2] = {is_read(leg, 0), is_read(leg, 1)};
  counts_.load_va += read[0] ? std::abs(state.metered.real()) : magnitude(state.expected);
  if (read[0] && read[1]) return;
  ++unread_legs_;

  // Beside loose ammeters, a prior at the rating would draw every start to the same directions.
  Complex power = weighting_ == Weighting::orienting ? at_start(leg, state.expected) : state.expected;

  // With the active power read, the model gives only the power factor.
  if (read[0] && power.real() != 0 && state.clues[1] == Clue::none)
    power *= state.metered.real() / power.real();
  if (state.clues[0] != Clue::none || (read[0] && state.expected.real() != 0))
    forms_[row + 1] = Form::reactive_power;
  if (is_allocated(area, leg)) counts_.pseudo_va += magnitude(power);
  counts_.sizeless += is_sizeless(area, leg, 0) ? 1 : 0;
  if (!read[0] && state.clues[0] < Clue::device_share && generates(area.network, device, leg))
    ++counts_.generating;
  for (int part = 0; part < 2; ++part) {
    if (!read[part]) weigh_pseudo(area, leg, part, power, island_pseudo_va);
  }
  if (state.holds_voltage && !read[1] && state.clues[1] == Clue::none) {
    forms_[row + 1] = Form::voltage;
    flags_[row + 1] &= ~kSteadying;
    rows_[row + 1] = {device.held_volts,
                      is_excluded(row + 1) ? 0 : 1 / (0.01 * pseudo_looseness_ * device.held_volts)};
  }
}

// A carrier's first leg is its island's reference. Nothing else depends on that angle, so any weight holds it
// exactly. The third leg of a delta stays an ordinary one: the other two fix its voltage.
void Observations::weigh_carriers(const AreaModel& area) {
  const Network& network = area.network;
  const double looseness = weighting_ == Weighting::probe ? SourceBlock::kProbeLooseness : 1;
  for (const Carrier& carrier : carriers_) {
    const Device& device = network.devices[carrier.device];
    const double volts = device.held_volts > 0 ? device.held_volts : device.rated_volts;
    const bool starts = weighting_ == Weighting::forming || weighting_ == Weighting::flat;
    const double radians =
        carrier.role == Carrier::Role::beside_angles && !starts ? kFreeRadians : SourceBlock::kUnbalanceSigma;
    for (const LegIndex leg : device.legs()) {
      if (leg - device.first_leg == 2 && network.is_phase_node(network.legs[leg].to)) break;
      const int row = leg_row(area, leg);
      legs_[leg].carries = true;
      forms_[row] = starts ? Form::carried_along : Form::voltage;
      forms_[row + 1] = Form::carried_across;
      rows_[row] = {volts, 1 / (looseness * SourceBlock::kPriorSigma * volts)};
      const bool is_datum = carrier.role == Carrier::Role::reference && leg == device.first_leg;
      rows_[row + 1] = {0, 1 / ((is_datum ? kDatumRadians : radians) * volts)};
      flags_[row] |= kSteadying;
      flags_[row + 1] |= kSteadying;
      counts_.rows += 2;
      ++counts_.carriers;
    }
  }
}

void Observations::weigh_flat(const AreaModel& area, double angle) {
  for (const LegIndex leg : legs_.indices()) {
    const Device& device = area.network.devices[legs_[leg].device];
    if (!device.in_service || !legs_[leg].supplied || legs_[leg].carries) continue;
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

// An ammeter fits a current and its opposite alike. One that is trusted from the start keeps the direction
// that the start happens to give it, whatever the others say.
void Observations::loosen_ammeters(const AreaModel& area, const FrontTree& tree,
                                   std::span<const Complex> state) {
  for (const Term& term : tree.terms) {
    Row& row = rows_[term.reading];
    if (!is_ammeter(term.reading) || row.weight == 0) continue;
    const double estimate = linearize(area, tree, state.data(), term).value;
    row.weight = std::min(row.weight, 1 / (ammeter_share_ * std::hypot(row.value, estimate)));
  }
}

// A prior about zero that is wide enough for any load lets the solve wander wherever the readings leave it
// free, as among the phases of a total. So the prior is moderate, and moves to the mean of what the device's
// legs are found to draw.
void Observations::adopt_sizes(const AreaModel& area, const FrontTree& tree, std::span<const Complex> state) {
  for (const Device& device : area.network.devices) {
    const auto adopts = [&](LegIndex leg) { return legs_[leg].supplied && is_sizeless(area, leg, 0); };
    Complex sum;
    double count = 0;
    for (const LegIndex leg : device.legs()) {
      if (!adopts(leg)) continue;
      sum += times(state[tree.legs[leg].voltage], std::conj(state[tree.legs[leg].current]));
      ++count;
    }
    for (const LegIndex leg : device.legs()) {
      if (adopts(leg) && std::isfinite(squared(sum))) legs_[leg].assumed = sum / count;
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

    // Panels that the records lack reverse a load's active power. A meter that is wired backwards reverses
    // its reactive power too, and is not followed.
    Complex& assumed = legs_[leg].assumed;
    const bool draws = power.real() > kLeastShare * assumed.real() * factors.active;
    const bool exports = power.real() < 0 && power.imag() * assumed.imag() > 0;
    assumed = draws || exports ? Complex(power.real() / factors.active, power.imag() / factors.reactive)
                               : kLeastShare * assumed;
  }
}

bool Observations::weigh(const AreaModel& area, const FrontTree& tree, std::span<const Complex> state,
                         const Command& command) {
  const Weighting weighting = command.weighting;
  if (!stale_ && weighting == weighting_ && command.ammeter_share == ammeter_share_) return false;
  if (command.adopts && weighting_ == Weighting::allocation) adopt_allocation(area, tree, state);
  if (command.adopts && weighting_ == Weighting::orienting) adopt_sizes(area, tree, state);
  ammeter_share_ = command.ammeter_share;
  stale_ = false;
  weighting_ = weighting;
  rows_.resize(area.readings + 2 * legs_.size());
  forms_.resize(rows_.size());
  counts_ = {};
  unread_legs_ = 0;
  skew_ = 1;
  has_clues_ = false;
  for (std::uint8_t& flags : flags_) flags &= kExcluded | kCutOff;
  for (LegState& leg : legs_) {
    leg.expected = leg.assumed;
    leg.metered = {kNaN, kNaN};
    leg.weights[0] = leg.weights[1] = 0;
    leg.clues[0] = leg.clues[1] = Clue::none;
    leg.carries = false;
  }
  if (weighting == Weighting::forming) datum_ = std::polar(1.0, command.flat_angle);
  weigh_channels(area, weighting);
  find_clues(area);
  weigh_carriers(area);
  for (const LegIndex leg : legs_.indices()) {
    weigh_leg(area, leg, command.island_pseudo_va);
    const double active = legs_[leg].weights[0] + rows_[leg_row(area, leg)].weight;
    const double reactive = legs_[leg].weights[1] + rows_[leg_row(area, leg) + 1].weight;
    const auto [least, most] = std::minmax(active, reactive);
    if (least > 0 && most > skew_ * least) skew_ = most / least;
  }
  if (weighting == Weighting::flat || weighting == Weighting::forming) {
    for (int c = 0; c < area.readings; ++c) rows_[c].weight = 0;
    counts_.angles = 0;
  }
  if (weighting == Weighting::flat) weigh_flat(area, command.flat_angle);
  if (weighting == Weighting::even) weigh_evenly(area);
  if (ammeter_share_ > 0) loosen_ammeters(area, tree, state);
  return true;
}

}  // namespace mase::inline estimation
