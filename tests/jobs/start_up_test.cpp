// How the program starts and ends MPI, and when it does without.

#include "jobs/small_networks.hpp"
#include "jobs/stand_ins.hpp"

namespace mase::test {
namespace {

class StartUp : public testing::Test {
 protected:
  Scratch scratch_;
  std::string out_ = scratch_.path("out.h5");
  Words estimate_{"estimate", scratch_.write("pair.dss", kTwoFeeders),
                  scratch_.write("readings.csv", kTwoFeedersReadings), "-o", out_};
};

TEST_F(StartUp, CommandsThatNeedNoRanksStartNoMpi) {
  const auto without_mpi = [](const Words& arguments, int ranks = 0) {
    return run_with("unreliable_mpi", {"MPI_FAULT=no-start"}, arguments, ranks);
  };
  ASSERT_NE(without_mpi(estimate_).status, 0);
  ASSERT_EQ(run_mase(estimate_).status, 0);
  for (const Words& arguments : std::vector<Words>{{"--version"},
                                                   {"estimate", "--help"},
                                                   {"export", out_, "nodes"},
                                                   {"report", out_, "-o", scratch_.path("page.html")}}) {
    const Ended alone = without_mpi(arguments), launched = without_mpi(arguments, 2);
    EXPECT_EQ(alone.status, 0) << alone.err;
    EXPECT_EQ(launched.status, 0) << launched.err;
    EXPECT_NE(alone.out, "");
    EXPECT_EQ(launched.out, alone.out);
  }
  expect_refusal(without_mpi({"estimate"}), "is required");
  expect_refusal(without_mpi({"export", out_, "nothing"}, 2), "it has no table");
}

TEST_F(StartUp, ALoneProcessWorksInASlurmShellWithoutPmix) {
  Words command{"env",
                "SLURM_JOBID=7",
                "SLURM_NODELIST=here",
                "SLURM_STEP_ID=0",
                "SLURM_STEPID=0",
                "SLURM_PROCID=0",
                "SLURM_STEP_NUM_TASKS=4",
                "SLURM_PTY_PORT=1"};
  for (const std::string& word : mase_command(estimate_)) command.push_back(word);
  const Ended run = Process(command).wait();
  EXPECT_EQ(run.status, 0) << run.err;
  EXPECT_THAT(run.out, testing::HasSubstr("on 1 rank"));
}

TEST_F(StartUp, AThreadOfMpiThatRunsLateDoesNotCrash) {
  const Ended run = run_with("unreliable_mpi", {"MPI_FAULT=late-thread"}, estimate_, 2);
  EXPECT_EQ(run.status, 0) << run.err;
}

TEST_F(StartUp, ACrashAfterTheWorkKeepsTheStatus) {
  const Words fault{"MPI_FAULT=crash-at-end"};
  EXPECT_EQ(run_with("unreliable_mpi", fault, estimate_, 2).status, 0);
  estimate_.emplace_back("--no-pseudo");
  EXPECT_EQ(run_with("unreliable_mpi", fault, estimate_).status, 3);
}

}  // namespace
}  // namespace mase::test
