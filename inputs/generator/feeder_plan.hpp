#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "generator/street_map.hpp"

namespace mase::city {

/// What joins a pole to its parent.
enum class Link : std::uint8_t { line, closed_switch, regulator };

/// A primary bus.
struct Pole {
  Place place;
  int parent = -1;                    ///< An earlier pole; none for the first, which the substation feeds.
  int downstream = 1;                 ///< Poles fed through this one, itself included.
  std::string_view nodes = ".1.2.3";  ///< As OpenDSS writes them after a bus name.
  int consumers = 0;                  ///< Above 0: a distribution transformer hangs here and feeds them.
  Link link = Link::line;
  bool capacitor = false;
  bool large_consumer = false;  ///< One served at medium voltage.

  [[nodiscard]] int phases() const { return static_cast<int>(nodes.size()) / 2; }
};

using FeederPlan = std::vector<Pole>;

struct FeederQuota {
  int transformers = 0;
  int switches = 0;
  int consumers = 0;
  bool regulator = false;
};

/// Joins `places` into a radial feeder from `substation` and equips it with exactly the quota.
FeederPlan plan_feeder(std::vector<Place> places, Place substation, const FeederQuota& quota, Dice& dice);

struct PoleAddress {
  int feeder = 0;
  int pole = 0;
};

/// A normally open switch.
struct Tie {
  PoleAddress from;
  PoleAddress to;
};

/// Up to `count` ties between adjacent three-phase poles: of different feeders, and of one feeder only when
/// those run out.
std::vector<Tie> plan_ties(const std::vector<FeederPlan>& feeders, int count, Dice& dice);

}  // namespace mase::city
