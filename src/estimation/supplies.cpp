#include "estimation/supplies.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <set>
#include <tuple>

#include "estimation/leg_priors.hpp"
#include "measurement/sites.hpp"
#include "network/element_equations.hpp"
#include "support/disjoint_sets.hpp"

namespace mase::inline estimation {
namespace {

/// Two shared buses that an area joins.
struct Joint {
  SharedBusIndex one;
  SharedBusIndex other;
  std::int32_t is_supply = 0;  ///< Both are EMFs of one supply, which may be three single-phase sources.
};

/// For each bus, the lowest that closed elements join it to.
Table<BusIndex, BusIndex> lowest_joined(const Network& network) {
  DisjointSets joined(network.buses.size());
  for (const ElementIndex element : network.elements.indices()) {
    const auto terminals = network.terminals_of(element);
    int first = -1;
    for (int t = 0; t < std::ssize(terminals); ++t) {
      if (!is_connected(network, element, t)) continue;
      if (first < 0) first = terminals[t].bus.value();
      joined.join(first, terminals[t].bus.value());
    }
  }
  Table<BusIndex, BusIndex> lowest;
  lowest.reserve(network.buses.size());
  for (const BusIndex bus : network.buses.indices()) lowest.add(BusIndex(joined.leader(bus.value())));
  return lowest;
}

/// Returns a shared bus for each lowest bus whose part has one.
std::map<BusIndex, SharedBusIndex> list_joints(const AreaModel& area, const Table<BusIndex, BusIndex>& lowest,
                                               std::vector<Joint>& joints) {
  const Network& network = area.network;
  std::map<BusIndex, SharedBusIndex> shared;
  for (const BusIndex bus : network.buses.indices()) {
    if (!area.shared[bus].valid()) continue;
    const auto [first, is_new] = shared.try_emplace(lowest[bus], area.shared[bus]);
    if (!is_new) joints.push_back({first->second, area.shared[bus]});
  }
  std::map<BusIndex, SharedBusIndex> supplies;
  std::set<NodeIndex> fed;
  for (const Source& source : network.sources) {
    if (!is_connected(network, source.element, 0)) continue;
    const SharedBusIndex emf = area.shared[source.emf_bus];
    const SharedBusIndex first =
        supplies.try_emplace(network.terminals_of(source.element)[0].bus, emf).first->second;
    bool is_parallel = false;
    for (const Conductor& conductor : network.conductors_of(source.element, 0))
      is_parallel =
          (network.is_phase_node(conductor.node) && !fed.insert(conductor.node).second) || is_parallel;
    joints.push_back({is_parallel ? emf : first, emf, 1});
  }
  return shared;
}

}  // namespace

struct Supplies::Census {
  /// A device that could carry the part. The more phases the better, then one that holds its voltage.
  struct Candidate {
    double size = 0;
    double base_volts = 0;
    std::int32_t rank = -1;
    AreaIndex area;
    DeviceIndex device;
    std::int32_t legs = 0;

    [[nodiscard]] bool beats(const Candidate& other) const {
      return std::tie(rank, size) > std::tie(other.rank, other.size);
    }
  };

  Part part;
  std::int32_t voltmeters = 0;
  std::int32_t live_voltmeters = 0;
  std::int32_t running = 0;  ///< Generators that are read to give power.
  std::int32_t angles = 0;
  double spare_watts = 0;  ///< What its generators give or could give, less what its loads take at least.
  std::array<Candidate, 3> best{};  ///< For each phase.

  void add(const Census& other) {
    voltmeters += other.voltmeters;
    live_voltmeters += other.live_voltmeters;
    running += other.running;
    angles += other.angles;
    spare_watts += other.spare_watts;
    for (std::size_t k = 0; k < best.size(); ++k) {
      if (other.best[k].beats(best[k])) best[k] = other.best[k];
    }
  }

  [[nodiscard]] bool is_live() const {
    return spare_watts >= 0 && (voltmeters > 0 ? 2 * live_voltmeters > voltmeters : running > 0);
  }

