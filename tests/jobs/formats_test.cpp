// Results and partial results that an earlier release wrote must stay readable. tests/jobs/formats has a
// folder for each format_version, whose files are never written again.

#include <gmock/gmock.h>

#include "jobs/small_networks.hpp"

namespace mase::test {
namespace {

const std::filesystem::path kFirstFormat = source_folder() / "tests/jobs/formats/1";

TEST(ReleasedFormats, EveryTableOfFormatOneExportsAsItDid) {
  for (const char* table :
       {"snapshots", "nodes", "measurements", "branches", "branches/conductors", "loads", "areas"}) {
    const Ended run = run_mase({"export", kFirstFormat / "results.h5", table});
    ASSERT_EQ(run.status, 0) << run.err;
    const std::string name = std::filesystem::path(table).filename();
    EXPECT_EQ(run.out, read_file(kFirstFormat / (name + ".csv"))) << table;
  }
  EXPECT_THAT(run_mase({"check", kFirstFormat / "results.h5"}).out, testing::HasSubstr("Checksums     none"));
  const Scratch scratch;
  EXPECT_EQ(run_mase({"report", kFirstFormat / "results.h5", "-o", scratch.path("page.html")}).status, 0);
}

TEST(ReleasedFormats, FlatPseudoMeasurementsGiveTheEstimateOfFormatOne) {
  const Scratch scratch;
  const Ended run = run_mase({"estimate", kFirstFormat / "network.dss", kFirstFormat / "readings.csv", "-o",
                              scratch.path("out.h5"), "--flat-pseudo"});
  ASSERT_EQ(run.status, 0) << run.err;
  for (int snapshot = 0; snapshot < 2; ++snapshot)
    EXPECT_LT(voltage_distance(ResultsFile(scratch.path("out.h5")), ResultsFile(kFirstFormat / "results.h5"),
                               snapshot),
              1e-7);
}

TEST(ReleasedFormats, APartialFileOfFormatOneResumes) {
  const Scratch scratch;
  scratch.write("out.h5.partial", read_file(kFirstFormat / "results.h5.partial"));
  const Ended run = run_mase({"estimate", kFirstFormat / "network.dss", kFirstFormat / "readings.csv", "-o",
                              scratch.path("out.h5"), "--resume"});
  ASSERT_EQ(run.status, 0) << run.err;
  EXPECT_THAT(run.err, testing::HasSubstr("taken on trust"));
  const ResultsFile resumed(scratch.path("out.h5"));

  // The finished snapshot is kept as it was; the other is estimated as it would be today.
  EXPECT_LT(voltage_distance(resumed, ResultsFile(kFirstFormat / "results.h5"), 0), 1e-7);
  ASSERT_EQ(run_mase({"estimate", kFirstFormat / "network.dss", kFirstFormat / "readings.csv", "-o",
                      scratch.path("unbroken.h5")})
                .status,
            0);
  EXPECT_LT(voltage_distance(resumed, ResultsFile(scratch.path("unbroken.h5")), 1), 1e-7);
}

}  // namespace
}  // namespace mase::test
