#pragma once

#include <cstdint>
#include <numbers>

#include "opendss/value.hpp"
#include "support/index.hpp"

namespace mase::opendss {

struct Circuit;
class NetworkBuilder;

inline constexpr double kTwoPi = 2 * std::numbers::pi;

/// A bus and a list of its nodes, as in "632.1.3".
struct Connection {
  BusIndex bus;            ///< In the circuit's BusList; none until the script gives one.
  std::int32_t nodes = 0;  ///< Which list of node numbers; 0 is the empty one.

  static constexpr std::int32_t kAllEarthed = -1;
};

/// What every circuit element has, as opposed to codes and curves.
struct Part {
  Place place;  ///< Of its New command.
  double base_hertz = 60;
  ElementIndex element;  ///< In the network, once built; none for devices and controls.
  bool enabled = true;
  bool switched = false;  ///< Whether the circuit lists any Switching for it.
};

/// An Open or a Close.
struct Switching {
  int terminal = 1;
  int conductor = 0;  ///< From 1; 0 is every phase.
  bool open = true;
};

/// The volts across one leg or winding. OpenDSS rates two- and three-phase stars between lines.
inline double volts_across(double kv, int phases, bool delta) {
  return 1000 * kv / (!delta && (phases == 2 || phases == 3) ? std::numbers::sqrt3 : 1);
}

/// The conductors of a set of legs in delta: one and two legs leave it open.
inline int delta_conductors(int phases) {
  return phases < 3 ? phases + 1 : phases;
}

}  // namespace mase::opendss