  /// The best of all; if that has a single leg, also its likes on the other phases.
  [[nodiscard]] std::vector<Candidate> carriers() const {
    const Candidate first = *std::ranges::min_element(best, &Candidate::beats);
    if (first.rank < 0) return {};
    std::vector<Candidate> chosen{first};
    for (const Candidate& other : best) {
      const auto is_same = [&](const Candidate& known) {
        return known.area == other.area && known.device == other.device;
      };
      if (first.legs == 1 && other.legs == 1 && other.base_volts == first.base_volts &&
          std::ranges::none_of(chosen, is_same))
        chosen.push_back(other);
    }
    return chosen;
  }
};

void Supplies::trace(Estimator& estimator) {
  const Boundaries& boundaries = estimator.boundaries();
  std::vector<Joint> joints;
  std::vector<Table<BusIndex, BusIndex>> lowest;
  std::vector<std::map<BusIndex, SharedBusIndex>> shared;
  for (const AreaState& area : estimator.areas())
    shared.push_back(
        list_joints(area.model(), lowest.emplace_back(lowest_joined(area.model().network)), joints));

  DisjointSets joined(boundaries.buses.size());
  supplies_.assign(boundaries.buses.size(), {});
  for (const Joint& joint : estimator.communicator().gather(joints)) {
    joined.join(joint.one.value(), joint.other.value());
    if (joint.is_supply != 0) supplies_[joint.other] = joint.one;
  }
  parts_.clear();
  std::vector<int> infeeds(boundaries.buses.size());
  for (const SharedBusIndex bus : boundaries.buses.indices()) {
    parts_.add(joined.leader(bus.value()));
    infeeds[parts_[bus]] += supplies_[bus] == bus ? 1 : 0;
  }
  has_joined_infeeds_ = std::ranges::any_of(infeeds, [](int count) { return count > 1; });

  unfed_.assign(lowest.size(), {});
  bool has_generator = false;
  for (int a = 0; a < std::ssize(lowest); ++a) {
    const Network& network = estimator.areas()[a].model().network;
    for (const BusIndex bus : network.buses.indices()) {
      const auto found = shared[a].find(lowest[a][bus]);
      const bool is_shared = found != shared[a].end();
      if (is_shared && infeeds[parts_[found->second]] > 0) continue;
      unfed_[a].resize(network.buses.size());
      unfed_[a][bus] = is_shared ? Part{{}, parts_[found->second]}
                                 : Part{estimator.first_area() + a, lowest[a][bus].value()};
    }
    const auto is_unfed = [&](const Device& d) {
      return generates(network, d, d.first_leg) && unfed_[a][d.bus];
    };
    has_generator = has_generator || (!unfed_[a].empty() && std::ranges::any_of(network.devices, is_unfed));
  }
  has_unfed_generator_ = estimator.communicator().any(has_generator);
}

// Sources come in the order of the network's file, and the first of each part is its reference.
std::vector<SourceBlock::Place> Supplies::place_sources(const Equivalent& root,
                                                        const Boundaries& boundaries) const {
  using Infeed = SourceBlock::Place::Infeed;
  std::map<SharedNodeIndex, int> in_order;
  for (int k = 0; k < std::ssize(root.nodes); ++k) in_order[root.nodes[k]] = k;
  std::vector<SourceBlock::Place> places(root.nodes.size());
  std::map<SharedBusIndex, int> leads;
  std::set<int> fed_parts;
  for (const auto& [node, k] : in_order) {
    const SharedBusIndex bus = boundaries.nodes[node].bus;
    places[k] = {k, Infeed::none};
    if (!supplies_[bus].valid() || boundaries.nodes[node].emf == Complex()) continue;
    const auto [lead, is_new] = leads.try_emplace(supplies_[bus], k);
    places[k].lead = lead->second;
    if (!is_new) continue;
    const bool is_joined = !fed_parts.insert(parts_[bus]).second;
    places[k].infeed = is_joined ? Infeed::joined : leads.size() > 1 ? Infeed::apart : Infeed::first;
  }
  return places;
}

// Live meters on a part without a source may also mean a switch that is recorded wrongly. So the rooftop PV
// of a dead feeder, or a generator that is read to give too little, carries nothing. A generator's size in
// the file is often only a set-point, and sets no limit.
Supplies::Census Supplies::count_device(const AreaState& area, AreaIndex index, DeviceIndex d,
                                        double read_watts) {
  constexpr double kLeastDemand = 0.3;  // Of a load's power, as at night.
  const Network& network = area.model().network;
  const Device& device = network.devices[d];
  double size = 0;
  double assumed_watts = 0;
  for (const LegIndex leg : device.legs()) {
    size += leg_size(network, device, leg);
    assumed_watts += area.observations().assumed_power(leg).real();
  }
  const bool is_read = !std::isnan(read_watts);
  if (!generates(network, device, device.first_leg))
    return {.spare_watts = -kLeastDemand * (is_read ? read_watts : assumed_watts)};

  const bool is_solar = device.kind == DeviceKind::solar;
  Census census{.spare_watts = is_read    ? std::max(-read_watts, 0.0)
                               : is_solar ? kLeastDemand * size
                                          : kInfinity};
  const int rank = 2 * device.leg_count + (device.held_volts > 0 ? 1 : 0) - (is_solar ? 2 : 0);
  for (const LegIndex leg : device.legs()) {
    const NodeIndex node = network.legs[leg].from;
    if (network.is_phase_node(node))
      census.best[network.nodes[node].number - 1] = {
          size, network.buses[device.bus].base_volts, rank, index, d, device.leg_count};
  }
  return census;
}

std::vector<Supplies::Census> Supplies::take_census(const AreaState& area, AreaIndex index, int place) const {
  constexpr double kLiveShare = 0.5;  // Of a voltage's base.
  constexpr double kRunningSigmas = 5;
  const AreaModel& model = area.model();
  const Network& network = model.network;
  const Table<BusIndex, std::optional<Part>>& parts = unfed_[place];
  if (parts.empty()) return {};
  std::map<Part, Census> all;
  const auto add = [&](BusIndex bus, const Census& census) {
    if (const std::optional<Part>& part = parts[bus])
      all.try_emplace(*part, Census{*part}).first->second.add(census);
  };

  std::map<DeviceIndex, double> read_watts;
  for (int c = 0; c < model.readings; ++c) {
    const Channel& channel = model.channels[ChannelIndex(c)];
    const Sample sample = area.observations().samples()[c];
    const BusIndex bus = bus_of(network, channel);
    if (std::isnan(sample.value)) continue;
    if (channel.quantity == Quantity::voltage && !is_on_neutral(channel)) {
      const bool is_live = sample.value - sample.sigma > kLiveShare * network.buses[bus].base_volts;
      add(bus, {.voltmeters = 1, .live_voltmeters = is_live ? 1 : 0});
    }
    if (is_absolute_angle(channel.quantity)) add(bus, {.angles = 1});
    if (channel.quantity != Quantity::active_power || channel.site != Site::device) continue;
    read_watts[channel.device()] += sample.value;
    add(bus, {.running = sample.value < -kRunningSigmas * sample.sigma ? 1 : 0});
  }
  for (const DeviceIndex d : network.devices.indices()) {
    const Device& device = network.devices[d];
    if (!device.in_service) continue;
    const auto read = read_watts.find(d);
    add(device.bus, count_device(area, index, d, read == read_watts.end() ? kNaN : read->second));
  }
  std::vector<Census> list;
  list.reserve(all.size());
  for (const auto& [part, census] : all) list.push_back(census);
  return list;
}

bool Supplies::choose_carriers(Estimator& estimator) {
  if (!has_unfed_generator_ && !has_carriers_) return false;
  const int areas = static_cast<int>(estimator.areas().size());
  std::vector<Census> mine;
  for (int a = 0; a < areas; ++a)
    std::ranges::copy(take_census(estimator.areas()[a], estimator.first_area() + a, a),
                      std::back_inserter(mine));
  std::map<Part, Census> parts;
  for (const Census& census : estimator.communicator().gather(mine)) parts[census.part].add(census);

  has_carriers_ = false;
  std::vector<std::vector<Observations::Carrier>> carriers(areas);
  for (const auto& [part, census] : parts) {
    using Role = Observations::Carrier::Role;
    if (!census.is_live()) continue;
    Role role = Role::reference;
    for (const Census::Candidate& carrier : census.carriers()) {
      has_carriers_ = true;
      if (const int a = estimator.place_of(carrier.area); a >= 0)
        carriers[a].push_back({carrier.device, census.angles > 0 ? Role::beside_angles : role});
      role = Role::follower;
    }
  }
  bool changed = false;
  for (int a = 0; a < areas; ++a)
    changed = estimator.areas()[a].observations().set_carriers(std::move(carriers[a])) || changed;
  return estimator.communicator().any(changed);
}

}  // namespace mase::inline estimation
