#pragma once

#include <string>
#include <vector>

#include "network/base_voltages.hpp"
#include "network/network.hpp"
#include "opendss/converter.hpp"
#include "opendss/fingerprint.hpp"
#include "opendss/object_class.hpp"
#include "opendss/primitives.hpp"

namespace mase::opendss {

/// Turns a finished circuit into a Network. Each object adds itself through the calls below.
class NetworkBuilder {
 public:
  NetworkBuilder(Circuit& circuit, Workspace& workspace) : circuit_(&circuit), workspace_(&workspace) {}

  Network build() &&;

  /// Starts the fingerprint that the next call of `primitive` or `shape` looks up.
  Fingerprint& fingerprint(char kind) {
    fingerprint_.restart(kind);
    return fingerprint_;
  }

  PrimitiveIndex primitive(auto make) {
    return primitives_.find_or_add(fingerprint_, network_.primitives, [&] {
      PrimitiveModel made = make();
      check_primitive(made);
      return made;
    });
  }

  ShapeIndex shape(auto make) {
    return shapes_.find_or_add(fingerprint_, network_.shapes, [&] {
      LoadShape made = make();
      check_multipliers(made);
      return made;
    });
  }

  /// Of values that were worked out at the times of `pattern`.
  ShapeIndex shared_shape(const LoadShape& made, const Shape* pattern);
  CurveIndex curve(const Polyline& points);

  /// Its terminals must follow, in order.
  void add_element(Part& part, ElementKind kind, PrimitiveIndex primitive, int phases, double length = 1);
  BusIndex add_terminal(Connection connection, double rated_amps, double tap = 1);

  /// The last terminal of a source.
  void add_emf(std::vector<Complex> emf, double base_volts, ShapeIndex shape);

  /// Of the last terminal.
  void add_tap_range(double at_zero, double step, double lowest, double highest) {
    const int terminal =
        static_cast<int>(network_.terminals.size()) - network_.elements.back().first_terminal - 1;
    network_.tap_changers.push_back(
        {ElementIndex(network_.elements.count() - 1), terminal, at_zero, step, lowest, highest});
  }

  /// A base voltage for the last terminal's bus, should no source reach it.
  void rate_last_bus(double volts) { ratings_.push_back({network_.terminals.back().bus, volts}); }

  /// Takes the last element out of service if `off`, or in place of a terminal with every phase open.
  void switch_off_whole(bool off);

  Device& add_device(const Converter& converter, DeviceKind kind, Complex consumed_kva,
                     const VoltageResponse& response, ShapeIndex shape);

  /// Adds a reactor of a micro-ohm, named after the device, from one of its conductors to the earth.
  void earth_last_device(Connection connection, int conductor);

  /// For controls, which are built once the nodes are final.
  [[nodiscard]] Network& network() { return network_; }
  [[nodiscard]] const Network& network() const { return network_; }
  [[nodiscard]] NodeIndex node_at(Connection connection, int conductor) const;
  [[nodiscard]] NodeIndex nth_node(BusIndex listed_bus, int position) const;

 private:
  void build_all(ObjectClass& objects);
  BusIndex bus_of(Connection connection, int terminal);
  [[nodiscard]] NodeIndex mention(BusIndex bus, int number);
  void check_switchings(const Part& part, int terminals, int conductors) const;
  void number_nodes();
  [[nodiscard]] BusIndex final_bus(BusIndex listed_bus) const;

  Circuit* circuit_;
  Workspace* workspace_;
  Network network_;
  std::string name_;  ///< Of the object being built, with its class.
  const Part* part_ = nullptr;
  int phases_ = 0;

  Fingerprint fingerprint_;
  Pool<PrimitiveIndex> primitives_;
  Pool<ShapeIndex> shapes_;
  Pool<ResponseIndex> responses_;
  Pool<CurveIndex> curves_;

  /// Until `number_nodes`, bus indices are those of the circuit's BusList, and a node index points here.
  Table<NodeIndex, Node> mentions_;
  Table<BusIndex, BusIndex> final_buses_;
  std::vector<RatedBus> ratings_;
  std::vector<RatedBus> emf_bases_;
};

}  // namespace mase::opendss
