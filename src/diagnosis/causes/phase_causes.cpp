#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "diagnosis/causes/candidates.hpp"
#include "diagnosis/causes/mending.hpp"
#include "measurement/sites.hpp"

namespace mase::inline causes {
namespace {

/// What changes phase together, by the pairs of nodes at which it is attached to the rest.
struct Attached {
  struct Load {
    TimeSeries watts;
    TimeSeries vars;
    std::vector<int> voltmeters;  ///< Their rows.
  };

  const ZonePass& pass;
  BusIndex bus;
  std::map<Port, Load> loads{};

  /// The port through which one beyond it is fed.
  [[nodiscard]] Port feeding(Port port) const {
    const Network& network = pass.network();
    const BusTree& tree = pass.tree;
    for (BusIndex at = network.nodes[port.from].bus; tree.part(at) != tree.part(bus);) {
      const BusIndex head = tree.part(at);
      at = tree.parent(head);
      const Leg primary = legs_between(network, touched_nodes(network, tree.links(head), at)).front();
      port = {primary.from, primary.to};
    }
    const auto here = [&](NodeIndex node) {
      return node.valid() ? network.find_node(bus, network.nodes[node].number) : node;
    };
    return {here(port.from), here(port.to)};
  }

  Load& at(const Port& port) {
    const TimeSeries none(pass.snapshots());
    return loads.try_emplace(feeding(port), Load{none, none}).first->second;
  }

  void add(const Demand& demand) {
    const double factor = pass.factor_of(demand.device);
    for (const Flow& flow : demand.flows) {
      for (const auto& [port, share] : pass.pattern_of(demand, flow.shares)) {
        if (!port.from.valid()) continue;
        add_multiple(at(port).watts, factor * share.real(), flow.values);
        add_multiple(at(port).vars, factor * share.imag(), flow.values);
      }
    }
    if (!demand.exports) return;
    const double peak = pass.amounts[{Fault::generation, demand.device.value()}];
    for (const auto& [port, share] : pass.even_pattern(demand, -peak)) {
      for (int t = 0; port.from.valid() && t < pass.snapshots(); ++t)
        at(port).watts[t] += share.real() * demand.exports->share_at(pass.zone.hours[t]);
    }
  }

  void add_voltmeter(int row) {
    const Channel& channel = pass.channel_of(row);
    if (channel.quantity != Quantity::voltage) return;
    const Network& network = pass.network();
    const BusIndex place = bus_of(network, channel);
    const Port port =
        channel.site == Site::device
            ? pass.port_of(network.devices[channel.device()].first_leg + std::max<int>(channel.phase, 0))
            : Port{network.find_node(place, channel.phase), network.find_node(place, channel.reference)};
    if (port.from.valid()) at(port).voltmeters.push_back(row);
  }
};

// The power moves from one port to the other. The voltmeters that move with it then read the new port, so
// they change by the two ports' ratio as it is, and by what the move itself does to that ratio.
void add_move(ZoneFlow& flow, const Port& from, const Port& to, const Attached::Load& load,
              std::vector<Term>& terms) {
  const Solution& mean = flow.mean();
  const int count = static_cast<int>(load.watts.size());
  const auto on_voltmeters = [&](double factor) {
    Direction direction;
    for (const int row : load.voltmeters) {
      double sum = 0, usable = 0;
      for (int t = 0; t < count; ++t) {
        sum += flow.predictions()(row, t);
        usable += flow.is_usable(t) ? 1 : 0;
      }
      direction.push_back({row, factor * sum / usable});
    }
    return direction;
  };
  for (const auto& [power, series] : {std::pair(Complex(1), &load.watts), {Complex(0, 1), &load.vars}}) {
    const Pattern move{{to, power}, {from, -power}};
    Direction direction = flow.direction_of(move);
    const Solution change = flow.response(move);
    const auto relative = [&](const Port& port) {
      return (change.voltage(port.from, port.to) / mean.voltage(port.from, port.to)).real();
    };
    std::ranges::copy(on_voltmeters(relative(to) - relative(from)), std::back_inserter(direction));
    terms.push_back({std::move(direction), *series});
  }
  TimeSeries ratios(count);
  for (int t = 0; t < count; ++t) {
    const auto volts = [&](const Port& port) {
      return magnitude(flow.phasor(Solution::place(port.from), t) - flow.phasor(Solution::place(port.to), t));
    };
    ratios[t] = volts(to) / volts(from) - 1;
  }
  terms.push_back({on_voltmeters(1), std::move(ratios)});
}

void add_turns(ZoneFlow& flow, const Attached& attached, const Cause& cause, std::span<const NodeIndex> nodes,
               std::vector<Unknown>& unknowns) {
  const Network& network = attached.pass.network();
  const auto is_live = [&](const Port& port) {
    return port.from.valid() &&
           magnitude(flow.mean().voltage(port.from, port.to)) > 0.5 * network.buses[attached.bus].base_volts;
  };
  for (const int steps : {1, 2}) {
    bool is_possible = can_turn(network, nodes, steps) && !attached.loads.empty();
    Unknown unknown{.cause = cause,
                    .form = Unknown::Form::choice,
                    .value = std::fmod(attached.pass.amounts[cause] + steps, 3)};
    for (const auto& [port, load] : attached.loads) {
      const Port turned{turned_node(network, port.from, steps), turned_node(network, port.to, steps)};
      is_possible = is_possible && is_live(port) && is_live(turned);
      if (is_possible) add_move(flow, port, turned, load, unknown.terms);
    }
    if (is_possible) unknowns.push_back(std::move(unknown));
  }
}

struct PhaseCauses {
  const ZonePass& pass;
  ZoneFlow& flow;
  std::vector<Unknown>& unknowns;
  const Network& network = pass.network();
  Groups demands_at{};
  Groups rows_at{};

