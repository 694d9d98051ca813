#include "network/polyline.hpp"

#include <cstddef>

namespace mase::inline network {

double interpolate(std::span<const double> x, std::span<const double> y, double at) {
  if (x.size() < 2) return x.empty() ? 1 : y[0];
  std::size_t k = 1;
  while (k + 1 < x.size() && x[k] < at) ++k;
  const double run = x[k] - x[k - 1];
  return y[k] + (run == 0 ? 0 : (y[k] - y[k - 1]) * (at - x[k]) / run);
}

}  // namespace mase::inline network
