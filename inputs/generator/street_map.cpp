#include "generator/street_map.hpp"

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <span>
#include <tuple>

namespace mase::city {
namespace {

/// Random heights from 0 to 1000 on a coarse grid over [0, size)^2, interpolated in between.
class Terrain {
 public:
  Terrain(int size, int cell, Dice& dice) : cell_(cell), columns_(size / cell + 2) {
    heights_.resize(static_cast<std::size_t>(columns_) * columns_);
    for (std::int64_t& height : heights_) height = dice.below(1000);
  }

  [[nodiscard]] std::int64_t height(Place place) const {
    const int corner = place.north / cell_ * columns_ + place.east / cell_;
    const int u = place.east % cell_;
    const int v = place.north % cell_;
    const auto along = [&](int left) { return heights_[left] * (cell_ - u) + heights_[left + 1] * u; };
    return (along(corner) * (cell_ - v) + along(corner + columns_) * v) / cell_ / cell_;
  }

 private:
  int cell_;
  int columns_;
  std::vector<std::int64_t> heights_;
};

/// The street places that are nearest the centre and on the easiest ground.
std::vector<Place> built_up_places(int count, Dice& dice) {
  int radius = 8;
  while (radius * radius < 2 * count) ++radius;
  const Terrain hills(2 * radius, radius / 3, dice);
  const Terrain valleys(2 * radius, std::clamp(radius / 8, 4, 20), dice);

  std::vector<std::pair<std::int64_t, Place>> ranked;
  for (int east = 0; east < 2 * radius; ++east) {
    for (int north = 0; north < 2 * radius; ++north) {
      const Place place{east, north};
      if (!on_street(place)) continue;
      const std::int64_t dx = east - radius;
      const std::int64_t dy = north - radius;
      const std::int64_t remoteness = 4000 * (dx * dx + dy * dy) / radius / radius;
      const std::int64_t parkland = valleys.height(place) > 830 ? 2000 : 0;
      ranked.emplace_back(remoteness + hills.height(place) + valleys.height(place) / 3 + parkland, place);
    }
  }
  std::nth_element(ranked.begin(), ranked.begin() + count, ranked.end());
  std::vector<Place> places(count);
  for (int i = 0; i < count; ++i) places[i] = ranked[i].second;
  return places;
}

void sort_along_longer_side(std::span<Place> places) {
  const auto by_north = [](Place a, Place b) {
    return std::tie(a.north, a.east) < std::tie(b.north, b.east);
  };
  const auto [west, east] = std::minmax_element(places.begin(), places.end());
  const auto [south, north] = std::minmax_element(places.begin(), places.end(), by_north);
  if (east->east - west->east >= north->north - south->north) {
    std::sort(places.begin(), places.end());
  } else {
    std::sort(places.begin(), places.end(), by_north);
  }
}

/// Inside the block at the centroid, so never on a pole.
Place central_site(std::span<const Place> places) {
  std::int64_t east = 0;
  std::int64_t north = 0;
  for (const Place place : places) {
    east += place.east;
    north += place.north;
  }
  const auto inside = [&](std::int64_t sum) {
    return static_cast<int>(sum / std::ssize(places)) / kSpansPerBlock * kSpansPerBlock + 1;
  };
  return {inside(east), inside(north)};
}

void sort_by_bearing(std::span<Place> places, Place site) {
  std::sort(places.begin(), places.end(), [site](Place a, Place b) {
    if ((a < site) != (b < site)) return a < site;
    const int turn =
        (a.east - site.east) * (b.north - site.north) - (a.north - site.north) * (b.east - site.east);
    return turn != 0 ? turn > 0 : a < b;
  });
}

/// Recursive bisection. `districts` arrive with each feeder's list at its final size.
void share_out(std::span<Place> places, std::span<District> districts) {
  if (districts.size() == 1) {
    District& district = districts.front();
    district.site = central_site(places);
    sort_by_bearing(places, district.site);
    for (std::vector<Place>& feeder : district.feeders) {
      std::copy_n(places.begin(), feeder.size(), feeder.begin());
      places = places.subspan(feeder.size());
    }
    return;
  }
  const std::size_t half = districts.size() / 2;
  std::size_t cut = 0;
  for (const District& district : districts.first(half)) {
    for (const std::vector<Place>& feeder : district.feeders) cut += feeder.size();
  }
  sort_along_longer_side(places);
  share_out(places.first(cut), districts.first(half));
  share_out(places.subspan(cut), districts.subspan(half));
}

/// A smooth wave of parabolic arcs.
int wave(int position, int half_period, int amplitude) {
  const int phase = (position % (2 * half_period) + 2 * half_period) % (2 * half_period);
  const int along = phase % half_period;
  const int height = 4 * amplitude * along * (half_period - along) / (half_period * half_period);
  return phase < half_period ? height : -height;
}

}  // namespace

int spans_between(Place a, Place b) {
  return std::abs(a.east - b.east) + std::abs(a.north - b.north);
}

std::vector<District> lay_out_districts(int poles, int substations, int feeders, Dice& dice) {
  std::vector<District> districts(substations);
  int feeder = 0;
  for (int s = 0; s < substations; ++s) {
    districts[s].feeders.resize(share(feeders, s, substations));
    for (std::vector<Place>& places : districts[s].feeders) places.resize(share(poles, feeder++, feeders));
  }
  std::vector<Place> places = built_up_places(poles, dice);
  share_out(places, districts);
  return districts;
}

MapPoint map_point(Place place) {
  return {kSpanMetres * place.east + wave(place.north, 83, 260) + wave(place.east + place.north, 37, 50),
          kSpanMetres * place.north + wave(place.east, 67, 220) + wave(place.east - place.north, 43, 60)};
}

}  // namespace mase::city
