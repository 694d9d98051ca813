#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "estimation/area_model.hpp"
#include "support/numbers.hpp"

namespace mase::inline estimation {

/// Kernels read whole vectors, so every array they touch has this many spare doubles at its end.
inline constexpr int kSlack = 16;

/// What has been eliminated, seen from its separator nodes S: it draws I = B w + Y V_S.
struct Equivalent {
  std::vector<SharedNodeIndex> nodes;
  std::int32_t passed = 0;      ///< The number of complex unknowns w; at most that of the nodes.
  std::vector<Complex> norton;  ///< [B | Y], row-major.

  [[nodiscard]] int outer() const { return passed + static_cast<int>(nodes.size()); }
  bool operator==(const Equivalent&) const = default;

  void serialize(auto& archive) { archive(nodes, passed, norton); }
};

/// One step of the elimination. Its complex variables are z = (u, w, V_S): the inner unknowns u, which
/// nothing outside sees, and the outer ones (w, V_S). Kirchhoff's laws make everything else here linear in z:
///
///   - probes, one row of the map each: the outer variables of its children, and the voltages and currents
///     that its readings need. Iterations touch only these;
///   - extras: the remaining voltages and series currents, evaluated once for the results.
///
/// A state holds, for each front, u followed by the probes. Positions in it are called slots.
struct Front {
  std::int32_t inner = 0;
  std::int32_t passed = 0;
  std::int32_t outer = 0;
  std::int32_t probes = 0;
  std::int32_t extras = 0;

  std::int32_t slot = 0;              ///< Of u.
  std::int32_t outer_slot = 0;        ///< Of (w, V_S), which are probes of the parent.
  std::int32_t reduced_gradient = 0;  ///< Where its 2 * inner real numbers start in per-unknown arrays.

  // One past its last link, term and output; each range starts where the previous front's ends.
  std::int32_t link_end = 0;
  std::int32_t term_end = 0;
  std::int32_t output_end = 0;

  std::size_t map = 0;  ///< Offsets in doubles.
  std::size_t extra_map = 0;
  std::size_t substitution = 0;
};

/// A child of a front: an earlier front, or another area.
struct Link {
  std::int32_t slot = 0;   ///< Of the child's outer variables.
  std::int32_t outer = 0;  ///< Their count.
  std::int32_t area = -1;  ///< Which of the child areas, or -1.
};

/// A state's slot 0 is always zero.
inline constexpr std::int32_t kZeroSlot = 0;

/// A reading is a function of one voltage and one current, or a sum of such terms.
struct Term {
  std::int32_t voltage = kZeroSlot;
  std::int32_t current = kZeroSlot;
  std::int32_t reading = 0;
  bool continued = false;  ///< The next term belongs to the same reading.
};

/// A voltage or current for the results.
struct Output {
  std::int32_t row = 0;     ///< Among its front's probes and then extras.
  std::int32_t target = 0;  ///< Its place among a Solution's phasors.
};

struct LegSlots {
  std::int32_t voltage = kZeroSlot;
  std::int32_t current = kZeroSlot;  ///< kZeroSlot for a leg out of service.
  Complex admittance;
};

/// A part that floats has no voltage to earth. Earthing one of its points gives it one, and carries no
/// current. Where it has several phases of a bus, that point is their star, so that none is at 0 V and passes
/// for dead: each of them draws kSiemens times the sum of their voltages.
struct Earthings {
  static constexpr double kSiemens = 1;

  std::vector<NodeIndex> nodes;
  std::vector<std::vector<NodeIndex>> stars;
  std::vector<SharedNodeIndex> shared_nodes;  ///< Those that only the child areas touch.
  std::vector<int> open_conductors;           ///< By their place in Network::conductors.
};

/// An area's network reduced, once for each topology, to a tree of fronts. Children come before their parent,
/// and the last front's outer variables are the area's boundary.
///
/// Readings are numbered as the area's channels, followed by two for each leg: its pseudo-measurements.
struct FrontTree {
  std::vector<Front> fronts;
  std::vector<Link> links;
  std::vector<Term> terms;
  std::vector<Output> outputs;
  std::vector<double> maps;
  std::vector<double> extra_maps;
  std::vector<float> per_unit;  ///< For each slot: 1 / base for a voltage, else 0.
  Table<LegIndex, LegSlots> legs;
  std::vector<Link> child_areas;
  Earthings earthings;
  std::int32_t inner_reals = 0;
  std::size_t substitution_doubles = 0;

  [[nodiscard]] int slots() const { return static_cast<int>(per_unit.size()); }
  [[nodiscard]] const Front& root() const { return fronts.back(); }
};

}  // namespace mase::inline estimation
