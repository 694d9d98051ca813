#include "load_flow/control_plan.hpp"

#include <algorithm>
#include <map>

#include "network/element_equations.hpp"

namespace mase::inline load_flow {
namespace {

Channel lever_channel(const RegulatorControl& control) {
  return {.target = control.transformer.value(),
          .quantity = Quantity::tap,
          .site = Site::element,
          .terminal = static_cast<std::int16_t>(control.tap_terminal),
          .phase = Channel::kAll};
}

Channel lever_channel(const CapacitorControl& control) {
  return {.target = control.capacitor.value(),
          .quantity = Quantity::status,
          .site = Site::element,
          .terminal = Channel::kAll,
          .phase = Channel::kAll};
}

/// Gives the nodes, elements, devices and shapes that controls name their numbers in the plan.
class Renumbering {
 public:
  Renumbering(const Network& network, ControlPlan& plan) : network_(&network), plan_(&plan) {}

  void operator()(ElementIndex& element) {
    ElementIndex& known = elements_[element];
    if (!known.valid()) known = plan_->element_names.add(network_->element_names[element]);
    element = known;
  }

  void operator()(DeviceIndex& device) {
    DeviceIndex& known = devices_[device];
    if (!known.valid()) known = plan_->device_names.add(network_->device_names[device]);
    device = known;
  }

  void operator()(ShapeIndex& shape) {
    if (!shape.valid()) return;
    ShapeIndex& known = shapes_[shape];
    if (!known.valid()) known = plan_->shapes.add(network_->shapes[shape]);
    shape = known;
  }

  void operator()(VoltageProbe& probe) { probe = {number(probe.from), number(probe.to)}; }

  void operator()(std::array<VoltageProbe, 3>& probes) {
    for (VoltageProbe& probe : probes) (*this)(probe);
  }

 private:
  NodeIndex number(NodeIndex node) {
    if (!node.valid()) return kEarth;
    NodeIndex& known = nodes_[node];
    if (!known.valid()) {
      known = plan_->node_buses.add(network_->bus_names[network_->nodes[node].bus]);
      plan_->node_numbers.add(network_->nodes[node].number);
    }
    return known;
  }

  const Network* network_;
  ControlPlan* plan_;
  std::map<NodeIndex, NodeIndex> nodes_;
  std::map<ElementIndex, ElementIndex> elements_;
  std::map<DeviceIndex, DeviceIndex> devices_;
  std::map<ShapeIndex, ShapeIndex> shapes_;
};

}  // namespace

std::vector<Channel> lever_channels(const Network& network) {
  std::vector<Channel> channels;
  const auto add = [&](const auto& control) {
    const Channel channel = lever_channel(control);
    if (std::ranges::find(channels, channel) == channels.end()) channels.push_back(channel);
  };
  std::ranges::for_each(network.controls.regulators, add);
  std::ranges::for_each(network.controls.capacitors, add);
  return channels;
}

ControlPlan plan_controls(const Network& network) {
  ControlPlan plan{.controls = network.controls, .operation = network.operation};
  Renumbering renumber(network, plan);
  const std::vector<Channel> channels = lever_channels(network);
  plan.levers.resize(channels.size());
  const auto lever_of = [&](const auto& control) {
    return static_cast<int>(std::ranges::find(channels, lever_channel(control)) - channels.begin());
  };

  for (RegulatorControl& control : plan.controls.regulators) {
    const int lever = plan.regulator_levers.emplace_back(lever_of(control));
    const double tap = network.terminals_of(control.transformer)[control.tap_terminal].tap;
    renumber(control.transformer);
    renumber(control.sensed);
    renumber(control.winding);
    plan.levers[lever] = {control.transformer, control.tap_terminal, tap};
  }
  for (CapacitorControl& control : plan.controls.capacitors) {
    const int lever = plan.capacitor_levers.emplace_back(lever_of(control));
    const int steps = is_connected(network, control.capacitor, 0) ? control.steps_on : 0;
    renumber(control.capacitor);
    renumber(control.monitored);
    renumber(control.sensed);
    renumber(control.override_sensed);
    plan.levers[lever] = {control.capacitor, Channel::kAll, static_cast<double>(steps)};
  }
  for (PrimitiveIndex& primitive : plan.controls.step_primitives)
    primitive = plan.primitives.add(network.primitives[primitive]);

  for (InverterControl& control : plan.controls.inverters) {
    renumber(control.device);
    renumber(control.sunlight);
  }
  for (SensedVoltage& sensed : plan.controls.sensed) renumber(sensed.probe);
  for (SourceShape& source : plan.operation.source_shapes) {
    source.emf_bus = plan.emf_bus_names.add(network.bus_names[source.emf_bus]);
    renumber(source.shape);
  }
  for (Battery& battery : plan.operation.batteries) {
    renumber(battery.device);
    renumber(battery.rule.shape);
  }
  for (StoredVoltage& stored : plan.operation.stored_voltages) renumber(stored.device);
  return plan;
}

}  // namespace mase::inline load_flow
