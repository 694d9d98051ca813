#pragma once

#include <compare>
#include <vector>

#include "generator/dice.hpp"

namespace mase::city {

inline constexpr int kSpanMetres = 45;
inline constexpr int kSpansPerBlock = 3;

/// A place on the street lattice, in spans. All geometry is in integers, so that no rounding can differ
/// between platforms.
struct Place {
  int east = 0;
  int north = 0;

  bool operator==(const Place&) const = default;
  std::strong_ordering operator<=>(const Place&) const = default;
};

inline bool on_street(Place place) {
  return place.east % kSpansPerBlock == 0 || place.north % kSpansPerBlock == 0;
}

/// Along the streets.
int spans_between(Place a, Place b);

/// A substation's site and the poles of each of its feeders.
struct District {
  Place site;
  std::vector<std::vector<Place>> feeders;
};

/// Lays `poles` poles along the streets of a town with a ragged outline, and shares them out evenly: a
/// compact district to a substation, and a sector of it to a feeder.
std::vector<District> lay_out_districts(int poles, int substations, int feeders, Dice& dice);

struct MapPoint {
  int x_metres = 0;
  int y_metres = 0;
};

/// Bends the lattice gently, as the land would.
MapPoint map_point(Place place);

}  // namespace mase::city
