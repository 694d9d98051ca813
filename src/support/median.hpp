#pragma once

#include <algorithm>
#include <vector>

#include "support/numbers.hpp"

namespace mase::inline support {

/// NaN for no values.
inline double median(std::vector<double> values) {
  if (values.empty()) return kNaN;
  const auto middle = values.begin() + std::ssize(values) / 2;
  std::ranges::nth_element(values, middle);
  return values.size() % 2 == 1 ? *middle : (*std::max_element(values.begin(), middle) + *middle) / 2;
}

}  // namespace mase::inline support
