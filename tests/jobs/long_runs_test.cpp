// Runs that are stopped, killed or out of space, their resumption, and the prepared form.

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/resource.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <functional>
#include <thread>

#include "jobs/small_networks.hpp"
#include "support/errors.hpp"
#include "support/raw_file.hpp"
#include "support/stopwatch.hpp"

namespace mase::test {
namespace {

namespace fs = std::filesystem;
using testing::Each;
using testing::HasSubstr;

class LongRuns : public testing::Test {
 protected:
  /// A load that wanders, and a tie that closes and opens.
  void write_series(int snapshots) {
    std::string rows = kTwoFeedersReadings;
    for (int t = 0; t < snapshots; ++t) {
      rows +=
          fmt::format("{0},pa,p,load.a2,a,{1},2\n{0},ph,p,line.a1,a,{2},3\n", t, 200 + t % 37, 303 + t % 41);
      if (t % 7 == 0) rows += fmt::format("{},,status,line.tie,,{}\n", t, t / 7 % 2);
    }
    scratch_.write("series.csv", rows);
  }

  [[nodiscard]] Words estimate(const std::string& output, const Words& more = {}) const {
    Words words{"estimate", network_, readings_, "-o", output};
    words.insert(words.end(), more.begin(), more.end());
    return words;
  }

  /// 0 while the file is being laid out.
  [[nodiscard]] int finished() const {
    try {
      const Words statuses = ResultsFile(partial_).texts("snapshots/status");
      return static_cast<int>(std::ranges::count(statuses, "converged"));
    } catch (const InputError&) {
      return 0;
    }
  }

  /// Resumes the run, and upsets it once it has finished another snapshot.
  Ended upset(int ranks, const std::function<void(pid_t)>& act) {
    const int before = finished();
    Process run(mase_command(estimate(out_, {"--resume"}), ranks));
    for (const Stopwatch waited; finished() <= before && waited.seconds() < 60;)
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    act(run.id());
    return run.wait();
  }

