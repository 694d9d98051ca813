#include <gmock/gmock.h>

#include <algorithm>
#include <regex>
#include <sstream>

#include "support/program.hpp"

namespace mase::test {
namespace {

namespace fs = std::filesystem;
using ::testing::ContainsRegex;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

constexpr int kCannotRun = 77;

fs::path town(std::string_view name) {
  return source_folder() / "inputs/examples/town" / name;
}

/// The first cell of each row below the header.
Words first_cells(const fs::path& table) {
  std::istringstream lines(read_file(table));
  Words cells;
  for (std::string line; std::getline(lines, line);) cells.push_back(line.substr(0, line.find(',')));
  return cells.empty() ? cells : Words(cells.begin() + 1, cells.end());
}

/// Two days of one snapshot each, and a series that repeats one for ten minutes.
void write_readings(const Scratch& scratch) {
  const std::string first = read_file(town("measurements.csv"));
  const std::string later = std::regex_replace(first, std::regex("T19:00"), "T19:10");
  fs::create_directory(scratch.path("days"));
  scratch.write("days/day 1.csv", first);
  scratch.write("days/day 2.csv", std::regex_replace(first, std::regex("01-01T"), "01-02T"));
  scratch.write("series.csv", first + later.substr(later.find('\n') + 1));
}

void expect_resumed(const Scratch& scratch, const std::string& job, const std::string& results,
                    const ResultsFile& unbroken) {
  SCOPED_TRACE(job);
  const std::string log = read_file(scratch.path(job + ".log"));
  EXPECT_THAT(log, ContainsRegex("Warned.*stopped at SIGUSR1 after [1-9].*resuming after [1-9]"));
  const ResultsFile resumed(scratch.path(results));
  const Words statuses = resumed.texts("snapshots/status");
  ASSERT_EQ(statuses, Words(601, "converged"));
  for (int snapshot = 0; snapshot < std::ssize(statuses); snapshot += 25)
    EXPECT_LT(voltage_distance(resumed, unbroken, snapshot), 1e-12);
}

// One test, so that the other jobs run while two of them wait for Slurm's warning.
TEST(Slurm, RunsEveryBatchScriptAndResumesAfterItsWarning) {
  const Scratch scratch;
  write_readings(scratch);
  const Ended ended =
      Process({"env", "MASE_CLUSTER_CPUS=24", source_folder() / "jobs/slurm/local_cluster.sh",
               source_folder() / "tests/jobs/slurm_jobs.sh", mase_command({}).front(), scratch.path()})
          .wait(500);
  if (ended.status == kCannotRun) GTEST_SKIP() << ended.err;
  ASSERT_EQ(ended.status, 0) << ended.err;

  const Words series{
      "estimate", town("Master.dss"),         scratch.path("series.csv"), "--every", "1s", "--max-age", "1h",
      "-o",       scratch.path("unbroken.h5")};
  ASSERT_EQ(run_mase(series).status, 0);
  const ResultsFile unbroken(scratch.path("unbroken.h5"));
  expect_resumed(scratch, "srun", "srun.h5", unbroken);
  expect_resumed(scratch, "mpirun", "mpirun.h5", unbroken);
  expect_resumed(scratch, "array-1", "last.h5", unbroken);
  EXPECT_EQ(std::ranges::count(read_file(scratch.path("array-0.ranks")), '\n'), 2) << "it was requeued too";
  EXPECT_THAT(read_file(scratch.path("shell.log")), HasSubstr("on 1 rank"));

  for (const std::string day : {"1", "2"}) {
    const ResultsFile results(scratch.path("day results/day " + day + ".h5"));
    EXPECT_THAT(results.texts("snapshots/time"), ElementsAre(HasSubstr("2026-01-0" + day)));
    EXPECT_THAT(results.numbers("areas/rank"), ::testing::Contains(1));
  }
  EXPECT_THAT(first_cells(scratch.path("strong.csv")), ElementsAre("1", "2", "3"));
  EXPECT_THAT(first_cells(scratch.path("weak.csv")), ElementsAre("1", "2"));
  EXPECT_TRUE(fs::exists(scratch.path("londrina-0.02.mase")));
  EXPECT_EQ(read_file(scratch.path("missing.status")), "2\n");
  EXPECT_THAT(read_file(scratch.path("missing.log")), HasSubstr("missing.csv"));
}

}  // namespace
}  // namespace mase::test
