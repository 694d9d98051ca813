#include "simulation/record_flaws.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <iterator>
#include <set>
#include <utility>

#include "measurement/sites.hpp"
#include "support/disjoint_sets.hpp"
#include "support/groups.hpp"

namespace mase::inline simulation {
namespace {

// Shares of the records that could be wrong in that way.
constexpr double kWrongPhaseShare = 0.08;
constexpr double kWrongTransformerShare = 0.01;
constexpr double kWrongLengthShare = 0.2;
constexpr double kWrongTapShare = 0.1;

constexpr double kLengthSigma = 0.25;  ///< Of the logarithm.
constexpr double kLowVolts = 1000;

/// One or two positions of the usual off-load tap changer.
constexpr std::array kTapErrors{-0.05, -0.025, 0.025, 0.05};

using NodeNumbers = std::vector<int>;

/// Each phase becomes the one `steps` after it.
NodeNumbers turned_numbers(NodeNumbers numbers, int steps) {
  for (int& number : numbers) number = is_phase(number) ? (number - 1 + steps) % 3 + 1 : number;
  return numbers;
}

std::string phase_letters(const NodeNumbers& numbers) {
  std::string letters;
  for (const int number : numbers) {
    if (is_phase(number)) letters += static_cast<char>('a' + number - 1);
  }
  return letters;
}

bool has_nodes(const Network& network, BusIndex bus, const NodeNumbers& numbers) {
  return std::ranges::all_of(numbers, [&](int n) { return n == 0 || network.find_node(bus, n).valid(); });
}

class RecordSpoiler {
 public:
  RecordSpoiler(const Flaws& flaws, const Network& network, const std::vector<int>& consumers,
                std::vector<PlantedFlaw>& planted)
      : flaws_(flaws),
        network_(network),
        consumers_(consumers),
        planted_(planted),
        is_taken_(network.buses.size()) {
    devices_at_.assign(network.buses.count(), network.devices.count(),
                       [&](int d) { return network.devices[DeviceIndex(d)].bus.value(); });
    elements_at_.resize(network.buses.size());
    for (const ElementIndex e : network.elements.indices()) {
      for (int t = 0; t < network.primitive_of(e).terminals; ++t) {
        if (!phase_letters(numbers_of(e, t)).empty())
          elements_at_[network.terminals_of(e)[t].bus].push_back(e);
      }
    }
  }

  // The first three are drawn even when they are off, since each keeps clear of the buses of those before it.
  std::vector<RecordEdit> records(const MeterPlan& plan) && {
    move_consumers();
    turn_drops(plan);
    turn_consumers();
    if (flaws_.has(Flaw::lengths)) stretch_lines();
    if (flaws_.has(Flaw::taps)) shift_taps();
    if (flaws_.has(Flaw::switch_state)) open_switch();
    return std::move(records_);
  }

 private:
  using Property = RecordEdit::Property;

  [[nodiscard]] int number_of(NodeIndex node) const { return node.valid() ? network_.nodes[node].number : 0; }

  [[nodiscard]] NodeNumbers numbers_of(ElementIndex element, int terminal) const {
    NodeNumbers numbers;
    for (const Conductor& conductor : network_.conductors_of(element, terminal))
      numbers.push_back(number_of(conductor.node));
    return numbers;
  }

  /// Where each leg starts, and then where the last ends, unless it closes a delta.
  [[nodiscard]] NodeNumbers numbers_of(const Device& device) const {
    NodeNumbers numbers;
    for (const LegIndex leg : device.legs()) numbers.push_back(number_of(network_.legs[leg].from));
    if (numbers.empty()) return numbers;
    const int last = number_of(network_.legs[device.first_leg + (device.leg_count - 1)].to);
    if (last != numbers.front()) numbers.push_back(last);
    return numbers;
  }

  /// One of the turns by which the conductors still find their nodes on the bus; 0 if there is none.
  [[nodiscard]] int draw_turn(BusIndex bus, const NodeNumbers& numbers, Random random) const {
    const int first = 1 + random.below(2);
    for (const int steps : {first, 3 - first}) {
      const NodeNumbers turned = turned_numbers(numbers, steps);
      if (turned != numbers && has_nodes(network_, bus, turned)) return steps;
    }
    return 0;
  }

  [[nodiscard]] bool is_closed(ElementIndex e) const {
    return network_.elements[e].in_service &&
           std::ranges::none_of(network_.conductors_of(e), &Conductor::open);
  }

