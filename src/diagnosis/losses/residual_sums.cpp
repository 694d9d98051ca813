#include "diagnosis/losses/residual_sums.hpp"

#include <map>

namespace mase::inline losses {
namespace {

/// How far the records of a load without a meter, such as a street light, may be off.
constexpr double kUnmeteredShare = 0.3;

/// What is known of one part of a leg's power in one snapshot.
struct Entry {
  double stated = 0;
  double estimated = 0;
  double variance = 0;  ///< Of a meter.
  double doubt = 0;     ///< The sigma of an assumption.
  bool billed = false;
  bool shared = false;  ///< Only the device's total is read.
};

// A cloud can take all of a generator's power, and a consumer whose meter is silent can draw anything.
double doubt_of(const AreaState& area, const LegMeters& meters, LegIndex leg, int part, double stated) {
  const AreaModel& model = area.model();
  if (model.network.devices[meters.device].kind != DeviceKind::load) return std::abs(stated);
  const ChannelIndex meter = meters.own[part].valid() ? meters.own[part] : meters.total[part];
  if (!meter.valid() || model.channels[meter].meter_class == MeterClass::pseudo)
    return kUnmeteredShare * std::abs(stated);
  return std::max(std::abs(stated), area.observations().scale_va(model, leg));
}

Entry entry_of(const AreaState& area, const LegMeters& meters, std::span<const Sample> samples, LegIndex leg,
               int part, Complex added) {
  const AreaModel& model = area.model();
  const auto is_real = [&](ChannelIndex c) { return model.channels[c].meter_class != MeterClass::pseudo; };
  if (const ChannelIndex own = meters.own[part]; is_read(samples, own)) {
    const Sample sample = samples[own.value()];
    return {.stated = sample.value,
            .estimated = area.estimate().readings[own.value()],
            .variance = sample.sigma * sample.sigma,
            .doubt = is_real(own) ? 0 : doubt_of(area, meters, leg, part, sample.value),
            .billed = is_real(own)};
  }
  const int row = Observations::leg_row(model, leg) + part;
  const Complex assumed = area.observations().expected_power(leg) - added;
  Entry entry{.stated = as_reals(&assumed)[part], .estimated = area.estimate().readings[row]};
  if (part == 1 && is_read(samples, meters.own[0]) && assumed.real() != 0)
    entry.stated *= samples[meters.own[0].value()].value / assumed.real();
  if (const ChannelIndex total = meters.total[part]; is_read(samples, total) && is_real(total)) {
    entry.variance = squared(samples[total.value()].sigma) / model.network.devices[meters.device].leg_count;
    entry.billed = entry.shared = true;
  } else {
    entry.doubt = doubt_of(area, meters, leg, part, entry.stated);
  }
  return entry;
}

}  // namespace

ResidualSums::ResidualSums(const Inventory& inventory, int bin_count)
    : measurement_noise(inventory.measurements.size()),
      port_noise(2 * static_cast<std::size_t>(inventory.leg_ports)),
      shares(inventory.legs.size()) {
  const std::vector<float> for_measurements(measurement_noise.size());
  const std::vector<float> for_ports(port_noise.size());
  bins.assign(bin_count, {.residuals = for_measurements,
                          .presences = for_measurements,
                          .excesses = for_ports,
                          .doubts = for_ports});
}

void ResidualSums::add(const AreaState& area, const Inventory& inventory, std::span<const Sample> samples,
                       int bin, std::span<const Correction> corrections) {
  const AreaEstimate& estimate = area.estimate();
  if (estimate.outcome.status == Status::not_converged ||
      std::ranges::count(estimate.node_states, NodeState::estimated) == 0)
    return;
  Bin& sums = bins[bin];
  ++sums.snapshots;
  ++snapshots;
  for (std::size_t g = 0; g < inventory.measurements.size(); ++g) {
    const int channel = inventory.measurements[g].channel.value();
    const double residual = samples[channel].value - estimate.readings[channel];
    if (std::isnan(residual) || area.observations().is_cut_off(channel)) continue;
    sums.residuals[g] += static_cast<float>(residual);
    sums.presences[g] += 1;
    measurement_noise[g].add(squared(samples[channel].sigma));
  }
  Table<LegIndex, Complex> added(inventory.legs.size());
  for (const Correction& correction : corrections) added[correction.leg] += correction.power[bin];
  add_legs(area, inventory, samples, sums, added);
  add_state(area, inventory);
}

void ResidualSums::add_legs(const AreaState& area, const Inventory& inventory,
                            std::span<const Sample> samples, Bin& bin,
                            const Table<LegIndex, Complex>& added) {
  const Network& network = area.model().network;
  const Solution& solution = area.estimate().solution;
  std::vector<double> variances(port_noise.size());
  for (const LegIndex leg : inventory.legs.indices()) {
    const LegMeters& meters = inventory.legs[leg];
    if (!area.observations().has_supply(leg) || !network.devices[meters.device].in_service) continue;
    const Complex volts = solution.voltage(network.legs[leg]);
    const double watts = times(volts, std::conj(solution.current(leg))).real();
    consumed += watts;
    for (int part = 0; part < 2; ++part) {
      const Entry entry = entry_of(area, meters, samples, leg, part, added[leg]);
      const int place = 2 * meters.port + part;
      const double excess = entry.estimated - entry.stated;
      bin.excesses[place] += static_cast<float>(excess);
      bin.doubts[place] += static_cast<float>(entry.doubt * entry.doubt);
      variances[place] += entry.variance;
      if (part == 1) continue;
      (entry.billed ? billed : unmetered) += entry.billed ? entry.stated : watts - excess;
      if (added[leg] != Complex()) corrected += excess;
      bin.load += std::abs(entry.stated);
      if (entry.shared) shares[leg] += static_cast<float>(std::abs(entry.stated));
    }
  }
  for (std::size_t k = 0; k < variances.size(); ++k) port_noise[k].add(variances[k]);
}

void ResidualSums::add_state(const AreaState& area, const Inventory& inventory) {
  const AreaModel& model = area.model();
  const Solution& solution = area.estimate().solution;
  std::vector<Complex> volts;
  std::vector<Complex> amps;
  for (const ElementIndex inlet : inventory.inlets) {
    solution.at_conductors(model.network, inlet, volts, amps);
    const auto conductors = model.network.conductors_of(inlet);
    for (std::size_t c = 0; c < conductors.size(); ++c) {
      if (conductors[c].node.value() >= model.own_nodes)
        supplied += times(volts[c], std::conj(amps[c])).real();
    }
  }

  if (state_.phasors().size() != solution.phasors().size()) {
    state_ = solution;
    states_ = 1;
    return;
  }
  // Absolute angles drift from one snapshot to the next, and must not cancel in the mean.
  Complex alignment;
  for (const NodeIndex node : IndexRange(NodeIndex(0), model.own_nodes))
    alignment += times(state_.voltage(node), std::conj(solution.voltage(node)));
  const Complex turn = std::polar(1.0, std::arg(alignment));
  for (std::size_t k = 0; k < solution.phasors().size(); ++k)
    state_.phasors()[k] += times(turn, solution.phasors()[k]);
  ++states_;
}

// A switch may have opened in a snapshot that gave no estimate; its conductors come last in a Solution.
Solution ResidualSums::mean_solution(const Network& network) const {
  Solution mean(network, true);
  for (std::size_t k = 0; k < std::min(mean.phasors().size(), state_.phasors().size()); ++k)
    mean.phasors()[k] = state_.phasors()[k] / static_cast<double>(states_);
  return mean;
}

double ResidualSums::mean_residual(std::size_t measurement) const {
  double total = 0;
  double count = 0;
  for (const Bin& bin : bins) {
    total += bin.residuals[measurement];
    count += bin.presences[measurement];
  }
  return count > 0 ? total / count : kNaN;
}

std::optional<double> ResidualSums::supply_residual(const AreaModel& area, const Inventory& inventory,
                                                    ElementIndex inlet) const {
  std::map<std::pair<int, int>, double> residuals;  // By terminal and phase.
  for (std::size_t g = 0; g < inventory.measurements.size(); ++g) {
    const Channel& channel = area.channels[inventory.measurements[g].channel];
    if (channel.quantity != Quantity::active_power || channel.element() != inlet) continue;
    residuals[{channel.terminal, channel.phase}] = mean_residual(g);
  }

  // The sum over the terminals on one side; NaN if a phase has no reading.
  const Network& network = area.network;
  const auto read_on = [&](bool own_side) {
    double total = 0;
    for (int t = 0; t < network.primitive_of(inlet).terminals; ++t) {
      if ((network.terminals_of(inlet)[t].bus.value() < area.own_buses) != own_side) continue;
      const auto read = [&](int phase) {
        return residuals.contains({t, phase}) ? residuals.at({t, phase}) : kNaN;
      };
      double phases = 0;
      for (const Conductor& conductor : network.conductors_of(inlet, t)) {
        if (network.is_phase_node(conductor.node)) phases += read(network.nodes[conductor.node].number);
      }
      total += std::isnan(phases) ? read(Channel::kAll) : phases;
    }
    return total;
  };
  const double surplus = std::isnan(read_on(true)) ? read_on(false) : -read_on(true);
  return std::isnan(surplus) ? std::nullopt : std::optional(surplus);
}

}  // namespace mase::inline losses
