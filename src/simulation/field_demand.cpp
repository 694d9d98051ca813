#include "simulation/field_demand.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <utility>

#include "simulation/unbilled.hpp"

namespace mase::inline simulation {
namespace {

struct Appliance {
  double watts;
  double run_minutes;
  double share;  ///< Of the energy.
  bool is_resistive;
};

/// Typical nameplates of a refrigerator, a washing machine or an air conditioner, and a kettle or a hob.
constexpr std::array<Appliance, 3> kAppliances{
    {{150, 20, 0.15, false}, {1000, 45, 0.25, false}, {2200, 6, 0.2, true}}};
constexpr double kBaseShare = 0.4;
constexpr double kDailySigma = 0.3;  ///< Of the logarithm of the base load.
constexpr double kLegSigma = 0.5;    ///< Of the logarithm of a leg's lasting weight.

/// The stream of the period in which `time`, in periods, falls. It may be negative.
Random period_stream(const Random& random, double time) {
  return random.fork(static_cast<std::uint64_t>(static_cast<std::int64_t>(std::floor(time))));
}

/// By inversion, so that an appliance keeps running while the mean drifts.
double poisson_count(double mean, Random random) {
  constexpr double kNearlyNormal = 50;
  if (mean > kNearlyNormal) return std::max(std::nearbyint(mean + std::sqrt(mean) * random.normal()), 0.0);
  double rest = random.uniform();
  double chance = std::exp(-mean);
  int count = 0;
  while (rest >= chance && chance > 0) {
    rest -= chance;
    chance *= mean / ++count;
  }
  return count;
}

/// The reactive power follows all but the resistive appliances, and keeps its mean too.
Complex spiky_power(Complex mean, double hour, const Random& random) {
  const double day = period_stream(random.fork("days"), hour / 24).normal();
  double watts = kBaseShare * mean.real() * std::exp(kDailySigma * (day - kDailySigma / 2));
  double resistive_watts = 0;
  double resistive_share = 0;
  for (std::size_t a = 0; a < kAppliances.size(); ++a) {
    const Appliance& appliance = kAppliances[a];
    Random own = random.fork(a);
    const double runs = hour * 60 / appliance.run_minutes + own.uniform();
    const double count =
        poisson_count(appliance.share * mean.real() / appliance.watts, period_stream(own, runs));
    (appliance.is_resistive ? resistive_watts : watts) += count * appliance.watts;
    if (appliance.is_resistive) resistive_share += appliance.share;
  }
  return {watts + resistive_watts, mean.imag() * watts / ((1 - resistive_share) * mean.real())};
}

/// The weights of a device's legs have a mean of 1.
double leg_weight(int legs, int leg, const Random& random) {
  const auto weight = [&](int k) { return std::exp(kLegSigma * random.fork(k).normal()); };
  double sum = 0;
  for (int k = 0; k < legs; ++k) sum += weight(k);
  return legs * weight(leg) / sum;
}

/// Of a panel's peak: half a sine from 6 to 18 h, under clouds that all panels share. Each day has its cover,
/// which takes a new part of the light every half hour.
double sunshine(double hour, const Random& random) {
  const double clear = std::max(-std::cos(hour * std::numbers::pi / 12), 0.0);
  const double cover = period_stream(random.fork("days"), hour / 24).uniform();
  return clear * (1 - cover * period_stream(random.fork("clouds"), 2 * hour).uniform());
}

}  // namespace

FieldDemand::FieldDemand(const Flaws& flaws, Names<DeviceIndex> households)
    : flaws_(flaws), households_(std::move(households)) {}

Demand FieldDemand::of(Demand demand) {
  demand.leg_power = [this, hour = demand.hour](std::string_view name, const Device& device, int leg,
                                                Complex power) {
    return leg_power(hour, name, device.leg_count, leg, power);
  };
  return demand;
}

Complex FieldDemand::leg_power(double hour, std::string_view name, int legs, int leg, Complex power) {
  if (name.starts_with(kPanelPrefix)) return power * sunshine(hour, flaws_.stream(Flaw::solar));
  if (power.real() <= 0 || !finder_.find(name).valid()) return power;
  if (flaws_.has(Flaw::uneven_legs) && legs > 1)
    power *= leg_weight(legs, leg, flaws_.stream(Flaw::uneven_legs).fork(name));
  if (!flaws_.has(Flaw::spikes)) return power;
  return spiky_power(power, hour, flaws_.stream(Flaw::spikes).fork(name).fork(leg));
}

}  // namespace mase::inline simulation
