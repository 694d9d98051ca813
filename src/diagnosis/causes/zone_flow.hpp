#pragma once

#include <algorithm>
#include <complex>
#include <map>
#include <optional>
#include <vector>

#include "diagnosis/causes/unknown.hpp"
#include "diagnosis/circuit/area_rows.hpp"
#include "support/dense.hpp"

namespace mase::inline causes {

/// What one pass leaves to the next, as a start.
struct FlowMemory {
  std::vector<std::vector<std::complex<float>>> states;  ///< By snapshot.
  std::vector<TimeSeries> moves;                         ///< By supply mode; only the free ones move.
};

/// A zone's load flow in every snapshot, with the devices' readings as its input, and how the checks respond
/// to small changes of it.
///
/// With the circuit's equations A x = f and a check's gradient g at the mean state, one solution z = A^-H g
/// gives the check's response Re(z^H df) to any push df: a current at a node, or an EMF in a series path.
class ZoneFlow {
 public:
  /// The load flow draws the unknowns' present amounts too. The arguments must outlive it.
  ZoneFlow(const ZonePass& pass, std::span<const Unknown> unknowns, FlowMemory& memory);

  /// Reading less load flow, checks by snapshots; 0 without a reading.
  [[nodiscard]] const Dense& mismatches() const { return mismatches_; }
  [[nodiscard]] const Dense& predictions() const { return predictions_; }

  /// Not if its load flow failed, or its switches differ from the zone's.
  [[nodiscard]] bool is_usable(int snapshot) const { return usable_[snapshot] != 0; }

  [[nodiscard]] bool is_mostly_usable() const {
    return 2 * std::ranges::count(usable_, 1) > std::ssize(usable_);
  }

  [[nodiscard]] const Solution& mean() const { return mean_; }
  [[nodiscard]] Complex phasor(int place, int snapshot) const {
    return place < 0 ? 0 : Complex(memory_->states[snapshot][place]);
  }

  /// The first columns each change one check by 1. Asking for a direction may add more.
  [[nodiscard]] const Dense& directions() const { return directions_; }

  struct Push {
    int place = 0;
    Complex value;
  };
  Direction direction_of(std::span<const Push> pushes);
  Direction direction_of(const Pattern& pattern);
  Direction direction_of(const SupplyMode& mode);

  /// As a sum of its ports' columns. It adds none if each port has been asked for before.
  Direction known_direction(const Pattern& pattern);

  /// The same without its part in flows of power. Where a change only scales the voltages of a radial
  /// network, that part is small, follows the load, and is like a gain: the mean state's would mislead a
  /// precise meter.
  [[nodiscard]] Direction without_powers(const Direction& direction);

  /// The change of the mean state when this is drawn too.
  Solution response(const Pattern& pattern);

 private:
  void run(std::span<const Unknown> unknowns);
  [[nodiscard]] std::vector<Complex> emf_at(int snapshot) const;
  void record(int snapshot, const Solution& state, const AreaRows& checks);
  void linearize();
  void add_column(std::span<const Push> pushes);

  const ZonePass* pass_;
  FlowMemory* memory_;
  HeldCircuit circuit_;
  Solution mean_;
  Dense mismatches_;
  Dense predictions_;
  std::vector<char> usable_;
  Dense responses_;  ///< For each place of f, to its real and to its imaginary part.
  Dense directions_;
  bool reads_legs_ =
      false;  ///< Unless a check tells a leg's current from another's, legs on the same nodes are alike.
  std::map<Port, int> port_columns_;  ///< Of a watt; that of a var is the next.
};

}  // namespace mase::inline causes
