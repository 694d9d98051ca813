#pragma once

#include <span>
#include <vector>

#include "network/network.hpp"
#include "support/groups.hpp"

namespace mase::inline causes {

/// The buses that a source supplies, as a tree from the sources' inner buses. A mesh is cut anywhere.
class BusTree {
 public:
  explicit BusTree(const Network& network);

  /// Parents come before their children.
  [[nodiscard]] std::span<const BusIndex> order() const { return order_; }
  [[nodiscard]] bool is_supplied(BusIndex bus) const { return places_[bus].depth >= 0; }
  [[nodiscard]] BusIndex parent(BusIndex bus) const { return places_[bus].parent; }
  [[nodiscard]] int depth(BusIndex bus) const { return places_[bus].depth; }
  [[nodiscard]] std::span<const int> children(BusIndex bus) const { return children_[bus.value()]; }

  /// The elements between the bus and its parent; a bank has several.
  [[nodiscard]] std::span<const int> links(BusIndex bus) const { return links_[bus.value()]; }

  /// Whether all power to the bus, and to what lies beyond it, passes its links.
  [[nodiscard]] bool is_radial(BusIndex bus) const { return places_[bus].is_radial; }

  /// A part is what one transformer or source feeds without a further transformer. Its head stands for it.
  [[nodiscard]] BusIndex part(BusIndex bus) const { return places_[bus].part; }

  /// The deepest supplied bus that the element is connected to, or none.
  [[nodiscard]] BusIndex far_bus(ElementIndex element) const { return far_buses_[element]; }

  /// The bus and all beyond it, parents first.
  [[nodiscard]] std::vector<BusIndex> beyond(BusIndex bus) const;

  /// The buses whose links form the way between two buses: from `a` upwards, and from `b` upwards.
  [[nodiscard]] std::pair<std::vector<BusIndex>, std::vector<BusIndex>> way(BusIndex a, BusIndex b) const;

 private:
  struct Place {
    BusIndex parent;
    BusIndex part;
    int depth = -1;
    bool is_radial = true;
  };

  void grow(const Network& network);
  [[nodiscard]] bool place_element(const Network& network, ElementIndex element);

  std::vector<BusIndex> order_;
  Table<BusIndex, Place> places_;
  Table<ElementIndex, BusIndex> far_buses_;
  Groups children_;
  Groups links_;
};

/// Balanced, and with a loop for every ten buses or more. Its generators hold the voltages, which the load
/// flows of a diagnosis leave to the source.
bool is_transmission_grid(const Network& network);

/// The distinct buses that current can reach from inside the element.
std::vector<BusIndex> connected_buses(const Network& network, ElementIndex element);

}  // namespace mase::inline causes