  [[nodiscard]] std::vector<int> elements_where(ElementKind kind, const auto& fits) const {
    std::vector<int> found;
    for (const ElementIndex e : network_.elements.indices()) {
      if (network_.elements[e].kind == kind && is_closed(e) && fits(e)) found.push_back(e.value());
    }
    return found;
  }

  /// The buses, as the closed elements that `joins` accepts connect them.
  [[nodiscard]] DisjointSets parts(const auto& joins) const {
    DisjointSets sets(network_.buses.size());
    for (const ElementIndex e : network_.elements.indices()) {
      if (!is_closed(e) || !joins(e)) continue;
      const auto ends = network_.terminals_of(e);
      for (const Terminal& end : ends) sets.join(ends[0].bus.value(), end.bus.value());
    }
    return sets;
  }

  /// The first bus that fits, by the number of elements on the way; none if there is none.
  [[nodiscard]] BusIndex nearest(BusIndex start, const auto& fits) const {
    std::vector<BusIndex> queue{start};
    std::set<BusIndex> seen{start};
    for (std::size_t k = 0; k < queue.size(); ++k) {
      if (fits(queue[k])) return queue[k];
      for (const ElementIndex e : elements_at_[queue[k]]) {
        for (const Terminal& end : network_.terminals_of(e)) {
          if (is_closed(e) && seen.insert(end.bus).second) queue.push_back(end.bus);
        }
      }
    }
    return {};
  }

  void connect(std::string_view name, int terminal, BusIndex bus, NodeNumbers numbers) {
    records_.push_back({std::string(name), Property::connection, terminal, 0,
                        std::string(network_.bus_names[bus]), std::move(numbers)});
  }

  void turn_device(Flaw flaw, DeviceIndex d, int steps) {
    const NodeNumbers numbers = numbers_of(network_.devices[d]);
    const NodeNumbers turned = turned_numbers(numbers, steps);
    connect(network_.device_names[d], 0, network_.devices[d].bus, turned);
    planted_.push_back(
        {flaw, std::string(network_.device_names[d]), phase_letters(numbers), phase_letters(turned)});
  }

  /// To the nearest bus with a device, and with the same voltage and nodes, beyond another transformer.
  void move_consumers() {
    DisjointSets secondaries =
        parts([&](ElementIndex e) { return network_.elements[e].kind != ElementKind::transformer; });
    for (const int d : flaws_.pick(Flaw::transformers, consumers_, kWrongTransformerShare)) {
      const Device& device = network_.devices[DeviceIndex(d)];
      const NodeNumbers numbers = numbers_of(device);
      const double volts = network_.buses[device.bus].base_volts;
      const BusIndex other = nearest(device.bus, [&](BusIndex bus) {
        return secondaries.leader(bus.value()) != secondaries.leader(device.bus.value()) &&
               !devices_at_[bus.value()].empty() && has_nodes(network_, bus, numbers) &&
               std::abs(network_.buses[bus].base_volts / volts - 1) < 0.02;
      });
      if (!other.valid() || numbers.empty()) continue;
      is_taken_[device.bus] = is_taken_[other] = 1;
      if (!flaws_.has(Flaw::transformers)) continue;
      const std::string name(network_.device_names[DeviceIndex(d)]);
      connect(name, 0, other, numbers);
      planted_.push_back({Flaw::transformers, name, std::string(network_.bus_names[device.bus]),
                          std::string(network_.bus_names[other])});
    }
  }

  struct Drop {
    std::vector<ElementIndex> lines;
    int turn = 0;  ///< 0 if it is no drop, or its pole has no other phases.
  };

