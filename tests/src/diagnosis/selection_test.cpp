#include "diagnosis/causes/selection.hpp"

#include <gmock/gmock.h>

#include <cmath>
#include <random>

namespace mase::test {
namespace {

using Form = Unknown::Form;

/// Unknowns with their signatures as columns, and the mismatches, all white.
struct Contest {
  std::vector<Unknown> unknowns;
  Dense signatures;
  Dense mismatches;
  std::vector<Contender> contenders{};

  Selection optimised() {
    for (const Unknown& unknown : unknowns) contenders.emplace_back(unknown, 0);
    const Dense correlations = inner_products(signatures, mismatches);
    Selection selection(contenders, {correlations.all().begin(), correlations.all().end()},
                        inner_products(signatures, signatures));
    selection.optimise();
    return selection;
  }
};

/// Three voltmeters of 0.1 %, each behind a transformer of its own, below a common one.
Contest taps_in_series(const std::array<double, 3>& errors) {
  Contest contest{{}, Dense(3, 4), Dense(3, 1)};
  for (int k = 0; k < 4; ++k)
    contest.unknowns.push_back({.cause = {Fault::tap, k}, .form = Form::stepped, .step = 0.025});
  for (int k = 0; k < 3; ++k) {
    contest.signatures(k, k) = contest.signatures(k, 3) = 1000;
    contest.mismatches(k, 0) = 1000 * errors[k];
  }
  return contest;
}

TEST(Selection, TakesOneTapAboveForThreeBelow) {
  Contest contest = taps_in_series({0.051, 0.049, 0.05});
  const Selection selection = contest.optimised();
  for (int k = 0; k < 4; ++k) EXPECT_DOUBLE_EQ(selection.amount(k), k == 3 ? 0.05 : 0);
  EXPECT_THAT(selection.rivals(3, 6), testing::IsEmpty());
}

TEST(Selection, NamesRivalsWhereTwoTapsTieWithTwoOthers) {
  Contest contest = taps_in_series({0, 0.025, 0.025});
  const Selection selection = contest.optimised();
  int picks = 0;
  for (int k = 0; k < 4; ++k) {
    if (!selection.is_picked(k)) continue;
    ++picks;
    EXPECT_THAT(selection.rivals(k, 6), testing::Not(testing::IsEmpty())) << k;
  }
  EXPECT_EQ(picks, 2);
}

TEST(Selection, FindsPlantedBypassesAtTheirJointEstimatesAndNoNegativeOne) {
  constexpr int kRows = 60, kCount = 20;
  for (int seed = 0; seed < 20; ++seed) {
    std::mt19937 random(seed);
    std::normal_distribution noise;
    Contest contest{{}, Dense(kRows, kCount), Dense(kRows, 1)};
    for (double& entry : contest.signatures.all()) entry = 3 * (0.3 + noise(random));
    for (double& entry : contest.mismatches.all()) entry = 0.5 * noise(random);
    for (int k = 0; k < kCount; ++k)
      contest.unknowns.push_back({.cause = {Fault::bypass, k}, .form = Form::sparse, .least = 0.03});
    add_multiple(contest.mismatches.all(), 1, contest.signatures.column(0));
    add_multiple(contest.mismatches.all(), 0.7, contest.signatures.column(1));
    add_multiple(contest.mismatches.all(), -0.3, contest.signatures.column(2));
    const Selection selection = contest.optimised();

    const Dense planted = block_of(contest.signatures, 0, kRows, 0, 2);
    Dense normal = inner_products(planted, planted);
    for (int k = 0; k < 2; ++k) normal(k, k) += std::pow(prior_of(Fault::bypass).sigma, -2);
    const Dense covariance = positive_inverse(normal);
    const Dense expected = product(covariance, inner_products(planted, contest.mismatches));
    for (int k = 0; k < kCount; ++k)
      EXPECT_NEAR(selection.amount(k), k < 2 ? expected(k, 0) : 0, 1e-8) << seed;
    EXPECT_NEAR(selection.sigma(1), std::sqrt(covariance(1, 1)), 1e-8);
  }
}

}  // namespace
}  // namespace mase::test
