#pragma once

#include <span>

#include "report/grid.hpp"

namespace mase::inline report {

/// The network as the page draws it: points, each a bus or a whole area, and the links between them.
class NetworkMap {
 public:
  NetworkMap(const Grid& grid, int most_points);

  /// JSON of the points and links.
  [[nodiscard]] std::string describe() const;

  /// One snapshot as JSON, of frame_bytes(); page/model.js unpacks it. A point of several buses has, for each
  /// phase, the voltage furthest from `middle_pu`, and the largest unbalance and loading. A link is idle if
  /// all its branches are.
  [[nodiscard]] std::string frame(const Snapshot& snapshot, std::span<const char> idle_branches,
                                  double middle_pu) const;
  [[nodiscard]] std::size_t frame_bytes() const;

 private:
  enum class Merged : std::uint8_t { nothing, secondaries, areas };

  struct Point {
    std::string_view name;
    int area = 0;
    int buses = 0;
    int located = 0;  ///< The buses with coordinates.
    double x_sum = 0;
    double y_sum = 0;
  };

  void place_buses();
  void link_branches();

  const Grid& grid_;
  Merged merged_ = Merged::nothing;
  std::vector<Point> points_;
  std::vector<std::pair<int, int>> links_;
  std::vector<int> sources_;
  std::vector<int> point_of_bus_;

  /// Where its loading shows: at a point, at the link of that number less the points, or at -1, nowhere.
  std::vector<int> slot_of_branch_;
};

}  // namespace mase::inline report