  /// The unbranched lines of one or two phases from a bus of single-leg consumers to their pole. No reading
  /// may name a phase along them.
  [[nodiscard]] Drop drop_to(BusIndex house, const std::set<BusIndex>& read_by_phase) const {
    const auto is_single = [&](int d) {
      return network_.devices[DeviceIndex(d)].leg_count == 1 && std::ranges::binary_search(consumers_, d);
    };
    const auto is_along = [&](BusIndex bus, std::size_t lines) {
      const auto is_line = [&](ElementIndex e) { return network_.elements[e].kind == ElementKind::line; };
      return elements_at_[bus].size() == lines && std::ranges::all_of(elements_at_[bus], is_line) &&
             network_.phase_nodes(bus).size() < 3 && !read_by_phase.contains(bus);
    };
    const auto devices = devices_at_[house.value()];
    if (devices.empty() || !std::ranges::all_of(devices, is_single) || !is_along(house, 1)) return {};
    Drop drop{elements_at_[house]};
    for (BusIndex bus = house;;) {
      const ElementIndex line = drop.lines.back();
      const int upper = network_.terminals_of(line)[0].bus == bus ? 1 : 0;
      bus = network_.terminals_of(line)[upper].bus;
      if (!is_along(bus, 2) || !devices_at_[bus.value()].empty()) {
        drop.turn = draw_turn(bus, numbers_of(line, upper), flaws_.stream(Flaw::drops).fork(house.value()));
        return drop;
      }
      drop.lines.push_back(elements_at_[bus][elements_at_[bus][0] == line ? 1 : 0]);
    }
  }

  void turn_drops(const MeterPlan& plan) {
    std::set<BusIndex> read_by_phase;
    for (const Channel& channel : plan.channels) {
      if (channel.site != Site::device) read_by_phase.insert(bus_of(network_, channel));
    }
    std::vector<int> houses;
    for (const BusIndex bus : network_.buses.indices()) {
      if (is_taken_[bus] == 0 && drop_to(bus, read_by_phase).turn != 0) houses.push_back(bus.value());
    }
    for (const int house : flaws_.pick(Flaw::drops, houses, kWrongPhaseShare)) {
      is_taken_[BusIndex(house)] = 1;
      if (!flaws_.has(Flaw::drops)) continue;
      const Drop drop = drop_to(BusIndex(house), read_by_phase);
      for (const ElementIndex line : drop.lines) {
        for (const int t : {0, 1}) {
          connect(network_.element_names[line], t, network_.terminals_of(line)[t].bus,
                  turned_numbers(numbers_of(line, t), drop.turn));
        }
      }
      for (const int d : devices_at_[house]) turn_device(Flaw::drops, DeviceIndex(d), drop.turn);
    }
  }

  void turn_consumers() {
    if (!flaws_.has(Flaw::phases)) return;
    const auto turn_of = [&](int d) {
      const Device& device = network_.devices[DeviceIndex(d)];
      if (device.leg_count != 1 || is_taken_[device.bus] != 0) return 0;
      return draw_turn(device.bus, numbers_of(device), flaws_.stream(Flaw::phases).fork(d));
    };
    std::vector<int> turnable;
    std::ranges::copy_if(consumers_, std::back_inserter(turnable), turn_of);
    for (const int d : flaws_.pick(Flaw::phases, turnable, kWrongPhaseShare))
      turn_device(Flaw::phases, DeviceIndex(d), turn_of(d));
  }

  void misstate(Flaw flaw, RecordEdit record, double true_value) {
    planted_.push_back(
        {flaw, record.element, fmt::format("{:.7g}", true_value), fmt::format("{:.7g}", record.value)});
    records_.push_back(std::move(record));
  }

  [[nodiscard]] std::string name_of(int element) const {
    return std::string(network_.element_names[ElementIndex(element)]);
  }

  void stretch_lines() {
    const std::vector<int> lines = elements_where(ElementKind::line, [](ElementIndex) { return true; });
    for (const int e : flaws_.pick(Flaw::lengths, lines, kWrongLengthShare)) {
      const double length = network_.elements[ElementIndex(e)].length;
      const double factor = std::exp(kLengthSigma * flaws_.stream(Flaw::lengths).fork(e).normal());
      misstate(Flaw::lengths, {name_of(e), Property::length, 0, length * factor}, length);
    }
  }

  /// On the high-voltage winding of transformers to low voltage that no control moves.
  void shift_taps() {
    const auto volts = [&](const Terminal& end) { return network_.buses[end.bus].base_volts; };
    const auto is_off_load = [&](ElementIndex e) {
      const auto [low, high] = std::ranges::minmax(network_.terminals_of(e), {}, volts);
      return volts(low) < kLowVolts && volts(high) > kLowVolts &&
             std::ranges::count(network_.controls.regulators, e, &RegulatorControl::transformer) == 0;
    };
    for (const int e :
         flaws_.pick(Flaw::taps, elements_where(ElementKind::transformer, is_off_load), kWrongTapShare)) {
      const auto ends = network_.terminals_of(ElementIndex(e));
      const auto high = std::ranges::max_element(ends, {}, volts);
      const double error = kTapErrors[flaws_.stream(Flaw::taps).fork(e).below(kTapErrors.size())];
      misstate(Flaw::taps,
               {name_of(e), Property::tap, static_cast<int>(high - ends.begin()), high->tap + error},
               high->tap);
    }
  }

