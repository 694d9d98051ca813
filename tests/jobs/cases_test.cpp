// The public cases, against the answers of an independent solver.

#include <gtest/gtest.h>

#include <algorithm>

#include "support/program.hpp"

namespace mase::test {
namespace {

Ended estimate_case(const std::string& name, const std::filesystem::path& output, int ranks) {
  const std::string folder = "cases/" + name;
  return run_mase({"estimate", network_of(folder), data_folder() / folder / "measurements.csv", "-o", output},
                  ranks);
}

class PublicCase : public testing::TestWithParam<const char*> {};

TEST_P(PublicCase, GivesTheRightAnswerOnTwoRanks) {
  MASE_REQUIRE_DATA();
  const Scratch scratch;
  const Ended run = estimate_case(GetParam(), scratch.path("out.h5"), 2);
  ASSERT_EQ(run.status, 0) << run.out << run.err;
  const Ended check = check_case(std::string("cases/") + GetParam(), scratch.path("out.h5"));
  EXPECT_EQ(check.status, 0) << check.out << check.err;
}

INSTANTIATE_TEST_SUITE_P(Estimate, PublicCase,
                         testing::Values("ieee13", "ieee34", "ieee37", "ieee123", "ieee342", "ieee342_pseudo",
                                         "ieee8500", "ieee_eu_lv", "br_ulas628", "br_alpe"),
                         [](const auto& named) { return std::string(named.param); });

TEST(Ieee342, HasEighteenAreasAndOneAnswerAtAnyRankCount) {
  MASE_REQUIRE_DATA();
  const Scratch scratch;
  ASSERT_EQ(estimate_case("ieee342", scratch.path("1.h5"), 1).status, 0);
  const ResultsFile one(scratch.path("1.h5"));
  const Words levels = one.texts("areas/level");
  EXPECT_EQ(std::ranges::count(levels, "substation"), 1);
  EXPECT_EQ(std::ranges::count(levels, "feeder"), 8);
  EXPECT_EQ(std::ranges::count(levels, "secondary"), 9);
  EXPECT_EQ(std::ranges::count(one.numbers("measurements/flagged"), 0), 2004);

  for (const int ranks : {2, 5, 18, 20}) {
    const Ended run = estimate_case("ieee342", scratch.path("many.h5"), ranks);
    ASSERT_EQ(run.status, 0) << run.out << run.err;
    const ResultsFile many(scratch.path("many.h5"));
    EXPECT_LT(voltage_distance(one, many), 1e-8) << ranks;
    EXPECT_EQ(many.texts("measurements/id"), one.texts("measurements/id"));
    EXPECT_EQ(many.numbers("branches/conductors/node"), one.numbers("branches/conductors/node"));
    EXPECT_EQ(many.numbers("areas/rank").back(), std::min(ranks, 18) - 1);
  }
}

}  // namespace
}  // namespace mase::test
