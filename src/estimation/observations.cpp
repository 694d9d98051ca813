#include "estimation/observations.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "measurement/sites.hpp"

namespace mase::inline estimation {
namespace {

/// The direction of a leg's voltage where phase a's is 1, by the numbers of its nodes.
Complex nominal_direction(const Network& network, const Leg& leg) {
  const auto at = [&](NodeIndex node) {
    return network.is_phase_node(node)
               ? std::polar(1.0, (1 - network.nodes[node].number) * 120 * kRadiansPerDegree)
               : 0;
  };
  const Complex across = at(leg.from) - at(leg.to);
  return across == Complex() ? 1 : across / magnitude(across);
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
  if (policy == PseudoPolicy::load_flow || (policy != PseudoPolicy::none && network.balanced))
    choose_voltage_holders(network);
  policy_ = policy;

  pseudo_looseness_ = start_share_ = 1;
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
    // A transmission grid's voltages mean little before its generators run, but a dead island's are zero.
    const double least = network.balanced ? 1e-9 : kLivePerUnit;
    return squared(nominal_state[slot] * static_cast<double>(tree.per_unit[slot])) > least * least;
  };
  for (const LegIndex leg : network.legs.indices()) legs_[leg].supplied = is_live(tree.legs[leg].voltage);

  // A neutral's voltage and current can be read although it is near earth, so only a dead bus cuts these off.
  for (int c = 0; c < area.readings; ++c) flags_[c] |= kCutOff;
  for (const Term& term : tree.terms) {
    if (term.reading >= area.readings) continue;
    const Channel& channel = area.channels[ChannelIndex(term.reading)];
    const bool has_voltage = is_voltage(channel.quantity) || adds_up(channel.quantity);

    const int slot = has_voltage ? term.voltage : term.current;
    bool live = has_voltage && !is_on_neutral(channel) ? is_live(slot) : nominal_state[slot] != Complex();
    if (const LegIndex leg = leg_of(network, channel); leg.valid()) live = legs_[leg].supplied;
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

bool Observations::set_carriers(std::vector<Carrier> carriers) {
  if (carriers == carriers_) return false;
  carriers_ = std::move(carriers);
  return stale_ = true;
}

void Observations::anchor(LegIndex leg, bool anchored) {
  legs_[leg].anchored = anchored;
  stale_ = true;
}

void Observations::lift_anchors() {
  for (LegState& leg : legs_) stale_ = std::exchange(leg.anchored, false) || stale_;
}

ResponseFactors Observations::response(const AreaModel& area, LegIndex leg, double volts) const {
  const Device& device = area.network.devices[legs_[leg].device];
  return respond(area.network.responses[device.response], volts / device.rated_volts,
                 held_bands_.empty() ? kNaN : held_bands_[leg]);
}

void Observations::hold_band(const AreaModel& area, LegIndex leg, Complex volts) {
  held_bands_.resize(legs_.size(), kNaN);
  held_bands_[leg] = magnitude(volts) / area.network.devices[legs_[leg].device].rated_volts;
}

double Observations::scale_va(const AreaModel& area, LegIndex leg) const {
  // A transmission bus's small load is the difference of large flows, and no better known than they are.
  const double least_amps = area.network.balanced ? 1000 : 1;
  const Device& device = area.network.devices[legs_[leg].device];
  return std::max(magnitude(area.network.legs[leg].nominal_power),
                  least_amps * area.network.buses[device.bus].base_volts);
}

// The impedance lets legs on one bus share its current, and softens the taps and phase shifts.
Complex Observations::machine_ohms(const AreaModel& area, LegIndex leg) const {
  constexpr double kMachinePerUnit = 0.3;
  const double base = area.network.buses[area.network.devices[legs_[leg].device].bus].base_volts;
  return {0, kMachinePerUnit * base * base / scale_va(area, leg)};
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
    const Complex z = machine_ohms(area, leg);
    const Complex part = form == Form::emf_real ? Complex(1, 0) : Complex(0, 1);
    return {times(std::conj(part), v - times(z, i)).real(), part, -times(std::conj(z), part)};
  }

  if (form == Form::carried_along || form == Form::carried_across) {
    const Complex along = datum_ * nominal_direction(area.network, area.network.legs[leg]);
    const Complex part = form == Form::carried_along ? along : measurement::detail::turned(along);
    return {times(std::conj(part), v).real(), part, 0};
  }

  // h = P - P0 (f(|V|) - 1), which equals the value P0 when the leg follows its model.
  const bool active = form == Form::modelled_active;
  const Device& device = area.network.devices[legs_[leg].device];
  const double volts = magnitude(v);
  const ResponseFactors factors = response(area, leg, volts);
  const double rated = rows_[term.reading].value;
  Linearized h = mase::linearize(active ? Quantity::active_power : Quantity::reactive_power, v, i);
  h.value -= rated * ((active ? factors.active : factors.reactive) - 1);
  h.by_voltage -= measurement::detail::direction(v, volts) *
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
  const ResponseFactors factors = response(area, leg, volts);
  const int row = leg_row(area, leg);
  if (std::isnan(power.real()))
    power.real(state.expected.real() * (state.clues[0] == Clue::none ? factors.active : 1));
  if (std::isnan(power.imag())) {
    power.imag(forms_[row + 1] == Form::reactive_power ? rows_[row + 1].value
                                                       : state.expected.imag() * factors.reactive);
  }
  power = at_start(leg, power);

  // A free leg starts with some current: readings of a zero one's size and angle point nowhere.
  constexpr double kTokenWatts = 10;
  return power == Complex() && (policy_ == PseudoPolicy::none || is_steadying(row)) ? kTokenWatts : power;
}

}  // namespace mase::inline estimation
