#pragma once

#include <span>
#include <vector>

#include "diagnosis/causes/bus_tree.hpp"
#include "diagnosis/causes/demand.hpp"
#include "diagnosis/causes/held_circuit.hpp"
#include "support/groups.hpp"

namespace mase::inline causes {

/// A power spread over ports: each draws its share of it.
struct PortShare {
  Port port;
  Complex share;
};
using Pattern = std::vector<PortShare>;

/// What one transformer or source feeds without a further transformer.
struct Part {
  BusIndex head;
  double watts = 0;                ///< The mean load, with that of the parts below.
  Pattern spread;                  ///< Over its devices' legs, by their mean power.
  std::vector<Pattern> by_phases;  ///< The same, for each pair of node numbers that has legs.
};

/// A relative change of each EMF of a source.
struct SupplyMode {
  int source = 0;
  std::vector<Complex> changes;
  bool is_free = false;  ///< Unknown in each snapshot: the level, and the angle between two sources.
};

/// A zone as one explanation has it: the mended network, the corrected readings and the demands.
struct ZonePass {
  /// `unfrozen` are the zone's traces without their frozen runs. All arguments must outlive it.
  ZonePass(const Zone& recorded, const BusTree& buses, const std::vector<Trace>& unfrozen,
           const Explanation& explanation);

  const Zone& zone;
  const BusTree& tree;
  const Explanation& amounts;
  AreaModel model;
  Groups device_channels;
  std::vector<Trace> traces;       ///< By channel: with clocks set right, and a check's gain taken out.
  std::vector<ChannelIndex> rows;  ///< The checks.
  std::vector<int> row_of;         ///< By channel; -1 if it is no check.
  std::vector<Demand> demands;     ///< Of the devices that have supply.
  std::vector<Part> parts;
  std::vector<SupplyMode> modes;

  [[nodiscard]] const Network& network() const { return model.network; }
  [[nodiscard]] int snapshots() const { return static_cast<int>(zone.hours.size()); }
  [[nodiscard]] bool is_large() const { return rows.size() > 120; }
  [[nodiscard]] const Channel& channel_of(int row) const { return model.channels[rows[row]]; }
  [[nodiscard]] const StandIn* stand_in(DeviceIndex device) const;
  [[nodiscard]] bool is_probe(ChannelIndex channel) const;

  /// What a check's reading is multiplied by.
  [[nodiscard]] double factor_of(ChannelIndex channel) const;

  /// The same for a device's own powers.
  [[nodiscard]] double factor_of(DeviceIndex device) const;

  [[nodiscard]] Port port_of(LegIndex leg) const;
  [[nodiscard]] Pattern pattern_of(const Demand& demand, std::span<const Complex> shares) const;

  /// The device's power, even over its legs.
  [[nodiscard]] Pattern even_pattern(const Demand& demand, Complex power) const;

  /// Moves 1 of a flow to this leg from the others that share it; empty if none does.
  [[nodiscard]] Pattern split_pattern(const Demand& demand, const Flow& flow, int leg) const;

 private:
  void correct_traces();
  void find_parts();
  void find_modes();
};

Pattern scaled(Pattern pattern, Complex factor);

}  // namespace mase::inline causes
