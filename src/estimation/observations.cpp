#include "estimation/observations.hpp"

#include <algorithm>
#include <cmath>
#include <set>

namespace mase {
namespace {

/// A leg has supply, and a voltage reading counts, above this share of the bus's base voltage.
constexpr double kLivePerUnit = 0.02;

/// Of a pseudo-measurement: an accuracy of 30 %, taken as three sigmas.
constexpr double kPseudoShare = 0.1;

/// The weight, per ampere, that holds a leg without supply at its nominal admittance.
constexpr double kHoldWeight = 1e6;

double pseudo_sigma(double value, Complex power, Complex nominal) {
  constexpr double kLeastVa = 10;
  const double size = std::max({magnitude(power), 0.1 * magnitude(nominal), kLeastVa});
  return kPseudoShare * std::max(std::abs(value), 0.1 * size);
}

/// Gives a device's legs their shares of a total that is read, in the proportions of their assumed powers.
template <class Legs>
void share_total(Legs& legs, const Device& device, bool active, double total) {
  double sum = 0;
  for (const LegIndex leg : device.legs()) sum += magnitude(legs[leg].assumed);
  for (const LegIndex leg : device.legs()) {
    Complex& power = legs[leg].assumed;
    const double share = total * (sum > 0 ? magnitude(power) / sum : 1.0 / device.leg_count);
    if (!active) {
      power.imag(share);
    } else {
      power = power.real() != 0 ? power * (share / power.real()) : share;
    }
  }
}

}  // namespace

void Observations::load(const AreaModel& area, std::span<const Sample> samples,
                        std::span<const Complex> multipliers, PseudoPolicy policy) {
  const Network& network = area.network;
  samples_.assign(samples.begin(), samples.begin() + area.readings);
  flags_.resize(area.readings + 2 * network.legs.size(), 0);
  for (std::uint8_t& flags : flags_) flags &= kCutOff;
  legs_.resize(network.legs.size());
  for (const DeviceIndex d : network.devices.indices()) {
    const Device& device = network.devices[d];
    const Complex scale =
        device.shape.valid() && !multipliers.empty() ? multipliers[device.shape.value()] : Complex(1, 1);
    for (const LegIndex leg : device.legs()) {
      const Complex nominal = network.legs[leg].nominal_power;
      legs_[leg] = {.assumed = {nominal.real() * scale.real(), nominal.imag() * scale.imag()},
                    .device = d,
                    .supplied = legs_[leg].supplied};
    }
  }
  for (const Quantity quantity : {Quantity::active_power, Quantity::reactive_power}) {
    for (int c = 0; c < area.readings; ++c) {
      const Channel& channel = area.channels[ChannelIndex(c)];
      if (channel.phase != Channel::kAll || channel.site != Site::device || channel.quantity != quantity)
        continue;
      if (std::isnan(samples_[c].value)) continue;
      share_total(legs_, network.devices[channel.device()], quantity == Quantity::active_power,
                  samples_[c].value);
    }
  }
  if (policy == PseudoPolicy::load_flow || (policy == PseudoPolicy::load_model && network.balanced))
    choose_voltage_holders(network);
  policy_ = policy;
  pseudo_looseness_ = 1;
  weighting_ = Weighting::normal;
  stale_ = true;
}

void Observations::choose_voltage_holders(const Network& network) {
  std::set<std::pair<NodeIndex, NodeIndex>> held;
  for (const Device& device : network.devices) {
    if (!device.in_service || device.held_volts <= 0) continue;
    for (const LegIndex leg : device.legs())
      legs_[leg].holds_voltage = held.emplace(network.legs[leg].from, network.legs[leg].to).second;
  }
}

void Observations::classify(const AreaModel& area, const FrontTree& tree,
                            std::span<const Complex> nominal_state) {
  const Network& network = area.network;
  const auto is_live = [&](int slot) {
    // A transmission grid's voltages mean little before its generators run, but a dead island's are exactly
    // zero.
    const double least = network.balanced ? 1e-12 : kLivePerUnit;
    return squared(nominal_state[slot] * static_cast<double>(tree.per_unit[slot])) > least * least;
  };
  for (const LegIndex leg : network.legs.indices()) legs_[leg].supplied = is_live(tree.legs[leg].voltage);

  // A neutral's voltage and current can be read although it is near earth, so only a dead bus cuts these off.
  for (int c = 0; c < area.readings; ++c) flags_[c] |= kCutOff;
  for (const Term& term : tree.terms) {
    if (term.reading >= area.readings) continue;
    const Channel& channel = area.channels[ChannelIndex(term.reading)];
    const bool has_voltage = is_voltage(channel.quantity) || is_power(channel.quantity);
    const bool on_phase = channel.site == Site::device || channel.phase <= 3;
    const int slot = has_voltage ? term.voltage : term.current;
    bool live = has_voltage && on_phase ? is_live(slot) : nominal_state[slot] != Complex();
    if (channel.site == Site::device && channel.phase != Channel::kAll) {
      live = legs_[network.devices[channel.device()].first_leg + channel.phase].supplied;
    }
    if (live) flags_[term.reading] &= ~kCutOff;
  }
  stale_ = true;
}

void Observations::set_sample(int channel, Sample sample) {
  samples_[channel] = sample;
  stale_ = true;
}

void Observations::set_excluded(int row, bool excluded) {
  flags_[row] = static_cast<std::uint8_t>((flags_[row] & ~kExcluded) | (excluded ? kExcluded : 0));
  stale_ = true;
}

void Observations::set_assumed_power(LegIndex leg, Complex power) {
  legs_[leg].assumed = power;
  stale_ = true;
}

void Observations::anchor(LegIndex leg) {
  legs_[leg].anchored = true;
  stale_ = true;
}

double Observations::scale_va(const AreaModel& area, LegIndex leg) const {
  // A transmission bus's small load is the difference of large flows, and no better known than they are.
  const double least_amps = area.network.balanced ? 1000 : 1;
  const Device& device = area.network.devices[legs_[leg].device];
  return std::max(magnitude(area.network.legs[leg].nominal_power),
                  least_amps * area.network.buses[device.bus].base_volts);
}

void Observations::weigh_channels(const AreaModel& area, Weighting weighting) {
  for (int c = 0; c < area.readings; ++c) {
    const Channel& channel = area.channels[ChannelIndex(c)];
    const Sample sample = samples_[c];
    forms_[c] = static_cast<Form>(channel.quantity);
    rows_[c] = {sample.value + angle_offset(channel), 0};
    if (std::isnan(sample.value) || is_cut_off(c)) continue;

    // An excluded reading still keeps a pseudo-measurement away; a sweep then has only the assumed power.
    if (channel.site == Site::device && is_power(channel.quantity) && channel.phase != Channel::kAll) {
      LegState& leg = legs_[area.network.devices[channel.device()].first_leg + channel.phase];
      const int part = channel.quantity == Quantity::active_power ? 0 : 1;
      double& metered = as_reals(&leg.metered)[part];
      if (!is_excluded(c)) {
        metered = sample.value;
        leg.weights[part] = std::max(leg.weights[part], static_cast<float>(1 / sample.sigma));
      } else if (std::isnan(metered)) {
        metered = as_reals(&leg.assumed)[part];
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
      // A variance in proportion to the power scales all legs behind a meter by one factor. The reactive row
      // then holds only the power factor, and more firmly, so that a current's magnitude does not change it.
      const double size = std::max(std::abs(value), 0.02 * magnitude(power));
      sigma = (part == 0 ? 0.5 : 0.1) * std::sqrt(size * island_pseudo_va);
    } else if (policy_ == PseudoPolicy::none) {
      constexpr double kFree = 1e6;
      constexpr double kLoose = 10;
      sigma = scale_va(area, leg) * (weighting == Weighting::probe ? kFree
                                     : state.anchored              ? kLoose
                                                                   : kInfinity);
      forms[part] = part == 0 ? Form::active_power : Form::reactive_power;
    } else if (is_machine) {
      sigma = std::max(sigma, 1e-3 * scale_va(area, leg));  // A condenser has no power to take a share of.
    }
    if (is_excluded(leg_row(area, leg) + part)) sigma = kInfinity;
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
    rows_[row] = {volts * std::cos(angle), 1 / volts};
    rows_[row + 1] = {volts * std::sin(angle), 1 / volts};
  }
}

void Observations::weigh_evenly(const AreaModel& area) {
  constexpr double kLeastSigmaAmps = 30;
  const Network& network = area.network;
  for (int c = 0; c < area.readings; ++c) {
    const Channel& channel = area.channels[ChannelIndex(c)];
    const BusIndex bus = channel.site == Site::bus ? channel.bus()
                         : channel.site == Site::device
                             ? network.devices[channel.device()].bus
                             : network.terminals_of(channel.element())[channel.terminal].bus;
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
    const Device& device = area.network.devices[legs_[leg].device];
    const Complex v = state[tree.legs[leg].voltage];
    const Complex power = times(v, std::conj(state[tree.legs[leg].current]));
    const ResponseFactors factors =
        respond(area.network.responses[device.response], magnitude(v) / device.rated_volts);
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

Linearized Observations::linearize_leg(const AreaModel& area, const FrontTree& tree, const Complex* state,
                                       const Term& term) const {
  const LegIndex leg((term.reading - area.readings) / 2);
  const Form form = forms_[term.reading];
  const Complex v = state[term.voltage];
  const Complex i = state[term.current];
  if (form == Form::excess_real || form == Form::excess_imaginary) {
    const Complex y = tree.legs[leg].admittance;
    const Complex part = form == Form::excess_real ? Complex(1, 0) : Complex(0, 1);
    return {times(std::conj(part), i - times(y, v)).real(), -times(std::conj(y), part), part};
  }
  if (form == Form::emf_real || form == Form::emf_imaginary) {
    // The impedance lets legs on one bus share its current, and softens the taps and phase shifts.
    constexpr double kMachinePerUnit = 0.3;
    const double base = area.network.buses[area.network.devices[legs_[leg].device].bus].base_volts;
    const Complex z(0, kMachinePerUnit * base * base / scale_va(area, leg));
    const Complex part = form == Form::emf_real ? Complex(1, 0) : Complex(0, 1);
    return {times(std::conj(part), v - times(z, i)).real(), part, -times(std::conj(z), part)};
  }

  // h = P - P0 (f(|V|) - 1), which equals the value P0 when the leg follows its model.
  const bool active = form == Form::modelled_active;
  const Device& device = area.network.devices[legs_[leg].device];
  const double volts = magnitude(v);
  const ResponseFactors factors =
      respond(area.network.responses[device.response], volts / device.rated_volts);
  const double rated = rows_[term.reading].value;
  Linearized h = mase::linearize(active ? Quantity::active_power : Quantity::reactive_power, v, i);
  h.value -= rated * ((active ? factors.active : factors.reactive) - 1);
  h.by_voltage -= detail::direction(v, volts) *
                  (rated * (active ? factors.active_slope : factors.reactive_slope) / device.rated_volts);
  if (active || weighting_ != Weighting::allocation || !is_allocated(area, leg)) return h;

  const Linearized p = linearize_leg(area, tree, state, {term.voltage, term.current, term.reading - 1});
  const double ratio = rated / legs_[leg].assumed.real();
  return {h.value - ratio * (p.value - legs_[leg].assumed.real()), h.by_voltage - ratio * p.by_voltage,
          h.by_current - ratio * p.by_current};
}

Complex Observations::sweep_power(const AreaModel& area, LegIndex leg, double volts) const {
  const LegState& state = legs_[leg];
  Complex power = state.metered;
  if (!std::isnan(power.real() + power.imag())) return power;
  const Device& device = area.network.devices[state.device];
  const ResponseFactors factors =
      respond(area.network.responses[device.response], volts / device.rated_volts);
  const int row = leg_row(area, leg);
  if (std::isnan(power.real())) power.real(state.assumed.real() * factors.active);
  if (std::isnan(power.imag())) {
    power.imag(forms_[row + 1] == Form::reactive_power ? rows_[row + 1].value
                                                       : state.assumed.imag() * factors.reactive);
  }
  // A free leg starts with some current: readings of a zero one's size and angle point nowhere.
  constexpr double kTokenWatts = 10;
  return policy_ == PseudoPolicy::none && power == Complex() ? kTokenWatts : power;
}

}  // namespace mase
