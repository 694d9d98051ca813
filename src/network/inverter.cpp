#include "network/inverter.hpp"

#include <algorithm>
#include <cmath>

namespace mase::inline network {

double permitted_kvar(const InverterRating& rating, const Offer& offer, double kvar) {
  if (!offer.on && rating.vars_follow_inverter) return 0;
  const double kw = std::abs(offer.kw);
  double share = 1;
  if (!offer.idling && kw < rating.all_vars_above_kw) share = kw / rating.all_vars_above_kw;
  if (!offer.idling && kw < rating.no_vars_below_kw) share = 0;
  return std::min(std::max(kvar, -share * rating.most_absorbed_kvar), share * rating.most_kvar);
}

Complex inverter_output(const InverterRating& rating, const Offer& offer, double kvar) {
  const bool keeps_power_factor = rating.power_factor_first && !offer.idling;
  Complex power(offer.kw, permitted_kvar(rating, offer, kvar));
  if (keeps_power_factor && power.imag() != 0) power.real(offer.kw * (power.imag() / kvar));
  if (std::abs(power) <= rating.kva) return power;
  if (keeps_power_factor) return power * rating.kva / std::abs(power);

  const bool keeps_watts = rating.watts_first || offer.idling;
  const double kept = std::clamp(keeps_watts ? power.real() : power.imag(), -rating.kva, rating.kva);
  const double rest = std::sqrt(rating.kva * rating.kva - kept * kept);
  return keeps_watts ? Complex(kept, std::copysign(rest, power.imag()))
                     : Complex(std::copysign(rest, power.real()), kept);
}

Complex inverter_output(const InverterRating& rating, const Offer& offer) {
  return inverter_output(rating, offer, rating.kvar + rating.kvar_per_kw * offer.kw);
}

}  // namespace mase::inline network
