#pragma once

#include <span>
#include <vector>

#include "top_down/ties.hpp"

namespace mase::inline top_down {

/// An area's end of a tie: a bus of its own behind an ideal switch, so that no reading on the shared bus sees
/// it. At the client it is an EMF, and at the supplier it has the tie's legs.
struct Port {
  Tie tie;
  TieLegs legs;
  bool is_held = false;
  int mailbox = 0;      ///< The tie's number in the mail.
  BusIndex shared_bus;  ///< As the area numbers it.
  NodeIndex first_node;
  ElementIndex link;  ///< From the port to the shared bus.
  LegIndex first_leg;

  /// Of the active and reactive power of each leg; at the client, of the phases' legs only.
  int first_channel = 0;

  [[nodiscard]] int size() const { return static_cast<int>(tie.nodes.size()); }
};

/// An area in its present settings, closed off by a port for each tie. Its own numbering is kept.
struct LocalModel {
  AreaModel model;
  Boundaries boundaries;  ///< Only the EMFs, of sources and of ports.
  Table<SharedNodeIndex, NodeIndex> emf_nodes;
  std::vector<Port> ports;
};

LocalModel close_off(const AreaModel& area, AreaIndex index, std::span<const Tie> ties,
                     const Boundaries& boundaries);

}  // namespace mase::inline top_down
