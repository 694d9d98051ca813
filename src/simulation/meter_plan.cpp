#include "simulation/meter_plan.hpp"

#include <fnmatch.h>

#include <algorithm>
#include <cmath>

#include "load_flow/control_plan.hpp"
#include "measurement/floors.hpp"
#include "measurement/functions.hpp"
#include "support/random.hpp"

namespace mase::inline simulation {
namespace {

/// Volts to neutral above which a substation's lines are transmission, not buswork.
constexpr double kHighVolts = 25'000;

double percent_of(const Channel& channel, const Accuracies& accuracies) {
  const bool voltage = channel.quantity == Quantity::voltage;
  if (channel.meter_class == MeterClass::scada) return voltage ? accuracies.scada_voltage : accuracies.scada;
  if (channel.meter_class == MeterClass::meter) return voltage ? accuracies.meter_voltage : accuracies.meter;
  return channel.meter_class == MeterClass::pmu ? accuracies.pmu : accuracies.pseudo;
}

std::vector<int> choose_share(const std::vector<int>& items, double share, Random random) {
  std::vector<int> chosen =
      random.choose(items, static_cast<int>(std::lround(share * static_cast<double>(items.size()))));
  std::ranges::sort(chosen);
  return chosen;
}

/// A photocell's pattern at any season outside the polar circles: level from 23 to 3 h, and off from 10 to 15
/// h.
bool is_street_light(const Network& network, const Device& device) {
  if (device.kind != DeviceKind::load || !device.shape.valid()) return false;
  const auto at = [&](int hour) { return multiplier_at(network.shapes[device.shape], hour).real(); };
  const double lit = at(24);
  const auto stays_near = [&](double level, int from, int until) {
    for (int hour = from; hour <= until; ++hour) {
      if (!(std::abs(at(hour) - level) < 0.1 * lit)) return false;
    }
    return true;
  };
  return stays_near(0, 10, 15) && stays_near(lit, 23, 27);
}

class Planner {
 public:
  Planner(const Network& network, const Table<BusIndex, Level>& levels, const PlanOptions& options)
      : network_(network), levels_(levels), options_(options), has_voltmeter_(network.nodes.size()) {}

  std::vector<Channel> readings() && {
    add_scada();
    if (options_.transformer_meters) add_transformer_meters();
    if (options_.kind != PlanKind::heads) add_consumers();
    add_pmus();
    return std::move(channels_);
  }

 private:
  [[nodiscard]] bool has_scada(ElementIndex element, int terminal) const {
    const auto ends = network_.terminals_of(element);
    const ElementKind kind = network_.elements[element].kind;
    const bool is_branch = std::ranges::any_of(ends, [&](const Terminal& t) { return t.bus != ends[0].bus; });
    if (!is_branch || kind == ElementKind::source) return false;
    if (options_.kind == PlanKind::everything) return true;
    const auto inside = [&](const Terminal& t) { return levels_[t.bus] == Level::substation; };
    if (!inside(ends[terminal])) return false;
    if (kind == ElementKind::transformer || !std::ranges::all_of(ends, inside)) return true;
    return terminal == 0 && kind == ElementKind::line && network_.buses[ends[0].bus].base_volts > kHighVolts;
  }

  /// A channel of each quantity on each phase of a terminal, against its neutral if it has one.
  void add_terminal(ElementIndex element, int terminal, MeterClass meter_class,
                    std::initializer_list<Quantity> quantities) {
    std::vector<int> numbers;
    for (const Conductor& conductor : network_.conductors_of(element, terminal)) {
      if (conductor.node.valid()) numbers.push_back(network_.nodes[conductor.node].number);
    }
    std::ranges::sort(numbers);
    numbers.erase(std::unique(numbers.begin(), numbers.end()), numbers.end());
    const int neutral = std::ranges::binary_search(numbers, kNeutral) ? kNeutral : 0;
    for (const int number : numbers) {
      if (!is_phase(number)) continue;
      for (const Quantity quantity : quantities) {
        channels_.push_back(
            {.target = element.value(),
             .quantity = quantity,
             .site = Site::element,
             .meter_class = meter_class,
             .terminal = static_cast<std::int16_t>(terminal),
             .phase = static_cast<std::int16_t>(number),
             .reference = static_cast<std::int16_t>(quantity == Quantity::current ? 0 : neutral)});
      }
    }
  }

  void add_node(NodeIndex node, MeterClass meter_class, Quantity quantity) {
    const auto [bus, number] = network_.nodes[node];
    const int neutral = network_.find_node(bus, kNeutral).valid() ? kNeutral : 0;
    channels_.push_back({.target = bus.value(),
                         .quantity = quantity,
                         .meter_class = meter_class,
                         .phase = static_cast<std::int16_t>(number),
                         .reference = static_cast<std::int16_t>(neutral)});
  }

  void add_voltmeter(NodeIndex node) {
    if (!network_.is_phase_node(node) || has_voltmeter_[node] != 0) return;
    has_voltmeter_[node] = 1;
    add_node(node, MeterClass::scada, Quantity::voltage);
  }

