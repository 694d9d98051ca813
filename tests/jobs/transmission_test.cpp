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

/// A lossless line of 0.1 pu from the generators on the reference bus to a load of 50 MW.
class ReferenceGenerators : public testing::Test {
 protected:
  Ended estimate(int generators, const std::string& rows) {
    const std::string generator = "7 0 0 99 -99 1 100 1;";
    const auto network = scratch.write(
        "two.m",
        "mpc.baseMVA = 100;\nmpc.bus = [7 3 0 0 0 0 1 1 0 100; 8 1 20 0 0 0 1 1 0 100];\nmpc.gen = [" +
            generator + (generators > 1 ? generator : "") + "];\nmpc.branch = [7 8 0 0.1 0 0 0 0 0 0 1];\n");
    const auto readings =
        scratch.write("r.csv", "kind,element,value,unit,sigma\nv,gen.1,1,pu,0.001\n" + rows);
    return run_mase({"estimate", network, readings, "--no-pseudo", "-o", scratch.path("out.h5")});
  }

  /// With 0.5 + j0.1 pu sent, V = 1 - j0.1 (0.5 - j0.1).
  void expect_the_far_voltage(const Ended& run) {
    ASSERT_EQ(run.status, 0) << run.out << run.err;
    const ResultsFile results(scratch.path("out.h5"));
    EXPECT_NEAR(results.numbers("nodes/v").at(1) / results.numbers("nodes/base").at(1),
                std::hypot(0.99, 0.05), 1e-6);
  }

  Scratch scratch;
};

TEST_F(ReferenceGenerators, ALoneOneIsItsSource) {
  expect_the_far_voltage(estimate(1, "p,gen.1,-50,MW,1\nq,Gen.1,-10,Mvar,1\np,source.7,-50,MW,1\n"));
  EXPECT_THAT(ResultsFile(scratch.path("out.h5")).texts("measurements/id"),
              testing::UnorderedElementsAre("v:gen.1", "p:gen.1", "q:gen.1", "p:source.7:1"));
}

TEST_F(ReferenceGenerators, SeveralAddUp) {
  expect_the_far_voltage(
      estimate(2, "p,gen.1,-35,MW,3\np,gen.2,-15,MW,4\nq,gen.1,-14,Mvar,1\nq,gen.2,4,Mvar,1\n"));
  const ResultsFile results(scratch.path("out.h5"));
  const Words ids = results.texts("measurements/id");
  const auto sum = std::ranges::find(ids, "p:gen.1+p:gen.2") - ids.begin();
  EXPECT_NEAR(results.numbers("measurements/sigma").at(sum), 5000, 1e-6);
}

TEST_F(ReferenceGenerators, OneThatIsOffNeedsNoReading) {
  expect_the_far_voltage(estimate(2, "p,gen.2,-50,MW,1\nq,gen.2,-10,Mvar,1\nstatus,gen.1,0,,\n"));
}

TEST_F(ReferenceGenerators, APartOfTheSumIsLeftOutWithANote) {
  const Ended run = estimate(2, "p,gen.1,-35,MW,1\np,source.7,-50,MW,1\nq,source.7,-10,Mvar,1\n");
  expect_the_far_voltage(run);
  EXPECT_THAT(run.err, testing::HasSubstr("gen.2 has no reading of p"));
}

// Generators of no power are common in the Polish cases. Their tiny sigmas must not judge the steps.
TEST(Transmission, AnIdleGeneratorDoesNotSlowTheLoadFlow) {
  const Scratch scratch;
  const auto network = scratch.write("idle.m", R"(mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 400; 2 1 0 0 0 0 1 1 0 400; 3 2 450 50 0 0 1 1 0 400; 4 2 16 0 0 0 1 1 0 400];
mpc.gen = [1 0 0 Inf -Inf 1 100 1; 2 0 0 0 0 1 100 1; 3 90 0 Inf -Inf 1.03246 100 1; 4 90 0 Inf -Inf 1.0325 100 1];
mpc.branch = [1 2 0.005 0.05 0 0 0 0 0 0 1; 2 3 0.005 0.05 0 0 0 0 0 0 1; 3 4 6e-6 6e-5 0 0 0 0 0 0 1];
)");
  ASSERT_EQ(run_mase({"powerflow", network, "-o", scratch.path("out.h5")}).status, 0);
  const ResultsFile results(scratch.path("out.h5"));
  EXPECT_LE(results.numbers("snapshots/iterations").at(0), 5);
  EXPECT_NEAR(results.numbers("nodes/angle").at(3), -16.6905432, 1e-6);  // By Newton's method in polar form.
}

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