  [[nodiscard]] std::ptrdiff_t supplied_consumers(DisjointSets& sets) const {
    std::set<int> live;
    for (const Source& source : network_.sources) live.insert(sets.leader(source.emf_bus.value()));
    return std::ranges::count_if(consumers_, [&](int d) {
      return live.contains(sets.leader(network_.devices[DeviceIndex(d)].bus.value()));
    });
  }

  /// One that closes a loop, or feeds up to a fifth of the consumers: a larger error would not stay
  /// unnoticed.
  void open_switch() {
    constexpr int kMostTries = 200;  // Each goes through the whole network.
    DisjointSets whole = parts([](ElementIndex) { return true; });
    const std::ptrdiff_t supplied = supplied_consumers(whole);
    const std::vector<int> switches =
        elements_where(ElementKind::switch_gear, [](ElementIndex) { return true; });
    for (const int e : flaws_.stream(Flaw::switch_state).choose(switches, kMostTries)) {
      DisjointSets rest = parts([&](ElementIndex other) { return other.value() != e; });
      const auto ends = network_.terminals_of(ElementIndex(e));
      const std::ptrdiff_t cut_off = supplied - supplied_consumers(rest);
      const bool closes_loop = rest.leader(ends[0].bus.value()) == rest.leader(ends[1].bus.value());
      if (!closes_loop && (cut_off == 0 || 5 * cut_off > supplied)) continue;
      records_.push_back({name_of(e), Property::open});
      planted_.push_back({Flaw::switch_state, name_of(e), "closed", "open"});
      return;
    }
  }

  const Flaws& flaws_;
  const Network& network_;
  const std::vector<int>& consumers_;
  std::vector<PlantedFlaw>& planted_;
  Table<BusIndex, char> is_taken_;
  Groups devices_at_;
  Table<BusIndex, std::vector<ElementIndex>> elements_at_;  ///< Those with a phase conductor there.
  std::vector<RecordEdit> records_;
};

/// A device that moves to another bus keeps its phases.
void reconnect(Network& network, Device& device, BusIndex bus, const NodeNumbers& numbers) {
  for (const LegIndex l : device.legs()) {
    Leg& leg = network.legs[l];
    const auto moved = [&](NodeIndex node, int end) {
      if (!node.valid()) return node;
      return network.find_node(bus, device.leg_count == 1 ? numbers[end] : network.nodes[node].number);
    };
    leg = {moved(leg.from, 0), moved(leg.to, 1), leg.nominal_power};
  }
  device.bus = bus;
}

}  // namespace

Network as_recorded(Network network, std::span<const RecordEdit> records) {
  using Property = RecordEdit::Property;
  NameFinder buses(network.bus_names);
  NameFinder devices(network.device_names);
  NameFinder elements(network.element_names);
  for (const RecordEdit& record : records) {
    const BusIndex bus = buses.find(record.bus);
    if (!has_nodes(network, bus, record.nodes)) continue;
    if (const DeviceIndex device = devices.find(record.element); device.valid()) {
      reconnect(network, network.devices[device], bus, record.nodes);
      continue;
    }
    Element& element = network.elements[elements.find(record.element)];
    if (record.property == Property::length) element.length = record.value;
    if (record.property == Property::tap)
      network.terminals[element.first_terminal + record.terminal].tap = record.value;
    if (record.property == Property::open) element.in_service = false;
    std::size_t conductor = element.first_conductor + record.terminal * record.nodes.size();
    for (const int number : record.nodes)
      network.conductors[conductor++].node = network.find_node(bus, number);
  }
  return network;
}

std::vector<RecordEdit> spoil_records(const Flaws& flaws, const Network& network,
                                      const std::vector<int>& consumers, const MeterPlan& plan,
                                      std::vector<PlantedFlaw>& planted) {
  if (!flaws.spoil_records()) return {};
  return RecordSpoiler(flaws, network, consumers, planted).records(plan);
}

}  // namespace mase::inline simulation
