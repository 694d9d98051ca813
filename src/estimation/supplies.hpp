#pragma once

#include <optional>
#include <vector>

#include "estimation/estimator.hpp"

namespace mase::inline estimation {

/// What feeds each part of the network that closed elements join: sources, a generator, or nothing. One tree
/// of areas may hold several such parts. All ranks make the calls that take an estimator.
class Supplies {
 public:
  /// After any change of the settings.
  void trace(Estimator& estimator);

  /// For the EMFs of a root's equivalent.
  [[nodiscard]] std::vector<SourceBlock::Place> place_sources(const Equivalent& root,
                                                              const Boundaries& boundaries) const;

  /// Whether any part has several infeeds.
  [[nodiscard]] bool has_joined_infeeds() const { return has_joined_infeeds_; }

  /// With a snapshot loaded: gives a carrier to each part without a source that its voltmeters show to be
  /// live, and whose generators could supply it. Returns whether the carriers changed.
  bool choose_carriers(Estimator& estimator);
  [[nodiscard]] bool has_carriers() const { return has_carriers_; }

 private:
  /// The same on all ranks: its lowest shared bus or, if it has none, its area and its lowest bus there.
  struct Part {
    AreaIndex area;
    int bus = 0;

    auto operator<=>(const Part&) const = default;
  };

  /// What one area, or all, has in a part without a source.
  struct Census;
  [[nodiscard]] static Census count_device(const AreaState& area, AreaIndex index, DeviceIndex d,
                                           double read_watts);
  [[nodiscard]] std::vector<Census> take_census(const AreaState& area, AreaIndex index, int place) const;

  Table<SharedBusIndex, int> parts_;                ///< The lowest shared bus that each is joined to.
  Table<SharedBusIndex, SharedBusIndex> supplies_;  ///< For an EMF bus, the first of its supply.

  /// For each of this rank's areas, the part of each bus that has no source; empty if all have one.
  std::vector<Table<BusIndex, std::optional<Part>>> unfed_;
  bool has_unfed_generator_ = false;
  bool has_joined_infeeds_ = false;
  bool has_carriers_ = false;
};

}  // namespace mase::inline estimation
