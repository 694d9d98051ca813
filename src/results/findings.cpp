#include "results/findings.hpp"

#include <algorithm>
#include <unordered_map>

#include "network/element_equations.hpp"
#include "results/classification.hpp"
#include "results/labels.hpp"
#include "support/disjoint_sets.hpp"

namespace mase::inline results {
namespace {

int count_nodes(const AreaState& area, BusIndex bus, NodeState state) {
  const Bus& b = area.model().network.buses[bus];
  const auto first = area.estimate().node_states.begin() + b.first_node.value();
  return static_cast<int>(std::count(first, first + b.node_count, state));
}

bool is_dead(const AreaState& area, BusIndex bus) {
  return count_nodes(area, bus, NodeState::de_energised) == area.model().network.buses[bus].node_count;
}

class Collector {
 public:
  explicit Collector(std::size_t most_names) : most_names_(most_names) {}

  void add(const AreaState& area) {
    for (int bus = 0; bus < area.model().own_buses; ++bus) add_bus(area, BusIndex(bus));
    add_legs(area);
    for (int c = 0; c < area.model().readings; ++c) add_reading(area, c);
  }

  void add(const Findings& other) {
    for (const auto list :
         {&Findings::dead_buses, &Findings::unobservable_buses, &Findings::unobservable_legs,
          &Findings::pseudo_legs, &Findings::critical_readings, &Findings::cut_off_readings}) {
      NameList& all = found_.*list;
      all.count += (other.*list).count;
      for (const std::string& name : (other.*list).names) {
        if (all.names.size() < most_names_) all.names.push_back(name);
      }
    }
    offer(found_.lowest_voltage, -1, other.lowest_voltage.value, [&] { return other.lowest_voltage.name; });
    offer(found_.highest_voltage, 1, other.highest_voltage.value, [&] { return other.highest_voltage.name; });
    offer(found_.largest_residual, 1, other.largest_residual.value,
          [&] { return other.largest_residual.name; });
  }

  [[nodiscard]] const Findings& found() const { return found_; }

 private:
  static void offer(Extreme& extreme, double sign, double value, const auto& name) {
    if (!std::isnan(value) && !(sign * value <= sign * extreme.value)) extreme = {value, std::string(name())};
  }

  void add_bus(const AreaState& area, BusIndex bus) {
    const Network& network = area.model().network;
    const auto bus_name = [&] { return network.bus_names[bus]; };
    if (is_dead(area, bus)) found_.dead_buses.add(most_names_, bus_name);
    if (count_nodes(area, bus, NodeState::unobservable) > 0)
      found_.unobservable_buses.add(most_names_, bus_name);
    for (const NodeIndex node : network.buses[bus].nodes()) {
      const int number = network.nodes[node].number;
      if (!is_phase(number) || area.estimate().node_states[node.value()] != NodeState::estimated) continue;
      const double pu = magnitude(area.estimate().solution.voltage(node)) / network.buses[bus].base_volts;
      const auto name = [&] { return std::string(bus_name()) + "." + std::to_string(number); };
      offer(found_.lowest_voltage, -1, pu, name);
      offer(found_.highest_voltage, 1, pu, name);
    }
  }

  void add_legs(const AreaState& area) {
    if (area.observations().unread_legs() == 0) return;
    const Network& network = area.model().network;
    judge_legs(area, bases_);
    for (const DeviceIndex d : network.devices.indices()) {
      for (const LegIndex leg : network.devices[d].legs()) {
        const auto name = [&] {
          const std::string device(network.device_names[d]);
          return network.devices[d].leg_count > 1 ? device + ":" + phase_name(network, leg) : device;
        };
        if (bases_[leg] == LegBasis::unobservable) found_.unobservable_legs.add(most_names_, name);
        const int row = Observations::leg_row(area.model(), leg);
        const auto rows = area.observations().rows();
        const bool modelled = bases_[leg] == LegBasis::pseudo || bases_[leg] == LegBasis::partly_metered;
        if (modelled && rows[row].weight + rows[row + 1].weight > 0)
          found_.pseudo_legs.add(most_names_, name);
      }
    }
  }

  void add_reading(const AreaState& area, int channel) {
    const ReadingResult result = judge_reading(area, channel);
    const auto name = [&] { return area.model().ids[ChannelIndex(channel)]; };
    if (result.use == ReadingUse::critical) found_.critical_readings.add(most_names_, name);
    if (result.use == ReadingUse::cut_off) found_.cut_off_readings.add(most_names_, name);
    offer(found_.largest_residual, 1, std::abs(result.normalized_residual), name);
  }

  std::size_t most_names_;
  Findings found_;
  Table<LegIndex, LegBasis> bases_;
};

/// Pairs of buses that a closed element joins, one name after the other, where either may be dead.
std::vector<std::string> doubtful_links(const AreaState& area) {
  const Network& network = area.model().network;
  const auto may_be_dead = [&](BusIndex bus) {
    return bus.value() >= area.model().own_buses || is_dead(area, bus);
  };
  std::vector<std::string> links;
  for (const ElementIndex e : network.elements.indices()) {
    BusIndex last;
    for (int t = 0; t < network.primitive_of(e).terminals; ++t) {
      const BusIndex bus = network.terminals_of(e)[t].bus;
      if (!is_connected(network, e, t) || !may_be_dead(bus)) continue;
      if (last.valid()) {
        links.emplace_back(network.bus_names[last]);
        links.emplace_back(network.bus_names[bus]);
      }
      last = bus;
    }
  }
  return links;
}

}  // namespace

Findings gather_findings(Estimator& estimator, std::size_t most_names) {
  Collector mine(most_names);
  for (const AreaState& area : estimator.areas()) mine.add(area);
  Collector all(most_names);
  for (const Findings& part : estimator.communicator().gather(std::vector{mine.found()})) all.add(part);
  return all.found();
}

std::vector<std::vector<std::string>> gather_dead_parts(Estimator& estimator) {
  std::vector<std::string> buses;
  std::vector<std::string> links;
  for (const AreaState& area : estimator.areas()) {
    for (int b = 0; b < area.model().own_buses; ++b) {
      if (is_dead(area, BusIndex(b))) buses.emplace_back(area.model().network.bus_names[BusIndex(b)]);
    }
    for (std::string& name : doubtful_links(area)) links.push_back(std::move(name));
  }
  buses = estimator.communicator().gather(buses);
  links = estimator.communicator().gather(links);

  std::unordered_map<std::string_view, int> places;
  for (const std::string& bus : buses) places.emplace(bus, static_cast<int>(places.size()));
  DisjointSets joined(buses.size());
  for (std::size_t k = 0; k < links.size(); k += 2) {
    if (places.contains(links[k]) && places.contains(links[k + 1]))
      joined.join(places[links[k]], places[links[k + 1]]);
  }
  std::vector<std::vector<std::string>> parts(buses.size());
  for (int k = 0; k < std::ssize(buses); ++k) parts[joined.leader(k)].push_back(buses[k]);
  std::erase_if(parts, [](const auto& part) { return part.empty(); });
  return parts;
}

}  // namespace mase::inline results
