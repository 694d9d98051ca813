#pragma once

#include <cstdint>
#include <vector>

#include "measurement/channel.hpp"
#include "network/network.hpp"

namespace mase::inline load_flow {

/// A network's controls and operation, apart from the network: small enough for every rank, which finds by
/// name what its areas hold of them. All that `controls` and `operation` refer to is numbered within this
/// plan.
struct ControlPlan {
  /// A tap or a capacitor that a control moves.
  struct Lever {
    ElementIndex element;
    std::int32_t terminal = Channel::kAll;  ///< Of a tap; kAll for a capacitor.
    double position = 0;                    ///< As the file has it: the ratio, or the steps that are on.

    [[nodiscard]] bool is_tap() const { return terminal != Channel::kAll; }
  };

  Controls controls;
  Operation operation;
  std::vector<Lever> levers;
  std::vector<std::int32_t> regulator_levers;  ///< For each control, its place in `levers`.
  std::vector<std::int32_t> capacitor_levers;

  Names<NodeIndex> node_buses;
  Table<NodeIndex, std::int32_t> node_numbers;
  Names<ElementIndex> element_names;
  Names<DeviceIndex> device_names;
  Names<BusIndex> emf_bus_names;
  Table<PrimitiveIndex, PrimitiveModel> primitives;
  Table<ShapeIndex, LoadShape> shapes;

  void serialize(auto& archive) {
    archive(controls, operation, levers, regulator_levers, capacitor_levers, node_buses, node_numbers,
            element_names, device_names, emf_bus_names, primitives, shapes);
  }
};

ControlPlan plan_controls(const Network& network);

/// A tap or status channel for each lever of the network's ControlPlan, in the levers' order.
std::vector<Channel> lever_channels(const Network& network);

}  // namespace mase::inline load_flow
