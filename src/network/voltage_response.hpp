#pragma once

#include <array>

namespace mase {

/// Z v^2 + I v + P v^exponent: a ZIP model when the exponent is 0, an exponential one when Z = I = 0.
struct PowerLaw {
  std::array<double, 3> zip{0, 0, 1};
  double exponent = 0;

  bool operator==(const PowerLaw&) const = default;
};

/// How a leg's power follows the voltage across it. The default is constant power at any voltage.
struct VoltageResponse {
  PowerLaw active;
  PowerLaw reactive;

  bool operator==(const VoltageResponse&) const = default;
};

/// Multipliers of the nominal active and reactive power, and their derivatives by the voltage in pu.
struct ResponseFactors {
  double active = 1;
  double reactive = 1;
  double active_slope = 0;
  double reactive_slope = 0;
};

/// `voltage_pu` is relative to the device's rated voltage.
ResponseFactors respond(const VoltageResponse& response, double voltage_pu);

}  // namespace mase
