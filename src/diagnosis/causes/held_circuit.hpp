#pragma once

#include <span>
#include <vector>

#include "diagnosis/circuit/sparse_lu.hpp"
#include "network/solution.hpp"

namespace mase::inline causes {

/// Two nodes between which power may be drawn: a device's leg, or any other pair.
struct Port {
  NodeIndex from;
  NodeIndex to;
  LegIndex leg{};

  auto operator<=>(const Port&) const = default;
};

/// A network's equations with the sources' EMFs held, and with the legs as given currents. In f, a node of an
/// EMF bus has its voltage, and a leg its current.
class HeldCircuit {
 public:
  /// The network must outlive it.
  explicit HeldCircuit(const Network& network);

  [[nodiscard]] const Solution& layout() const { return layout_; }

  /// Turns f into x, or the gradient of a function of x into its gradient by f.
  void solve(std::span<Complex> f, bool adjoint = false) { factors_.solve(f, adjoint); }

  /// Adds to f a current that is drawn through the port.
  void draw(std::span<Complex> f, const Port& port, Complex amps) const;

  /// The state at the model's EMFs, with no load.
  [[nodiscard]] Solution without_load();

  /// Iterates currents and voltages from `state` until the ports draw `watts`. `emf` is f without them.
  /// Returns whether they settled.
  bool flow(std::span<const Complex> emf, std::span<const Port> ports, std::span<const Complex> watts,
            Solution& state);

  /// The current with which the port draws this power. Far below its base voltage it is an impedance, so that
  /// wrong records cannot make a weak network collapse. On a node that no wire reaches it draws nothing.
  [[nodiscard]] Complex current(const Port& port, Complex volts, Complex watts) const;

 private:
  const Network* network_;
  Solution layout_;
  SparseLu factors_;
  Table<NodeIndex, char> is_wired_;
  std::vector<Complex> next_;
};

}  // namespace mase::inline causes
