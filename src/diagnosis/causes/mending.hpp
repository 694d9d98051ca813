#pragma once

#include <vector>

#include "diagnosis/causes/bus_tree.hpp"
#include "diagnosis/causes/cause.hpp"

// The edits of a network that its causes call for, alike for a zone and for the whole.

namespace mase::inline causes {

/// The node of the same bus that is `steps` phases further on, or none; a neutral or the earth stays.
NodeIndex turned_node(const Network& network, NodeIndex node, int steps);

/// Whether the bus of each of these nodes has the phase `steps` further on.
bool can_turn(const Network& network, std::span<const NodeIndex> nodes, int steps);

/// The nodes of `bus` that these elements are connected to, in rising order.
std::vector<NodeIndex> touched_nodes(const Network& network, std::span<const int> elements, BusIndex bus);

/// Legs for a load on these nodes of one bus: to the neutral if it is among them, else between the phases,
/// and from a lone one to earth.
std::vector<Leg> legs_between(const Network& network, std::span<const NodeIndex> nodes);

/// Applies every cause that is in the records. `tree` is of the network before.
void mend(Network& network, const BusTree& tree, const std::vector<Explanation::Entry>& amounts);

/// Connects the device to the nodes of the same numbers at another bus, which must have them.
void move_device(Network& network, DeviceIndex device, BusIndex bus);

/// Closes all conductors and puts the element in service, or opens its first terminal.
void set_closed(Network& network, ElementIndex element, bool closed);

/// Appends a device with legs between these nodes.
DeviceIndex add_device(Network& network, BusIndex bus, std::span<const Leg> legs);

/// The transformer's rated power, W; per phase in a balanced network.
double rated_power(const Network& network, ElementIndex transformer);

/// The step of an off-load tap changer, pu.
double off_load_step(const Network& network, ElementIndex transformer);

}  // namespace mase::inline causes