  Scratch scratch_;
  std::string network_ = scratch_.write("pair.dss", kTwoFeeders);
  std::string readings_ = scratch_.path("series.csv");
  std::string out_ = scratch_.path("out.h5");
  std::string partial_ = out_ + ".partial";
  std::string unbroken_ = scratch_.path("unbroken.h5");
};

pid_t last_rank_of(pid_t launcher) {
  std::istringstream children(read_file(fmt::format("/proc/{0}/task/{0}/children", launcher)));
  pid_t last = 0;
  for (pid_t child = 0; children >> child;) last = child;
  if (last <= 0) throw std::runtime_error("mpirun has no ranks");
  return last;
}

void fill_the_disk_of(pid_t process) {
  const rlimit none{4096, 4096};
  ASSERT_EQ(prlimit(process, RLIMIT_FSIZE, &none, nullptr), 0);
}

TEST_F(LongRuns, EveryKindOfStopLosesNothing) {
  // Enough that no run gets to the end before it is upset.
  constexpr int kSnapshots = 4000;
  write_series(kSnapshots);
  ASSERT_EQ(run_mase(estimate(unbroken_)).status, 0);
  scratch_.write("out.h5", "the old results");

  expect_refusal(run_mase(estimate(out_, {"--time-limit", "0"})), "stopped at the time limit after 1 of", 1);
  for (const int signal : {SIGTERM, SIGINT}) {
    const Ended run = upset(0, [&](pid_t id) { kill(id, signal); });
    EXPECT_EQ(run.status, 1);
    EXPECT_THAT(run.err, HasSubstr(signal == SIGTERM ? "stopped at SIGTERM" : "stopped at SIGINT"));
  }
  EXPECT_THAT(upset(2, [](pid_t id) { kill(id, SIGUSR1); }).err, HasSubstr("stopped at SIGUSR1"));
  EXPECT_NE(upset(3, [](pid_t id) { kill(last_rank_of(id), SIGKILL); }).status, 0);
  const Ended full = upset(2, [](pid_t id) { fill_the_disk_of(last_rank_of(id)); });
  EXPECT_EQ(full.status, 1);
  EXPECT_THAT(full.messages(), testing::Contains(HasSubstr("out.h5.partial: cannot write it")).Times(1));

  EXPECT_EQ(read_file(out_), "the old results");
  const int done = finished();
  ASSERT_GE(done, 6);
  {
    const ResultsFile partial(partial_);
    EXPECT_EQ(partial.texts("snapshots/status")[done], "unfinished");
    // The killed run may have written some snapshots beyond those that it had synced.
    EXPECT_THAT(partial.numbers("nodes/v", {kSnapshots - 1}), Each(testing::IsNan()));
    EXPECT_EQ(voltage_distance(partial, ResultsFile(unbroken_), done - 1), 0);
  }
  EXPECT_EQ(std::ranges::count(run_mase({"export", partial_, "areas"}).out, '\n'), 1 + 3 * done);

  ASSERT_EQ(run_mase(estimate(out_, {"--resume"})).status, 0);
  EXPECT_FALSE(fs::exists(partial_));
  for (const char* table : {"snapshots", "nodes", "measurements"})
    EXPECT_TRUE(run_mase({"export", out_, table}).out == run_mase({"export", unbroken_, table}).out) << table;
}

TEST_F(LongRuns, ResumeRefusesAnotherProblem) {
  write_series(20);
  ASSERT_EQ(run_mase(estimate(out_, {"--resume", "--time-limit", "0"})).status, 1);
  expect_refusal(run_mase(estimate(out_, {"--resume", "--no-pseudo"}), 2), "the options have changed");
  write_series(21);
  expect_refusal(run_mase(estimate(out_, {"--resume"})), "series.csv has changed");
  EXPECT_EQ(finished(), 1);

  write_series(20);
  ASSERT_EQ(run_mase(estimate(out_, {"--resume"}), 4).status, 0);
  ASSERT_EQ(run_mase(estimate(unbroken_)).status, 0);
  expect_same_results(ResultsFile(unbroken_), ResultsFile(out_), 20);
  const auto written = fs::last_write_time(out_);
  expect_refusal(run_mase(estimate(out_, {"--resume"})), "is complete already", 0);
  EXPECT_EQ(fs::last_write_time(out_), written);
}

TEST_F(LongRuns, AFileSizeLimitFromTheStartLeavesNoFile) {
  write_series(5000);
  Words command{"prlimit", "--fsize=8000000"};
  for (const std::string& word : mase_command(estimate(out_))) command.push_back(word);
  expect_refusal(Process(command).wait(), "File too large", 1);
  EXPECT_FALSE(fs::exists(out_) || fs::exists(partial_));
}

TEST_F(LongRuns, TwoRunsDoNotShareAnOutput) {
  write_series(2);
  const PartialFile other(out_);
  expect_refusal(run_mase(estimate(out_)), "another run is writing it");
  EXPECT_TRUE(fs::exists(partial_));
}

// HDF5's readers take a shared flock(), which NFS turns into this lock on all bytes.
TEST_F(LongRuns, AReadersLockOnNfsCollidesWithNoRun) {
  write_series(4000);
  int reader = -1;
  const auto lock_and_stop = [&](pid_t id) {
    reader = open(partial_.c_str(), O_RDONLY | O_CLOEXEC);
    struct flock all_bytes {};
    all_bytes.l_type = F_RDLCK;
    EXPECT_EQ(fcntl(reader, F_OFD_SETLK, &all_bytes), 0);
    kill(id, SIGTERM);
  };
  EXPECT_THAT(upset(0, lock_and_stop).err, HasSubstr("stopped at SIGTERM"));
  EXPECT_THAT(run_mase(estimate(out_, {"--resume", "--time-limit", "0"})).err,
              HasSubstr("stopped at the time limit"));
  close(reader);
}

TEST_F(LongRuns, ThePreparedFormGivesTheSameResultsAtAnyRankCount) {
  write_series(20);
  const std::string prepared = scratch_.path("series.mase");
  ASSERT_EQ(run_mase(estimate(unbroken_)).status, 0);
  ASSERT_EQ(run_mase({"prepare", network_, readings_, "-o", prepared}).status, 0);
  fs::remove(readings_);
  for (const int ranks : {0, 2, 4}) {
    ASSERT_EQ(run_mase({"estimate", prepared, "-o", out_}, ranks).status, 0);
    expect_same_results(ResultsFile(unbroken_), ResultsFile(out_), 20);
  }
  expect_refusal(run_mase({"estimate", prepared, "-o", out_, "--every", "1m"}),
                 "give --every to mase prepare");
}

TEST_F(LongRuns, ADamagedPreparedFileIsRefused) {
  write_series(20);
  const std::string prepared = scratch_.path("series.mase");
  ASSERT_EQ(run_mase({"prepare", network_, readings_, "-o", prepared}).status, 0);
  const std::string whole = read_file(prepared);
  const auto try_file = [&](const std::string& bytes, const std::string& message, int ranks) {
    expect_refusal(run_mase({"estimate", scratch_.write("bad.mase", bytes), "-o", out_}, ranks), message);
  };
  try_file("", "not a prepared file", 0);
  try_file(whole.substr(0, 20), "cut short", 0);
  try_file(whole.substr(0, whole.size() - 1), "cut short", 2);
  for (std::size_t place = 16; place < whole.size(); place += whole.size() / 6 - 3) {
    std::string damaged = whole;
    damaged[place] ^= 4;
    try_file(damaged, "damaged", place % 3 == 0 ? 2 : 0);
  }
  EXPECT_FALSE(fs::exists(out_));
}

}  // namespace
}  // namespace mase::test
