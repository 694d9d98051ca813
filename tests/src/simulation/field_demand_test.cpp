#include "simulation/field_demand.hpp"

#include <gmock/gmock.h>

#include <cmath>

namespace mase::test {
namespace {

FieldDemand demand_with(const std::string& flaw) {
  Names<DeviceIndex> households;
  households.add("load.home");
  return {Flaws(std::vector{flaw}, {}, Random(1)), households};
}

TEST(FieldDemand, SpikesKeepTheMeanAndHaveTheVarianceOfTheirAppliances) {
  FieldDemand demand = demand_with("spikes");
  for (const double watts : {400.0, 300'000.0}) {
    constexpr int kHours = 50'000;
    Complex sum;
    double squares = 0;
    for (int hour = 0; hour < kHours; ++hour) {
      const Complex power =
          demand.of({1.0 * hour}).leg_power("load.home", {.leg_count = 1}, 0, {watts, watts / 4});
      ASSERT_GT(power.real(), 0);
      sum += power;
      squares += std::pow(power.real() - watts, 2);
    }
    EXPECT_NEAR(sum.real() / kHours, watts, 0.02 * watts);
    EXPECT_NEAR(sum.imag() / kHours, watts / 4, 0.02 * watts / 4);

    // A Poisson count's variance is its mean, and a log-normal number's is exp(sigma^2) - 1.
    const double variance =
        watts * (0.15 * 150 + 0.25 * 1000 + 0.2 * 2200) + std::pow(0.4 * watts, 2) * std::expm1(0.3 * 0.3);
    EXPECT_NEAR(squares / kHours, variance, 0.12 * variance);
  }
  EXPECT_EQ(demand.of({12}).leg_power("load.mill", {.leg_count = 1}, 0, 400), Complex(400));
}

TEST(FieldDemand, UnevenLegsKeepTheirSharesAndTheTotal) {
  FieldDemand demand = demand_with("uneven-legs");
  const auto watts = [&](double hour, int leg) {
    return demand.of({hour}).leg_power("load.home", {.leg_count = 3}, leg, 1000).real();
  };
  EXPECT_NEAR(watts(1, 0) + watts(1, 1) + watts(1, 2), 3000, 1e-9);
  EXPECT_GT(std::abs(watts(1, 0) - watts(1, 1)), 10);
  EXPECT_EQ(watts(1, 0), watts(100, 0));
}

}  // namespace
}  // namespace mase::test
