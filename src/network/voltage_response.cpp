#include "network/voltage_response.hpp"

#include <cmath>
#include <utility>

namespace mase {
namespace {

std::pair<double, double> value_and_slope(const PowerLaw& law, double v) {
  const auto [z, i, p] = law.zip;
  const double power = law.exponent == 0 ? p : p * std::pow(v, law.exponent);
  return {(z * v + i) * v + power, 2 * z * v + i + (v > 0 ? law.exponent * power / v : 0)};
}

}  // namespace

ResponseFactors respond(const VoltageResponse& response, double voltage_pu) {
  const auto [active, active_slope] = value_and_slope(response.active, voltage_pu);
  const auto [reactive, reactive_slope] = value_and_slope(response.reactive, voltage_pu);
  return {active, reactive, active_slope, reactive_slope};
}

}  // namespace mase
