#include "estimation/leg_priors.hpp"

#include <algorithm>
#include <cmath>

namespace mase::inline estimation {
namespace {

/// A load shape near zero does not make a load certain: it keeps this share of its nominal size.
constexpr double kLeastSizeShare = 0.1;

}  // namespace

double leg_size(const Network& network, const Device& device, LegIndex leg) {
  constexpr double kPlaceholderVa = 5;  // Files write a watt or so where their program takes no zero.
  const double size = std::max(device.rated_va, magnitude(network.legs[leg].nominal_power));
  return size > kPlaceholderVa ? size : 0;
}

bool generates(const Network& network, const Device& device, LegIndex leg) {
  return device.kind != DeviceKind::load || network.legs[leg].nominal_power.real() < 0;
}

double flat_sigma(Complex power, int part, Complex nominal) {
  constexpr double kShare = 0.1;
  constexpr double kLeastVa = 10;
  const double size = std::max({magnitude(power), kLeastSizeShare * magnitude(nominal), kLeastVa});
  return kShare * std::max(std::abs(as_reals(&power)[part]), 0.1 * size);
}

// sigma = 0.02 + 0.2 P + 0.9 sqrt(P), in kW. Appliances of about a kilowatt that switch independently give
// the root, which is more than the mean of a household. The share is the error of the load shape, which does
// not average out. The smaller of the two powers is given at least half the sigma of the apparent power.
double demand_sigma(const Network& network, Complex power, int part, Complex nominal) {
  const double watts_per_kw = network.balanced ? 1000.0 / 3 : 1000;
  const auto sigma_at = [&](double watts) {
    const double kw = watts / watts_per_kw;
    return watts_per_kw * (0.02 + 0.2 * kw + 0.9 * std::sqrt(kw));
  };
  const double size = std::max(magnitude(power), kLeastSizeShare * magnitude(nominal));
  return std::max(sigma_at(std::abs(as_reals(&power)[part])), 0.5 * sigma_at(size));
}

// The far end of the range is two sigmas away. Reactive power seldom passes half the rating.
double generation_sigma(const Network& network, const Device& device, LegIndex leg, Complex power, int part) {
  const double rating = std::max(leg_size(network, device, leg), magnitude(power));
  if (part == 1) return 0.5 * (0.5 * rating + std::abs(power.imag()));
  const double most_drawn = device.kind == DeviceKind::storage ? rating : 0;
  return 0.5 * std::max(most_drawn - power.real(), rating + power.real());
}

double free_sigma(const Network& network, const Device& device) {
  constexpr double kAmps = 100;
  return kAmps * network.buses[device.bus].base_volts;
}

}  // namespace mase::inline estimation
