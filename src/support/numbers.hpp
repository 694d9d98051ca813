#pragma once

#include <complex>
#include <limits>
#include <numbers>

namespace mase {

using Complex = std::complex<double>;

inline constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr double kRadiansPerDegree = std::numbers::pi / 180;

/// |z|^2 and |z| without the overflow guards that make std::norm and std::abs slow.
inline double squared(Complex z) {
  return z.real() * z.real() + z.imag() * z.imag();
}
inline double magnitude(Complex z) {
  return std::sqrt(squared(z));
}

}  // namespace mase
