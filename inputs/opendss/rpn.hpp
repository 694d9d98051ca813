#pragma once

#include <string_view>

namespace mase::opendss {

/// The value of a lower-case expression in reverse Polish notation. Angles are in degrees.
double evaluate_rpn(std::string_view expression);

}  // namespace mase::opendss
