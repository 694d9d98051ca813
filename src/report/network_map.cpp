#include "report/network_map.hpp"

#include <algorithm>
#include <map>

#include "report/json.hpp"

namespace mase::inline report {
namespace {

/// Three voltages, their sigmas, the unbalance, the supply and the loading.
constexpr std::size_t kPointPlanes = 9;

/// The loading, and whether it is idle.
constexpr std::size_t kLinkPlanes = 2;

std::uint16_t in_steps(double value, double step) {
  constexpr std::uint16_t kUnknown = 0xffff;
  return std::isnan(value)
             ? kUnknown
             : static_cast<std::uint16_t>(std::clamp(std::round(value / step), 0.0, kUnknown - 1.0));
}

void keep_worse(BusState& kept, const BusState& bus, double middle_pu) {
  for (int k = 0; k < 3; ++k) {
    if (std::isnan(bus.pu[k]) || std::abs(bus.pu[k] - middle_pu) <= std::abs(kept.pu[k] - middle_pu))
      continue;
    kept.pu[k] = bus.pu[k];
    kept.sigma_pu[k] = bus.sigma_pu[k];
  }
  kept.unbalance_percent = std::fmax(kept.unbalance_percent, bus.unbalance_percent);
  kept.supply = std::max(kept.supply, bus.supply);
}

}  // namespace

NetworkMap::NetworkMap(const Grid& grid, int most_points) : grid_(grid) {
  for (const Merged merged : {Merged::nothing, Merged::secondaries, Merged::areas}) {
    merged_ = merged;
    place_buses();
    if (std::ssize(points_) <= most_points) break;
  }
  link_branches();
}

void NetworkMap::place_buses() {
  points_.clear();
  point_of_bus_.clear();
  std::vector<int> point_of_area(grid_.areas.size(), -1);
  for (const Grid::Bus& bus : grid_.buses) {
    const Grid::Area& area = grid_.areas[bus.area];
    const bool whole =
        merged_ == Merged::areas || (merged_ == Merged::secondaries && area.level == "secondary");
    int& number = point_of_area[bus.area];
    if (!whole || number < 0) {
      number = static_cast<int>(points_.size());
      points_.push_back({whole ? area.name : bus.name, bus.area});
    }
    point_of_bus_.push_back(number);
    Point& point = points_[number];
    ++point.buses;
    if (!std::isfinite(bus.x + bus.y)) continue;
    ++point.located;
    point.x_sum += bus.x;
    point.y_sum += bus.y;
  }
}

void NetworkMap::link_branches() {
  std::map<std::pair<int, int>, int> slots;
  for (const Grid::Branch& branch : grid_.branches) {
    const int from = branch.from < 0 ? -1 : point_of_bus_[branch.from];
    const int to = branch.to < 0 ? from : point_of_bus_[branch.to];
    if (branch.is_source && from >= 0) sources_.push_back(from);
    if (from < 0 || from == to) {
      slot_of_branch_.push_back(from);
      continue;
    }
    const auto [slot, is_new] =
        slots.emplace(std::minmax(from, to), static_cast<int>(points_.size() + links_.size()));
    if (is_new) links_.emplace_back(from, to);
    slot_of_branch_.push_back(slot->second);
  }
}

std::string NetworkMap::describe() const {
  // Counted from one of the points, surveyed coordinates keep their metres in seven digits.
  const auto located = std::ranges::find_if(points_, [](const Point& point) { return point.located > 0; });
  const auto coordinate = [&](double Point::*sum) {
    return json::list(points_, [&](const Point& point) {
      return point.located == 0 ? kNaN : point.*sum / point.located - (*located).*sum / located->located;
    });
  };
  constexpr std::array kMergedWords{"nothing", "secondaries", "areas"};
  return json::object({{"merged", json::of(kMergedWords[static_cast<int>(merged_)])},
                       {"name", json::list(points_, &Point::name)},
                       {"area", json::list(points_, &Point::area)},
                       {"buses", json::list(points_, &Point::buses)},
                       {"x", coordinate(&Point::x_sum)},
                       {"y", coordinate(&Point::y_sum)},
                       {"from", json::list(links_, [](const auto& link) { return link.first; })},
                       {"to", json::list(links_, [](const auto& link) { return link.second; })},
                       {"sources", json::list(sources_)}});
}

std::string NetworkMap::frame(const Snapshot& snapshot, std::span<const char> idle_branches,
                              double middle_pu) const {
  std::vector<BusState> states(points_.size());
  for (std::size_t b = 0; b < point_of_bus_.size(); ++b)
    keep_worse(states[point_of_bus_[b]], snapshot.buses[b], middle_pu);
  std::vector<double> loading(points_.size() + links_.size(), kNaN);
  std::vector<std::uint16_t> idle(loading.size(), 1);
  for (std::size_t k = 0; k < slot_of_branch_.size(); ++k) {
    const int slot = slot_of_branch_[k];
    if (slot < 0) continue;
    loading[slot] = std::fmax(loading[slot], snapshot.loading_percent[k]);
    if (idle_branches[k] == 0) idle[slot] = 0;
  }
  std::vector<std::uint16_t> cells;
  for (int k = 0; k < 3; ++k) {
    for (const BusState& state : states) cells.push_back(in_steps(state.pu[k], 1e-4));
    for (const BusState& state : states) cells.push_back(in_steps(state.sigma_pu[k], 1e-5));
  }
  for (const BusState& state : states) cells.push_back(in_steps(state.unbalance_percent, 0.01));
  for (const BusState& state : states) cells.push_back(static_cast<std::uint16_t>(state.supply));
  for (const double percent : loading) cells.push_back(in_steps(percent, 0.1));
  cells.insert(cells.end(), idle.begin() + std::ssize(points_), idle.end());
  return json::packed(cells);
}

std::size_t NetworkMap::frame_bytes() const {
  return (8 * (kPointPlanes * points_.size() + kLinkPlanes * links_.size()) + 2) / 3 + 2;
}

}  // namespace mase::inline report
