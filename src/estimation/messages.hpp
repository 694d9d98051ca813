#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "support/numbers.hpp"

// What neighbouring areas tell each other. An island is a tree of areas; its root decides each round, so
// islands converge independently, and sums are taken in the same order at any rank count.

namespace mase::inline estimation {

enum class Status : std::uint8_t { converged, unobservable, not_converged };

constexpr std::string_view status_name(Status status) {
  return status == Status::converged      ? "converged"
         : status == Status::unobservable ? "unobservable"
                                          : "not_converged";
}

/// Which rows the least squares has, and how much each counts.
enum class Weighting : std::uint8_t {
  normal,
  orienting,   ///< Finds what no model gives: the power of legs without a size, and the directions of
               ///< currents.
  allocation,  ///< Pseudo-measurements yield, in proportion to their size, to the flows that are read.
  probe,       ///< Unread legs and the sources are almost free, so that variances show what is unobservable.
  released,    ///< As normal, with the anchored legs almost free: an anchor checks no reading.
  forming,     ///< No readings: generators give their islands voltage, and other legs are admittances.
  flat,        ///< No readings: each leg is a machine that holds its bus near 1 pu and the source's angle.
  even,  ///< No power counts more than a large flow does, so that small ones cannot trap the first steps.
};

/// Sums over an area and all below it.
struct Totals {
  double objective = 0;
  double predicted_reduction = 0;  ///< Of J, by the next step, in the linearised problem.
  double squared_move = 0;         ///< The largest of any voltage in the last round, pu.
  Complex angle_mismatch;          ///< Its angle is the mean of value - estimate over angle readings.
  double load_va = 0;
  double pseudo_va = 0;
  double flow_va = 0;  ///< The largest flow that is read.
  std::int64_t rows = 0;
  std::int64_t unknowns = 0;
  std::int32_t angles = 0;
  std::int32_t voltmeters = 0;
  std::int32_t ammeters = 0;    ///< Readings of a current or an apparent power, which have no sign.
  std::int32_t sizeless = 0;    ///< Unread legs to which the file gives no size.
  std::int32_t generating = 0;  ///< Legs that may generate, and whose active power nothing reads.
  std::int32_t flows = 0;       ///< Readings of power or current other than on a device.
  std::int32_t singular = 0;
  std::int32_t mostly_pseudo = 0;  ///< Feeders or substations whose load is largely unmetered.
  std::int32_t machines = 0;       ///< Legs of a balanced network that hold their voltage.
  std::int32_t carriers = 0;       ///< Legs that carry an island without a source.
  std::int32_t pins = 0;           ///< See Observations::pin_angles().

  void add(const Totals& other) {
    objective += other.objective;
    predicted_reduction += other.predicted_reduction;
    squared_move = std::max(squared_move, other.squared_move);
    angle_mismatch += other.angle_mismatch;
    load_va += other.load_va;
    pseudo_va += other.pseudo_va;
    flow_va = std::max(flow_va, other.flow_va);
    rows += other.rows;
    unknowns += other.unknowns;
    angles += other.angles;
    voltmeters += other.voltmeters;
    ammeters += other.ammeters;
    generating += other.generating;
    sizeless += other.sizeless;
    flows += other.flows;
    singular += other.singular;
    mostly_pseudo += other.mostly_pseudo;
    machines += other.machines;
    carriers += other.carriers;
    pins += other.pins;
  }
};

/// How an island's estimate ended.
struct Outcome {
  Status status = Status::converged;
  int iterations = 0;
  double objective = 0;
  std::int64_t degrees_of_freedom = 0;
};

/// One round: something to do on the way down, and something on the way up.
struct Command {
  enum class Down : std::uint8_t {
    keep,
    nominal,   ///< Every leg draws what its nominal admittance does.
    evaluate,  ///< The voltages for the leg currents just gathered, turned by `turn`.
    step,
    shrink,  ///< Keep only `fraction` of the last step.
  };
  enum class Up : std::uint8_t {
    stop,
    currents,  ///< Each leg draws its metered or assumed power at its present voltage.
    gradient,  ///< Factors only where the weights changed, or the state moved far.
    factor,
  };

  enum class Bands : std::uint8_t { as_they_are, release, hold };  ///< See Observations::hold_band().

  Down down = Down::keep;
  Up up = Up::stop;
  Bands bands = Bands::as_they_are;
  Weighting weighting = Weighting::normal;
  double fraction = 1;
  Complex turn = 1;
  double flat_angle = 0;       ///< The source's, for Weighting::flat and Weighting::forming.
  bool has_formed = false;     ///< The step is that of Weighting::forming, and shows what has supply.
  bool keep_currents = false;  ///< Up::currents gathers the legs' currents as they are.
  bool is_curved = false;      ///< The factor includes the ammeters' curvature; see AreaSolver::extra_row().
  bool adopts =
      false;  ///< The last weighting has converged, so the legs may assume the powers that it found.
  double ammeter_share = 0;  ///< For Weighting::orienting: their sigma, of the current.
  double island_pseudo_va = 0;
  Outcome outcome;  ///< With Up::stop.
};

/// From a parent to a child.
struct Order {
  Command command;
  std::vector<Complex> boundary;  ///< The child's (w, V_S), or their change in a step.

  void serialize(auto& archive) { archive(command, boundary); }
};

/// From a child to its parent.
struct Report {
  Totals totals;
  std::vector<Complex> boundary;  ///< The gradient on the child's (w, V_S), or its gathered w.

  /// The triangle on (w, V_S), packed. It travels only when it is new; the parent keeps the last one.
  bool refactored = false;
  std::vector<double> triangle;

  void serialize(auto& archive) {
    archive(totals, boundary, refactored);
    if (refactored) archive(triangle);
  }
};

/// From a parent to a child: L, packed, where L L^T is the covariance of the child's (w, V_S).
using CovarianceRoot = std::vector<double>;

/// An area's mailboxes in a sweep of an analysis's own. Going up it reads its children's and fills its
/// parent's, which is null at a root; going down, the reverse.
struct Relay {
  std::vector<Complex>* parent = nullptr;
  std::span<std::vector<Complex>* const> children;
};

}  // namespace mase::inline estimation
