#include <fmt/format.h>

#include "jobs/small_networks.hpp"

namespace mase::test {
namespace {

using testing::HasSubstr;

TEST(LossesCommand, PassesTheTheftCaseAlikeAtOneAndFourRanks) {
  MASE_REQUIRE_DATA();
  const std::string folder = "cases/br_ulas628_theft";
  const Scratch scratch;
  for (const int ranks : {1, 4}) {
    const auto output = scratch.path(fmt::format("{}.h5", ranks));
    const Ended run = run_mase(
        {"losses", network_of(folder), data_folder() / folder / "measurements.csv", "-o", output}, ranks);
    ASSERT_EQ(run.status, 0) << run.err;
    EXPECT_THAT(run.out, HasSubstr("not proof"));
    const Ended check = check_case(folder, output);
    EXPECT_EQ(check.status, 0) << check.out << check.err;
  }
  for (const std::string table : {"suspects", "balances", "consumers"}) {
    const Ended one = run_mase({"export", scratch.path("1.h5"), table});
    EXPECT_GT(std::ranges::count(one.out, '\n'), 20);
    EXPECT_EQ(one.out, run_mase({"export", scratch.path("4.h5"), table}).out);
  }
}

TEST(LossesCommand, RefusesReadingsWithoutAConsumer) {
  const Scratch scratch;
  const auto readings = scratch.write("r.csv", "kind,element,phase,value,sigma\nv,bus.bar,a,7200,10\n");
  expect_refusal(
      run_mase({"losses", scratch.write("n.dss", kTwoFeeders), readings, "-o", scratch.path("o.h5")}, 2),
      "no load has a reading of active power");
}

TEST(LossesCommand, StudiesAlikeAtAnyRankCount) {
  const Words study{"study", "losses", town("Master.dss"), "--draws", "4", "--thefts", "2"};
  const Ended alone = run_mase(study);
  ASSERT_EQ(alone.status, 0) << alone.err;
  EXPECT_THAT(alone.out, testing::ContainsRegex("published +70.5 +90.1 +97.7"));
  EXPECT_EQ(run_mase(study, 3).out, alone.out);
}

}  // namespace
}  // namespace mase::test
