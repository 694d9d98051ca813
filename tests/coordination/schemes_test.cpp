// The centralized and top-down schemes under mpirun, against the exact one and the public cases.

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "support/numbers.hpp"
#include "support/program.hpp"

namespace mase::test {
namespace {

std::filesystem::path town(const char* name) {
  return source_folder() / "inputs/examples/town" / name;
}

/// Infinite where only one of the two is unknown.
double largest_difference(const std::vector<double>& one, const std::vector<double>& other) {
  double largest = one.size() == other.size() ? 0 : kInfinity;
  for (std::size_t k = 0; k < std::min(one.size(), other.size()); ++k) {
    if (std::isnan(one[k]) != std::isnan(other[k])) return kInfinity;
    largest = std::fmax(largest, std::abs(one[k] - other[k]));
  }
  return largest;
}

class Schemes : public testing::Test {
 protected:
  void use_case(const std::string& name) {
    network = network_of("cases/" + name);
    readings = data_folder() / "cases" / name / "measurements.csv";
  }

  /// A snapshot for each state of the town's switches. Loads are left to their pseudo-measurements, so there
  /// is no redundancy, and the top-down scheme must reach the optimum too.
  void use_switching() {
    const std::vector<Words> snapshots = {
        {"status,line.tie,2,,0,"},
        {"status,line.tie,2,,1,"},
        {"status,line.tie,2,,1,", "status,line.south_head,,,0,"},
        {"status,line.tie,2,,1,", "status,line.east_head,1,,0,"},
        {"status,line.n1_n2,,,0,", "status,load.hospital,,,0,"},
        {"status,line.n3_n4,2,a,0,", "tap,transformer.reg_a,2,,1.05,"},
        {"v_angle,bus.alder2,,a,75,0.1"},
    };
    std::string text = "time,kind,element,terminal,phase,value,sigma\n";
    for (std::size_t k = 0; k < snapshots.size(); ++k) {
      for (const std::string& row : snapshots[k]) text += fmt::format("2026-01-01T1{}:00:00,{}\n", k, row);
    }
    readings = scratch.write("switching.csv", text);
  }

  /// A second source within a feeder, and a secondary with no path to earth.
  void extend_town() {
    network = scratch.write("extended.dss", fmt::format(R"(Redirect "{}"
New Vsource.hydro bus1=e3 basekv=13.8 pu=1.01 angle=-31 MVAsc3=40 MVAsc1=40
New Transformer.pump buses=[s3 pump] conns=[delta delta] kVs=[13.8 0.22] kVAs=[75 75] XHL=4 ppm=0
New Load.pump bus1=pump conn=delta kV=0.22 kW=30 pf=0.9
CalcVoltageBases
)",
                                                        town("Master.dss").string()));
  }

  std::filesystem::path estimate(const std::string& scheme, int ranks, const Words& options = {},
                                 int status = 0) {
    std::filesystem::path output = scratch.path(fmt::format("{}.h5", runs++));
    Words words{"estimate", network, readings, "-o", output, "--coordination", scheme};
    words.insert(words.end(), options.begin(), options.end());
    const Ended run = run_mase(words, ranks);
    EXPECT_EQ(run.status, status) << scheme << '\n' << run.out << run.err;
    return output;
  }

  void expect_exact_voltages(const std::string& scheme, int ranks, double tolerance_pu) {
    const ResultsFile exact(estimate("exact", 0));
    const ResultsFile other(estimate(scheme, ranks));
    const int snapshots = static_cast<int>(exact.numbers("snapshots/objective").size());
    for (int s = 0; s < snapshots; ++s) EXPECT_LT(voltage_distance(exact, other, s), tolerance_pu) << s;
    EXPECT_EQ(other.numbers("snapshots/degrees_of_freedom"), exact.numbers("snapshots/degrees_of_freedom"));
  }

