#include "series_sums.hpp"

#include <cmath>
#include <map>
#include <tuple>

#include "estimation/residuals.hpp"
#include "measurement/sites.hpp"
#include "network/element_equations.hpp"

namespace mase::api {
namespace {

void sum_readings(const AreaState& area, std::span<const Sample> as_read, AreaSums& sums) {
  for (int c = 0; c < area.model().readings; ++c) {
    if (area.model().channels[ChannelIndex(c)].quantity != Quantity::active_power) continue;
    AreaSums::Reading& sum = sums.readings[c];
    if (!std::isnan(as_read[c].value)) {
      sum.count += 1;
      sum.read += as_read[c].value;
    }
    if (const double residual = misfit(area, c); !std::isnan(residual)) {
      sum.calibrated_count += 1;
      sum.calibrated += area.observations().samples()[c].value;
      sum.residual += residual;
    }
  }
}

void sum_elements(const AreaState& area, AreaSums& sums) {
  const Network& network = area.model().network;
  std::vector<Complex> volts, amps;
  for (const ElementIndex e : network.elements.indices()) {
    area.estimate().solution.at_conductors(network, e, volts, amps);
    const PrimitiveModel& primitive = network.primitive_of(e);
    for (int k = 0; k < std::ssize(amps); ++k)
      sums.terminals[network.elements[e].first_terminal + k / primitive.conductors] +=
          (volts[k] * std::conj(amps[k])).real();
    sums.closed[e.value()] +=
        is_connected(network, e, 0) && is_connected(network, e, primitive.terminals - 1) ? 1 : 0;
  }
}

/// The load that the diagnosis adds for a hook is no part of the load model.
void sum_load_model(const AreaState& area, AreaSums& sums) {
  const Network& network = area.model().network;
  for (const DeviceIndex d : network.devices.indices()) {
    if (!network.devices[d].in_service || network.device_names[d].starts_with("hook.")) continue;
    for (const LegIndex leg : network.devices[d].legs()) {
      if (area.observations().has_supply(leg))
        sums.modelled[leg.value()] += area.observations().assumed_power(leg).real();
    }
  }
}

/// The means of one area.
class AreaMeans {
 public:
  AreaMeans(const AreaModel& model, const AreaSums& sums)
      : model_(model), network_(model.network), sums_(sums) {
    for (int c = 0; c < model.readings; ++c) {
      const Channel& channel = model.channels[ChannelIndex(c)];
      if (sums.readings[c].count == 0 || channel.meter_class == MeterClass::pseudo) continue;
      const int terminal = channel.site == Site::element ? channel.terminal : 0;
      meters_[{channel.site, channel.target, terminal}].try_emplace(channel.phase, sums.readings[c]);
    }
    for (auto& [place, phases] : meters_) {
      if (phases.contains(Channel::kAll)) phases.erase(std::next(phases.begin()), phases.end());
    }
  }

  void add_elements(MeanPowers& means) const {
    for (const ElementIndex e : network_.elements.indices()) {
      MeanPowers::Element element{std::string(network_.element_names[e]), 0,
                                  2 * sums_.closed[e.value()] >= sums_.snapshots};
      for (int t = 0; t < network_.primitive_of(e).terminals; ++t) {
        double watts = sums_.terminals[network_.elements[e].first_terminal + t] / sums_.snapshots;
        if (network_.elements[e].kind != ElementKind::source) element.loss += watts;
        const Phases& phases = meters_at(Site::element, e.value(), t);
        for (const auto& [phase, sum] : phases) watts += sum.residual / sums_.snapshots;
        element.terminals.push_back({watts, !phases.empty()});
      }
      means.elements.push_back(std::move(element));
    }
  }

  void add_buses(MeanPowers& means) const {
    Table<BusIndex, BusPowers> powers(network_.buses.size());
    for (const DeviceIndex d : network_.devices.indices()) {
      const Device& device = network_.devices[d];
      const Phases& phases = meters_at(Site::device, d.value());
      powers[device.bus] += metered(phases);
      for (const LegIndex leg : device.legs()) {
        if (!phases.contains(Channel::kAll) && !phases.contains(leg - device.first_leg))
          powers[device.bus].unmetered += sums_.modelled[leg.value()] / sums_.snapshots;
      }
    }
    // The reading of a bus's net consumption stands for all of its devices.
    for (const BusIndex bus : IndexRange(BusIndex(0), model_.own_buses)) {
      const Phases& phases = meters_at(Site::bus, bus.value());
      means.buses.push_back({std::string(network_.bus_names[bus]), model_.name,
                             phases.empty() ? powers[bus] : metered(phases)});
    }
  }

 private:
  /// The readings that count each watt at one place once: its total, or else the first of each phase.
  using Phases = std::map<int, AreaSums::Reading>;

  [[nodiscard]] const Phases& meters_at(Site site, int target, int terminal = 0) const {
    const auto found = meters_.find({site, target, terminal});
    return found == meters_.end() ? none_ : found->second;
  }

  /// A meter's own mean fills its gaps.
  static BusPowers metered(const Phases& phases) {
    BusPowers powers;
    for (const auto& [phase, sum] : phases) {
      const double billed = sum.read / sum.count;
      powers += {billed, sum.calibrated_count > 0 ? sum.calibrated / sum.calibrated_count : billed};
    }
    return powers;
  }

  const AreaModel& model_;
  const Network& network_;
  const AreaSums& sums_;
  std::map<std::tuple<Site, int, int>, Phases> meters_;
  Phases none_;
};

}  // namespace

SeriesSums::SeriesSums(Estimator& estimator, std::span<const AreaSums> earlier) : estimator_(&estimator) {
  for (const AreaState& area : estimator.areas()) {
    const std::size_t index = estimator.first_area().value() + areas_.size();
    AreaSums& sums = areas_.emplace_back(index < earlier.size() ? earlier[index] : AreaSums());
    const Network& network = area.model().network;
    sums.readings.resize(area.model().readings);
    sums.terminals.resize(network.terminals.size());
    sums.closed.resize(network.elements.size());
    sums.modelled.resize(network.legs.size());
  }
}

void SeriesSums::add(std::span<const Sample> as_read) {
  for (std::size_t place = 0; place < areas_.size(); ++place) {
    const AreaState& area = estimator_->areas()[place];
    if (has_converged(area)) {
      areas_[place].snapshots += 1;
      sum_readings(area, as_read, areas_[place]);
      sum_elements(area, areas_[place]);
      sum_load_model(area, areas_[place]);
    }
    as_read = as_read.subspan(area.model().channels.size());
  }
}

MeanPowers SeriesSums::means() const {
  MeanPowers mine;
  for (std::size_t place = 0; place < areas_.size(); ++place) {
    const AreaMeans area(estimator_->areas()[place].model(), areas_[place]);
    area.add_elements(mine);
    area.add_buses(mine);
  }
  const CommunicatorBase& ranks = estimator_->communicator();
  return {ranks.gather(mine.elements), ranks.gather(mine.buses)};
}

}  // namespace mase::api
