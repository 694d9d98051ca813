// Balanced, meshed networks: the flat start and the graph partition.

#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>

#include "support/program.hpp"

namespace mase::test {
namespace {

std::filesystem::path matpower_case(const std::string& name) {
  return data_folder() / "networks/matpower" / (name + ".m");
}

struct Grid {
  const char* name;
  int areas;
  double lowest_pu;  ///< By tests/crosscheck/matpower_answers.py.
};

class LoadFlowOf : public testing::TestWithParam<Grid> {};

TEST_P(LoadFlowOf, ConvergesFromAFlatStart) {
  MASE_REQUIRE_DATA();
  const Scratch scratch;
  const Ended run = run_mase(
      {"powerflow", matpower_case(GetParam().name), "--no-reactive-limits", "-o", scratch.path("out.h5")});
  ASSERT_EQ(run.status, 0) << run.out << run.err;
  const ResultsFile results(scratch.path("out.h5"));
  std::vector<double> voltages = results.numbers("nodes/v");
  std::ranges::transform(voltages, results.numbers("nodes/base"), voltages.begin(), std::divides());
  EXPECT_NEAR(std::ranges::min(voltages), GetParam().lowest_pu, 1e-6);
  EXPECT_EQ(results.texts("areas/name").size(), GetParam().areas);
}

INSTANTIATE_TEST_SUITE_P(Matpower, LoadFlowOf,
                         testing::Values(Grid{"case14", 2, 1.01}, Grid{"case30", 2, 0.960624},
                                         Grid{"case33bw", 2, 0.913090}, Grid{"case69", 5, 0.909188},
                                         Grid{"case118", 4, 0.943}, Grid{"case2869pegase", 17, 0.963930},
                                         Grid{"case9241pegase", 29, 0.823485}),
                         [](const auto& named) { return std::string(named.param.name); });

TEST(Pegase9241, ExactReadingsReturnTheLoadFlowAtOneAndFourRanks) {
  MASE_REQUIRE_DATA();
  const Scratch scratch;
  const auto network = matpower_case("case9241pegase");
  ASSERT_EQ(run_mase({"simulate", network, "--plan", "everything", "--noise", "0", "--no-reactive-limits",
                      "-o", scratch.path("exact")})
                .status,
            0);
  const ResultsFile truth(scratch.path("exact/truth.h5"));
  for (const int ranks : {1, 4}) {
    const Ended run = run_mase({"estimate", network, scratch.path("exact/measurements.csv"),
                                "--no-statistics", "-o", scratch.path("out.h5")},
                               ranks);
    ASSERT_EQ(run.status, 0) << run.out << run.err;
    EXPECT_LT(voltage_distance(truth, ResultsFile(scratch.path("out.h5"))), 1e-6) << ranks;
  }
}

TEST(Ieee14Flows, ALoadBesideAGeneratorIsUnknownButTheSnapshotConverges) {
  MASE_REQUIRE_DATA();
  const Scratch scratch;
  const Ended run = run_mase({"estimate", matpower_case("case14"),
                              data_folder() / "cases/ieee14_parameters/measurements.csv", "--no-pseudo", "-o",
                              scratch.path("out.h5")});
  ASSERT_EQ(run.status, 0) << run.out << run.err;
  const ResultsFile results(scratch.path("out.h5"));

  // 94 readings, a prior and the two zero injections of bus 7, for 27 states.
  EXPECT_THAT(results.numbers("snapshots/degrees_of_freedom"), testing::Each(70));
  const Words devices = results.texts("loads/name");
  const std::vector<double> powers = results.numbers("loads/p");
  Words unknown;
  for (std::size_t k = 0; k < devices.size(); ++k) {
    if (std::isnan(powers[k])) unknown.push_back(devices[k]);
  }
  EXPECT_THAT(unknown,
              testing::UnorderedElementsAre("load.2", "gen.2", "load.3", "gen.3", "load.6", "gen.4"));
}

}  // namespace
}  // namespace mase::test