  Scratch scratch;
  std::filesystem::path network = town("Master.dss");
  std::filesystem::path readings = town("measurements.csv");
  int runs = 0;
};

TEST_F(Schemes, CentralizedGivesTheTownsOptimumAndStatistics) {
  MASE_REQUIRE_PETSC();
  const ResultsFile exact(estimate("exact", 0));
  for (const int ranks : {1, 3}) {
    const ResultsFile other(estimate("centralized", ranks));
    EXPECT_LT(voltage_distance(exact, other), 1e-7) << ranks;
    for (const char* path : {"snapshots/objective", "nodes/v_sigma", "measurements/leverage",
                             "measurements/normalized_residual"})
      EXPECT_LT(largest_difference(exact.numbers(path), other.numbers(path)), 1e-3) << path;
  }
}

TEST_F(Schemes, CentralizedFollowsSwitchingSourcesAndAngles) {
  MASE_REQUIRE_PETSC();
  use_switching();
  extend_town();
  expect_exact_voltages("centralized", 2, 1e-6);
}

TEST_F(Schemes, CentralizedNamesTheSameUnobservableNodes) {
  MASE_REQUIRE_PETSC();
  readings = scratch.write("head.csv", "kind,element,phase,value,sigma\nv,bus.busbar,a,8000,25\n");
  const ResultsFile exact(estimate("exact", 0, {"--no-pseudo"}, 3));
  const ResultsFile other(estimate("centralized", 2, {"--no-pseudo"}, 3));
  EXPECT_EQ(other.texts("snapshots/status"), Words{"unobservable"});
  EXPECT_LT(largest_difference(exact.numbers("nodes/v"), other.numbers("nodes/v")), 0.1);
}

TEST_F(Schemes, CentralizedPassesThePublicCases) {
  MASE_REQUIRE_PETSC();
  MASE_REQUIRE_DATA();
  for (const auto& [name, ranks] :
       {std::pair("ieee342", 2), {"ieee342_pseudo", 0}, {"ieee8500", 0}, {"br_alpe", 0}}) {
    use_case(name);
    const Ended check = check_case(std::string("cases/") + name, estimate("centralized", ranks));
    EXPECT_EQ(check.status, 0) << name << check.out << check.err;
  }
}

TEST_F(Schemes, CentralizedSaysWhenTheBuildHasNoPetsc) {
  if (MASE_PETSC) GTEST_SKIP() << "built with PETSc";
  const std::filesystem::path output = scratch.path("none.h5");
  const Ended run =
      run_mase({"estimate", network, readings, "-o", output, "--coordination", "centralized"}, 2);
  EXPECT_EQ(run.status, 2);
  EXPECT_NE(run.err.find("needs PETSc"), std::string::npos) << run.err;
  EXPECT_EQ(run.err.find("needs PETSc"), run.err.rfind("needs PETSc")) << run.err;
  EXPECT_FALSE(std::filesystem::exists(output));
}

TEST_F(Schemes, TopDownHasOneAnswerAtAnyRankCountWithinItsSigmasOfTheOptimum) {
  const ResultsFile exact(estimate("exact", 0));
  const ResultsFile one(estimate("top-down", 1));
  const std::vector<double> optimum = exact.numbers("nodes/v");
  const std::vector<double> volts = one.numbers("nodes/v");
  const std::vector<double> sigmas = one.numbers("nodes/v_sigma");
  for (std::size_t k = 0; k < volts.size(); ++k)
    EXPECT_LE(std::abs(volts[k] - optimum[k]), 4 * sigmas[k]) << k;
  EXPECT_GT(voltage_distance(exact, one), 1e-5);
  for (const int ranks : {3, 14}) {
    const ResultsFile many(estimate("top-down", ranks));
    EXPECT_LT(voltage_distance(one, many), 1e-10) << ranks;
    EXPECT_LT(largest_difference(many.numbers("nodes/v_sigma"), sigmas), 1e-6) << ranks;
    EXPECT_EQ(many.numbers("snapshots/iterations"), one.numbers("snapshots/iterations"));
  }
}

TEST_F(Schemes, TopDownFollowsSwitchingAndAngles) {
  use_switching();
  expect_exact_voltages("top-down", 3, 1e-5);
}

TEST_F(Schemes, TopDownEstimatesASourceBelowAHeldBoundary) {
  use_switching();
  extend_town();
  expect_exact_voltages("top-down", 2, 1e-5);
}

TEST_F(Schemes, TopDownSaysWhenItRunsOutOfSweeps) {
  const ResultsFile results(estimate("top-down", 2, {"--max-iterations", "1"}, 3));
  EXPECT_EQ(results.texts("snapshots/status"), Words{"not_converged"});
}

TEST_F(Schemes, TopDownConvergesNearThePublicCasesOptimum) {
  MASE_REQUIRE_DATA();
  for (const char* name : {"ieee342", "ieee8500"}) {
    use_case(name);
    expect_exact_voltages("top-down", 2, 0.01);  // The voltage meters' accuracy.
  }
}

}  // namespace
}  // namespace mase::test