  void add_scada() {
    const auto each_end = [&](const auto& visit) {
      for (const ElementIndex element : network_.elements.indices()) {
        if (!network_.elements[element].in_service) continue;
        for (int terminal = 0; terminal < network_.primitive_of(element).terminals; ++terminal) {
          if (has_scada(element, terminal))
            visit(element, terminal, network_.elements[element].first_terminal + terminal);
        }
      }
    };
    std::vector<int> ends;
    each_end([&](ElementIndex, int, int end) { ends.push_back(end); });
    const auto ammeters = choose_share(ends, options_.current_share, Random(options_.seed).fork("ammeters"));
    each_end([&](ElementIndex element, int terminal, int end) {
      if (std::ranges::binary_search(ammeters, end)) {
        add_terminal(element, terminal, MeterClass::scada, {Quantity::current});
      } else {
        add_terminal(element, terminal, MeterClass::scada,
                     {Quantity::active_power, Quantity::reactive_power});
      }
      for (const Conductor& conductor : network_.conductors_of(element, terminal))
        add_voltmeter(conductor.node);
    });
  }

  void add_transformer_meters() {
    for (const ElementIndex element : network_.elements.indices()) {
      if (!is_distribution_transformer(network_, levels_, element)) continue;
      for (int terminal = 0; terminal < network_.primitive_of(element).terminals; ++terminal) {
        if (levels_[network_.terminals_of(element)[terminal].bus] != Level::secondary) continue;
        add_terminal(element, terminal, MeterClass::meter,
                     {Quantity::active_power, Quantity::reactive_power, Quantity::voltage});
      }
    }
  }

  void add_consumers() {
    std::vector<int> devices;
    for (const DeviceIndex device : network_.devices.indices()) {
      if (network_.devices[device].in_service && !matches_any(network_, device, options_.unmetered))
        devices.push_back(device.value());
    }
    const MeterClass meter_class = options_.kind == PlanKind::pseudo ? MeterClass::pseudo : MeterClass::meter;
    for (const int device :
         choose_share(devices, options_.metered_share, Random(options_.seed).fork("meters"))) {
      for (int leg = 0; leg < network_.devices[DeviceIndex(device)].leg_count; ++leg) {
        for (const Quantity quantity :
             {Quantity::active_power, Quantity::reactive_power, Quantity::voltage}) {
          if (quantity == Quantity::voltage && options_.kind != PlanKind::paper) continue;
          channels_.push_back({.target = device,
                               .quantity = quantity,
                               .site = Site::device,
                               .meter_class = meter_class,
                               .phase = static_cast<std::int16_t>(leg)});
        }
      }
    }
  }

  void add_pmus() {
    if (options_.pmus == 0) return;
    std::vector<int> buses;
    for (const BusIndex bus : network_.buses.indices()) {
      if (levels_[bus] != Level::secondary && !network_.holds_emf(bus)) buses.push_back(bus.value());
    }
    for (const int bus : Random(options_.seed).fork("pmus").choose(buses, options_.pmus)) {
      for (const NodeIndex node : network_.phase_nodes(BusIndex(bus))) {
        add_node(node, MeterClass::pmu, Quantity::voltage);
        add_node(node, MeterClass::pmu, Quantity::voltage_angle);
      }
    }
  }

  const Network& network_;
  const Table<BusIndex, Level>& levels_;
  const PlanOptions& options_;
  Table<NodeIndex, char> has_voltmeter_;
  std::vector<Channel> channels_;
};

}  // namespace

bool matches_any(const Network& network, DeviceIndex device, std::span<const std::string> patterns) {
  return std::ranges::any_of(patterns, [&](const std::string& pattern) {
    if (pattern == kStreetLights) return is_street_light(network, network.devices[device]);
    return fnmatch(pattern.c_str(), std::string(network.device_names[device]).c_str(), 0) == 0;
  });
}

bool is_distribution_transformer(const Network& network, const Table<BusIndex, Level>& levels,
                                 ElementIndex element) {
  const auto low = [&](const Terminal& terminal) { return levels[terminal.bus] == Level::secondary; };
  const auto ends = network.terminals_of(element);
  return network.elements[element].kind == ElementKind::transformer && network.elements[element].in_service &&
         std::ranges::any_of(ends, low) && !std::ranges::all_of(ends, low);
}

double MeterPlan::sigma(ChannelIndex reading, double value) const {
  const Precision precision = precisions[reading];
  return precision.share *
         (is_angle(channels[reading].quantity) ? 1 : std::max(std::abs(value), precision.floor));
}

MeterPlan plan_readings(const Network& network, std::span<const Channel> readings,
                        const Accuracies& accuracies) {
  MeterPlan plan;
  for (const Channel& channel : readings) {
    plan.noise_keys.add(plan.channels.count());
    plan.channels.add(channel);
    plan.ids.add("m" + std::to_string(plan.channels.size()));
    plan.precisions.add({percent_of(channel, accuracies) / 300, accuracy_floor(network, channel)});
  }
  for (const Channel& channel : lever_channels(network)) {
    plan.channels.add(channel);
    plan.ids.add("");
  }
  return plan;
}

MeterPlan plan_meters(const Network& network, const Table<BusIndex, Level>& levels,
                      const PlanOptions& options) {
  return plan_readings(network, Planner(network, levels, options).readings(), options.accuracies);
}

}  // namespace mase::inline simulation
