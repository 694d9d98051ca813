#include "results/classification.hpp"

#include <algorithm>

#include "network/element_equations.hpp"
#include "support/disjoint_sets.hpp"

namespace mase::inline results {
namespace {

LegBasis basis_of(const AreaState& area, LegIndex leg) {
  const Observations& observations = area.observations();
  if (!observations.has_supply(leg)) return LegBasis::without_supply;
  if (observations.is_anchored(leg)) return LegBasis::unobservable;
  if (observations.is_read(leg, 0))
    return observations.is_read(leg, 1) ? LegBasis::metered : LegBasis::partly_metered;
  const int row = Observations::leg_row(area.model(), leg);
  if (observations.rows()[row].weight == 0) return LegBasis::inferred;
  if (!observations.is_steadying(row)) return LegBasis::pseudo;

  // A leg of unknown size that the readings do not determine rests on its prior after all.
  const bool has_prior = observations.form(row) == Observations::Form::modelled_active;
  const bool rests = area.estimate().variances.empty() || residual_of(area, row).redundancy < 0.5;
  return has_prior && rests ? LegBasis::pseudo : LegBasis::inferred;
}

/// Whether an unknown current through the element could leave no trace in its voltages.
bool is_near_ideal(const Network& network, ElementIndex element) {
  constexpr double kOhmsPerVolt = 1e-6;
  if (network.primitive_of(element).paths == 0 || network.primitive_of(element).terminals != 2) return false;
  const double base = network.buses[network.terminals_of(element)[0].bus].base_volts;
  return is_connected(network, element, 0) && is_connected(network, element, 1) &&
         magnitude(series_ohms(network, element, 0, 0)) < kOhmsPerVolt * base;
}

}  // namespace

void judge_legs(const AreaState& area, Table<LegIndex, LegBasis>& bases) {
  const AreaModel& model = area.model();
  bases.resize(model.network.legs.size());
  for (const Device& device : model.network.devices) {
    for (const LegIndex leg : device.legs())
      bases[leg] = device.in_service ? basis_of(area, leg) : LegBasis::out_of_service;
  }
  if (area.observations().unread_legs() == 0) return;
  for (int c = 0; c < model.readings; ++c) {
    const Channel& channel = model.channels[ChannelIndex(c)];
    if (channel.site != Site::device || channel.phase != Channel::kAll ||
        channel.quantity != Quantity::active_power || area.observations().rows()[c].weight == 0)
      continue;
    for (const LegIndex leg : model.network.devices[channel.device()].legs()) {
      if (bases[leg] == LegBasis::pseudo || bases[leg] == LegBasis::inferred)
        bases[leg] = LegBasis::partly_metered;
    }
  }
}

UnobservableNodes::UnobservableNodes(Estimator& estimator) {
  std::vector<Place> mine;
  for (const AreaState& area : estimator.areas()) {
    const AreaModel& model = area.model();
    for (int b = 0; b < model.own_buses; ++b) {
      const SharedBusIndex shared = model.shared[BusIndex(b)];
      const Bus& bus = model.network.buses[BusIndex(b)];
      for (int k = 0; shared.valid() && k < bus.node_count; ++k) {
        if (area.estimate().node_states[bus.first_node.value() + k] == NodeState::unobservable)
          mine.push_back({shared, k});
      }
    }
  }
  shared_ = estimator.communicator().gather(mine);
  std::sort(shared_.begin(), shared_.end());
}

std::vector<char> UnobservableNodes::of(const AreaState& area) const {
  const AreaModel& model = area.model();
  const Network& network = model.network;
  bool any = std::ranges::count(area.estimate().node_states, NodeState::unobservable) > 0;
  for (const LegIndex leg : network.legs.indices()) any = any || area.observations().is_anchored(leg);
  if (!any && shared_.empty()) return {};
  std::vector<char> marks(network.nodes.size());
  for (const NodeIndex node : network.nodes.indices()) {
    const BusIndex bus = network.nodes[node].bus;
    const bool unobservable =
        node.value() < model.own_nodes
            ? area.estimate().node_states[node.value()] == NodeState::unobservable
            : std::binary_search(shared_.begin(), shared_.end(),
                                 Place{model.shared[bus], node - network.buses[bus].first_node});
    marks[node.value()] = unobservable ? 1 : 0;
    any = any || unobservable;
  }
  return any ? marks : std::vector<char>();
}

std::vector<char> unobservable_elements(const AreaState& area, std::span<const char> nodes) {
  const Network& network = area.model().network;

  // Buses joined by switches share their voltage, which says nothing of how a current divides among them.
  DisjointSets joined(network.buses.size());
  for (const ElementIndex e : network.elements.indices()) {
    const auto terminals = network.terminals_of(e);
    if (is_near_ideal(network, e)) joined.join(terminals[0].bus.value(), terminals[1].bus.value());
  }
  const auto leader = [&](BusIndex bus) { return joined.leader(bus.value()); };
  std::vector<char> doubtful(network.buses.size());
  for (const Device& device : network.devices) {
    for (const LegIndex leg : device.legs()) {
      if (area.observations().is_anchored(leg)) doubtful[leader(device.bus)] = 1;
    }
  }

  std::vector<char> marks(network.elements.size());
  for (const ElementIndex e : network.elements.indices()) {
    const auto touches = [&](const Conductor& c) {
      return !c.open && c.node.valid() && nodes[c.node.value()] != 0;
    };
    if (!network.elements[e].in_service || !std::ranges::any_of(network.conductors_of(e), touches)) continue;
    marks[e.value()] = 1;
    for (const Terminal& terminal : network.terminals_of(e)) doubtful[leader(terminal.bus)] = 1;
  }
  for (const ElementIndex e : network.elements.indices()) {
    if (is_near_ideal(network, e) && doubtful[leader(network.terminals_of(e)[0].bus)] != 0)
      marks[e.value()] = 1;
  }
  return marks;
}

}  // namespace mase::inline results
