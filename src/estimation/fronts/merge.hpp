#pragma once

#include <span>
#include <utility>
#include <vector>

#include "estimation/area_model.hpp"
#include "estimation/fronts/piece_stack.hpp"
#include "estimation/fronts/tableau.hpp"
#include "network/solution.hpp"
#include "support/groups.hpp"

namespace mase::inline estimation {

/// What the steps of one area's set-up have in common. Its nodes and buses are the area's, followed by those
/// that only its child areas touch.
struct BuildContext {
  const AreaModel* area = nullptr;
  const Solution* solution = nullptr;  ///< For the places of outputs.
  std::vector<int> node_buses;
  std::vector<float> node_scales;  ///< 1 / base.
  std::vector<char> bus_holds_emf;
  Groups bus_channels;
  Groups element_channels;
  Groups device_channels;
};

/// What one step takes in.
struct MergeJob {
  int pieces = 0;  ///< From the top of the stack.
  std::span<const int> devices;
  std::span<const int> elements;
  std::span<const int> buses;  ///< Whose voltages this step reports.
  std::span<const int> eliminated;

  /// The job holds all of this bus's devices and sources and nothing else, so its readings of net consumption
  /// are what the result draws.
  BusIndex consumption_of;
  bool is_root = false;
};

/// Merges pieces, devices and elements into one piece, with a row for everything that is read or reported.
///
/// A piece draws B w + Y V at its separator, and a leg draws p + y V with y its nominal admittance. Their sum
/// at each node, with the elements' equations, fills a Tableau, whose solution is a piece of the same form.
/// This is the assembly of the multifrontal method (Duff and Reid, ACM Trans. Math. Software 9, 1983).
class Merger {
 public:
  void merge(const BuildContext& context, const MergeJob& job, PieceStack& stack);

  /// Hands over what the merges so far have earthed, with nodes numbered as in the BuildContext.
  [[nodiscard]] Earthings take_earthings() { return std::exchange(earthings_, {}); }

 private:
  static constexpr int kNowhere = -1;

  struct Pair {
    int first;
    int second;
    int row;
  };

  // merge.cpp: the equations.
  void place_nodes();
  void touch(int node);
  void place_conductors();
  void assemble();
  void assemble_elements();
  void solve();
  void earth_floating_parts();
  [[nodiscard]] std::vector<NodeIndex> star_around(int at, int probe) const;
  void record_earthing(int at);
  void describe(Piece& piece) const;
  [[nodiscard]] int place(NodeIndex node) const { return node.valid() ? places_[node.value()] : kNowhere; }

  // merge_rows.cpp: the rows.
  void add_rows();
  void absorb(const Piece& piece, int first_input);
  void add_device(DeviceIndex device, int first_input);
  void add_element(ElementIndex element, const int* conductor_places, int first_path);
  void add_bus(BusIndex bus);
  void add_consumption(BusIndex bus);
  void add_flow_terms(int channel, BusIndex bus, auto&& current_row);
  int terminal_current(ElementIndex element, int terminal, NodeIndex node, const int* conductor_places,
                       int first_path);
  int voltage(NodeIndex from, NodeIndex to);
  int copy_row(const Complex* from, float scale);
  int blank_row(float scale);
  void add_to_last_row(Complex factor, const Complex* from);

  const BuildContext* context_ = nullptr;
  const Network* network_ = nullptr;
  const MergeJob* job_ = nullptr;
  PieceStack* stack_ = nullptr;

  Tableau tableau_;
  Tableau::Shape shape_;
  int seen_ = 0;  ///< Separator nodes that are not an EMF; they come first.
  std::vector<int> touched_;
  std::vector<int> separator_;
  std::vector<int> places_;  ///< By node.
  std::vector<char> bus_goes_;
  std::vector<int> conductor_places_;
  std::vector<Complex> leg_admittances_;
  std::vector<int> earthed_;
  Earthings earthings_;

  Matrix selection_;
  std::vector<int> voltage_rows_;  ///< To earth, by place.
  std::vector<Pair> pair_rows_;
  std::vector<Pair> current_rows_;
};

}  // namespace mase::inline estimation
