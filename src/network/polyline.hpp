#pragma once

#include <span>
#include <vector>

namespace mase::inline network {

/// Linear between the points, and beyond them along the first and the last segment; 1 without points.
double interpolate(std::span<const double> x, std::span<const double> y, double at);

/// A characteristic given by its points, by rising x.
struct Polyline {
  std::vector<double> x;
  std::vector<double> y;

  [[nodiscard]] double operator()(double at) const { return interpolate(x, y, at); }

  void serialize(auto& archive) { archive(x, y); }
};

}  // namespace mase::inline network