  void add_device(const Demand& demand) {
    const Device& device = network.devices[demand.device];
    if (!demand.is_metered || device.leg_count > 2 || pass.stand_in(demand.device) != nullptr) return;
    Attached attached{pass, device.bus};
    std::vector<NodeIndex> nodes;
    for (const LegIndex leg : device.legs())
      nodes.insert(nodes.end(), {network.legs[leg].from, network.legs[leg].to});
    attached.add(demand);
    for (const int c : pass.device_channels[demand.device.value()]) {
      if (pass.row_of[c] >= 0) attached.add_voltmeter(pass.row_of[c]);
    }
    add_turns(flow, attached, {Fault::device_phase, demand.device.value()}, nodes, unknowns);
  }

  void add_branch(BusIndex far) {
    const BusTree& tree = pass.tree;
    const BusIndex near = tree.parent(far);
    if (!near.valid() || !tree.is_radial(far) || !tree.parent(near).valid()) return;
    const std::vector<NodeIndex> nodes = touched_nodes(network, tree.links(far), near);
    const auto phases =
        std::ranges::count_if(nodes, [&](NodeIndex node) { return network.is_phase_node(node); });
    if (phases == 0 || phases >= network.phase_nodes(near).size()) return;
    Attached attached{pass, near};
    bool is_seen = false;
    for (const BusIndex bus : tree.beyond(far)) {
      for (const int d : demands_at[bus.value()]) {
        attached.add(pass.demands[d]);
        is_seen = is_seen || pass.demands[d].is_metered;
      }
      for (const int row : rows_at[bus.value()]) {
        // A meter that names its phase vouches for it.
        if (pass.channel_of(row).site != Site::device && tree.part(bus) == tree.part(near)) return;
        attached.add_voltmeter(row);
      }
    }
    if (is_seen) add_turns(flow, attached, {Fault::branch_phase, tree.links(far).front()}, nodes, unknowns);
  }
};

}  // namespace

void add_phase_causes(const ZonePass& pass, ZoneFlow& flow, std::vector<Unknown>& unknowns) {
  const Network& network = pass.network();
  if (network.balanced) return;
  PhaseCauses causes{pass, flow, unknowns};
  causes.demands_at.assign(network.buses.count(), static_cast<int>(pass.demands.size()),
                           [&](int d) { return network.devices[pass.demands[d].device].bus.value(); });
  causes.rows_at.assign(network.buses.count(), static_cast<int>(pass.rows.size()),
                        [&](int row) { return bus_of(network, pass.channel_of(row)).value(); });
  for (const Demand& demand : pass.demands) causes.add_device(demand);
  for (const BusIndex bus : pass.tree.order()) causes.add_branch(bus);
}

}  // namespace mase::inline causes
