#pragma once

#include <optional>
#include <span>
#include <vector>

#include "diagnosis/circuit/sparse_lu.hpp"
#include "estimation/area_solver.hpp"

namespace mase::inline circuit {

/// An area's share of the CircuitEquations, A x = f, while the estimator's unknowns stand still: the EMFs,
/// and the legs' currents beyond their nominal admittances'.
///
/// x is laid out as the area's Solution, followed by the nodes that only its child areas touch. The children
/// enter as their Norton admittances, so one sweep up and one down solve the whole network, with A or with
/// its conjugate transpose.
class AreaCircuit {
 public:
  AreaCircuit(const AreaState& area, const Boundaries& boundaries);

  [[nodiscard]] int size() const { return size_; }

  /// Adds the children's currents to `f`, and sends up what the boundary would take if it were earthed.
  void up(std::span<Complex> f, Relay relay, bool adjoint);

  /// Turns `f` into x, given the boundary's voltages from the parent.
  void down(std::span<Complex> f, Relay relay, bool adjoint);

 private:
  void place_neighbours(const AreaState& area, const Boundaries& boundaries);

  int size_ = 0;
  std::vector<int> boundary_;
  std::vector<std::vector<int>> children_;

  // The boundary's rows and columns are cut out of the factors, and kept with its own numbers.
  std::optional<SparseLu> interior_;
  std::vector<MatrixEntry> boundary_rows_;
  std::vector<MatrixEntry> boundary_columns_;
  std::vector<Complex> work_;
};

}  // namespace mase::inline circuit
