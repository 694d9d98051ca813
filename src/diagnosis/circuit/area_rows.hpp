#pragma once

#include <span>
#include <vector>

#include "estimation/area_solver.hpp"
#include "support/groups.hpp"

namespace mase::inline circuit {

/// An area's readings and pseudo-measurements as functions of the phasors in its Solution.
class AreaRows {
 public:
  /// A function of one voltage and one current; a row is a sum of such parts.
  struct Part {
    int row = 0;
    NodeIndex from;  ///< Of the voltage.
    NodeIndex to;
    int first_share = 0;  ///< The current is a sum of shares of phasors.
    int share_end = 0;

    // Whose current it reads, if that is one element's or one leg's.
    ElementIndex element;
    int terminal = 0;
    LegIndex leg;

    Linearized slope;  ///< Zero for a row without weight.
  };

  /// `solution` gives only the places of the phasors.
  AreaRows(const AreaModel& model, const Solution& solution);

  /// Takes the slopes at the area's estimate.
  void linearize(const AreaState& area);

  /// The part's function at any voltage and current.
  [[nodiscard]] static Linearized evaluate(const AreaState& area, const Part& part, Complex v, Complex i);

  [[nodiscard]] const Part& part(int index) const { return parts_[index]; }
  [[nodiscard]] std::span<const int> parts_of(ElementIndex element) const {
    return by_element_[element.value()];
  }
  [[nodiscard]] std::span<const int> parts_of(LegIndex leg) const { return by_leg_[leg.value()]; }

  /// Adds H x to `rows`, and H^T `rows` to `x`.
  void apply(std::span<const Complex> x, std::span<double> rows) const;
  void apply_transpose(std::span<const double> rows, std::span<Complex> x) const;

  /// What a channel reads at any state.
  [[nodiscard]] double value(int row, Quantity quantity, const Solution& state) const;

  /// Adds one channel's gradient at any state to `x`, whether or not it is in an estimate.
  void add_gradient(int row, Quantity quantity, const Solution& state, std::span<Complex> x) const;

 private:
  struct Contribution {
    int place;
    Complex factor;
  };

  void add(Part part);
  void add_leg(const Network& network, const Solution& solution, int row, LegIndex leg);
  void add_flow(const AreaModel& model, const Solution& solution, int row, const Groups& bus_devices);
  void share_terminal(const Network& network, const Solution& solution, ElementIndex element, int terminal,
                      NodeIndex node);
  void share_legs(const Network& network, const Solution& solution, const Device& device, NodeIndex node);
  void add_transposed(const Part& part, Linearized slope, double factor, std::span<Complex> x) const;
  [[nodiscard]] Complex current(const Part& part, std::span<const Complex> x) const;

  std::vector<Part> parts_;  ///< By row.
  std::vector<Contribution> shares_;
  Groups by_element_;
  Groups by_leg_;
};

}  // namespace mase::inline circuit
