// Results on storage that caches, loses and refuses writes, and the checksums that prove them whole.

#include <fmt/format.h>

#include <cstdlib>
#include <fstream>
#include <random>

#include "jobs/small_networks.hpp"
#include "jobs/stand_ins.hpp"
#include "results/results_editor.hpp"

namespace mase::test {
namespace {

namespace fs = std::filesystem;
using testing::HasSubstr;

class StorageFaults : public testing::Test {
 protected:
  static constexpr int kSnapshots = 150;

  /// A load that wanders, and a voltmeter that is often wrong, so that the side file of bad data matters.
  void SetUp() override {
    std::string rows = kTwoFeedersReadings;
    for (int t = 0; t < kSnapshots; ++t) {
      rows += fmt::format("{0},pa,p,load.a2,a,{1},2\n{0},ph,p,line.a1,a,{2},3\n{0},vb2,v,bus.b2,b,{3},10\n",
                          t, 200 + t % 7, 303 + t % 7, t % 5 == 0 ? 7600 : 7200);
    }
    scratch_.write("series.csv", rows);
    fs::create_directory(folder_);
    ASSERT_EQ(run_mase(estimate(unbroken_)).status, 0);
    ASSERT_GT(ResultsFile(unbroken_).column("bad_data/snapshot").rows, 0);
  }

  [[nodiscard]] Words estimate(const std::string& output) const {
    return {"estimate", network_, scratch_.path("series.csv"), "-o", output, "--resume"};
  }

  [[nodiscard]] Ended run_on_storage(const Words& settings, int ranks) const {
    return run_with("unreliable_storage", settings, estimate(out_), ranks);
  }

  /// How often each rank of a whole run writes or syncs.
  [[nodiscard]] std::vector<int> count_calls(int ranks) const {
    start_afresh();
    EXPECT_EQ(run_on_storage({"STORAGE_LOG=" + scratch_.path("calls").string()}, ranks).status, 0);
    expect_unbroken_results();
    start_afresh();
    std::vector<int> calls(std::max(ranks, 1));
    for (int rank = 0; rank < std::ssize(calls); ++rank)
      calls[rank] = std::stoi(read_file(scratch_.path(fmt::format("calls.{}", rank))));
    return calls;
  }

  void start_afresh() const {
    fs::remove_all(folder_);
    fs::create_directory(folder_);
  }

  static std::string stored_bytes(const ResultsFile& file, const std::string& path, int snapshots) {
    const ColumnSpec spec = file.column(path).spec;
    const StoredCells cells = file.cells(spec, {.snapshots = snapshots});
    return {static_cast<const char*>(cells.data.get()), cells.count * spec.cell_bytes()};
  }

  void expect_unbroken_results() const {
    EXPECT_THAT(run_mase({"check", out_}).out, HasSubstr("the file is whole"));
    const ResultsFile expected(unbroken_), found(out_);
    for (const std::string& group : expected.groups()) {
      for (const StoredColumn& column : expected.columns(group)) {
        const ColumnSpec& spec = column.spec;
        if (group.starts_with("timings") || (group == "areas" && !spec.per_snapshot)) continue;
        EXPECT_TRUE(stored_bytes(found, spec.path, kSnapshots) ==
                    stored_bytes(expected, spec.path, kSnapshots))
            << spec.path;
      }
    }
    EXPECT_EQ(found.texts("checksums/snapshots"), expected.texts("checksums/snapshots"));
  }

  /// How many snapshots the partial file calls finished. A reader that knows no checksums must find them
  /// right.
  [[nodiscard]] int finished() const {
    const ResultsFile partial(partial_);
    const Words statuses = partial.texts("snapshots/status");
    const auto count = static_cast<int>(std::ranges::find(statuses, kUnfinished) - statuses.begin());
    EXPECT_TRUE(stored_bytes(partial, "nodes/v", count) ==
                stored_bytes(ResultsFile(unbroken_), "nodes/v", count));
    return count;
  }

  /// Returns what the run said.
  std::string resume(int ranks) const {
    const Ended run = run_mase(estimate(out_), ranks);
    EXPECT_EQ(run.status, 0) << run.err;
    if (run.status == 0) expect_unbroken_results();
    return run.err;
  }

  static void flip_a_bit(const std::string& file, const std::string& path, int snapshot = 0) {
    const StoredColumn column = ResultsFile(file).column(path);
    std::string bytes = read_file(file);
    bytes[column.offset + snapshot * column.rows * column.spec.cell_bytes()] ^= 1;
    std::ofstream(file, std::ios::binary) << bytes;
  }

  Scratch scratch_;
  std::string network_ = scratch_.write("pair.dss", kTwoFeeders);
  std::string unbroken_ = scratch_.path("unbroken.h5");
  fs::path folder_ = scratch_.path("results");
  std::string out_ = folder_ / "out.h5";
  std::string partial_ = out_ + ".partial";
};

int number_from_environment(const char* name, int otherwise) {
  const char* text = std::getenv(name);
  return text != nullptr ? std::stoi(text) : otherwise;
}

// MASE_FAULT_RUNS=200 makes a thorough test of it, and MASE_FAULT_SEED another one.
TEST_F(StorageFaults, RunsThatFailAtRandomResumeToTheSameBits) {
  std::mt19937 random(number_from_environment("MASE_FAULT_SEED", 1));
  const auto below = [&](int end) { return static_cast<int>(random() % end); };
  std::vector<std::vector<int>> calls(5);  // By the number of ranks.
  const Words kinds{"kill", "lose", "full", "late-full"};
  const int runs = number_from_environment("MASE_FAULT_RUNS", 4);
  int struck = 0, resumed = 0;
  for (int run = 0; struck < runs && !HasFailure(); ++run) {
    ASSERT_LT(run, 2 * runs + 10) << "the faults do not strike";
    const int ranks = 2 + below(3), rank = below(2) == 0 ? 0 : below(ranks);
    if (calls[ranks].empty()) calls[ranks] = count_calls(ranks);
    const int all = calls[ranks][rank];
    // Few of the calls lay the file out or complete it, so the start and the end get half of the faults.
    const int edge = below(std::min(all, 150)), place = below(4);
    int moment = place == 0 ? 1 + edge : place == 1 ? all - edge : 1 + below(all);
    if (run == 0) moment = all / 2;  // So that even a few runs leave something to resume from.
    const std::string fault = fmt::format("STORAGE_FAULT={} {} {}", kinds[run % kinds.size()], rank, moment);
    SCOPED_TRACE(fmt::format("run {} on {} ranks, {}", run, ranks, fault));
    const Ended ended = run_on_storage({fault}, ranks);
    struck += ended.status != 0 ? 1 : 0;
    if (ended.status == 0) expect_unbroken_results();
    if (fs::exists(partial_) && !fs::exists(partial_ + ".undo")) static_cast<void>(finished());
    // Some resumed runs are struck again.
    if (run > 0 && ended.status != 0 && struck < runs && below(4) == 0) continue;
    resumed += resume(below(4) == 0 ? 2 + below(3) : 0).find("resuming after") != std::string::npos ? 1 : 0;
    start_afresh();
  }
  EXPECT_GT(resumed, 0);
  fmt::print("{} runs failed; {} later ones went on from a partial file\n", struck, resumed);
}

TEST_F(StorageFaults, ARunThatDiesWhileItCompletesTheFileLosesNothing) {
  const int all = count_calls(0)[0];
  int undone = 0;
  for (int moment = all - 24; moment < all; moment += 6) {
    start_afresh();
    if (run_on_storage({fmt::format("STORAGE_FAULT=lose 0 {}", moment)}, 0).status == 0) continue;
    if (!fs::exists(partial_ + ".undo")) continue;
    ++undone;
    EXPECT_THAT(resume(0), HasSubstr(fmt::format("resuming after {0} of {0}", kSnapshots)));
  }
  EXPECT_GT(undone, 0);
}

TEST_F(StorageFaults, ACrashBeforeTheResultsAreFinalFails) {
  const Ended run = run_on_storage({fmt::format("STORAGE_FAULT=crash 0 {}", count_calls(0)[0] / 2)}, 0);
  EXPECT_TRUE(run.status != 0 && run.status != 2 && run.status != 3) << run.status;
  EXPECT_FALSE(fs::exists(out_));
}

TEST_F(StorageFaults, ANearlyFullDiskKeepsTheSnapshotsThatFit) {
  expect_refusal(run_on_storage({fmt::format("STORAGE_BYTES={}", fs::file_size(unbroken_) * 3 / 4)}, 0),
                 "No space left", 1);
  EXPECT_GT(finished(), kSnapshots / 4);
  EXPECT_THAT(resume(2), HasSubstr("resuming after"));
}

TEST_F(StorageFaults, AFileSystemWithoutLocksServes) {
  ASSERT_EQ(run_on_storage({"STORAGE_NO_LOCKS=1"}, 2).status, 0);
  expect_unbroken_results();
  EXPECT_EQ(std::distance(fs::directory_iterator(folder_), {}), 1);
}

TEST_F(StorageFaults, ResumeEstimatesADamagedSnapshotAgain) {
  ASSERT_EQ(run_on_storage({fmt::format("STORAGE_BYTES={}", fs::file_size(unbroken_) * 3 / 4)}, 0).status, 1);
  EXPECT_THAT(run_mase({"check", partial_}).out, HasSubstr("the finished snapshots are whole"));
  flip_a_bit(partial_, "nodes/angle", 30);
  expect_refusal(run_mase({"check", partial_}), "differs from its checksums in snapshot 30;");
  EXPECT_THAT(resume(3), testing::ContainsRegex("snapshot 30 differs.*resuming after 30 of"));
}

TEST_F(StorageFaults, CheckNamesWhatIsDamagedAndResumeRefusesIt) {
  EXPECT_THAT(run_mase({"check", unbroken_}, 3).out, HasSubstr("the file is whole"));
  flip_a_bit(unbroken_, "measurements/flagged", kSnapshots - 1);
  flip_a_bit(unbroken_, "nodes/name");
  flip_a_bit(unbroken_, "bad_data/snapshot");
  ResultsEditor editor(unbroken_, ResultsEditor::Mode::amend);
  editor.write(Attribute{"balanced", 1});
  editor.write(Attribute{"remark", "What a user adds is no damage."});
  editor.close();
  for (const int ranks : {0, 2})
    expect_refusal(run_mase({"check", unbroken_}, ranks),
                   "in /@balanced, bad_data/snapshot, nodes/name, snapshot 149;");
  expect_refusal(run_mase(estimate(unbroken_)), "it differs from its checksums");
}

TEST_F(StorageFaults, ResumeRefusesAPartialFileThatItCannotRead) {
  const std::string whole = read_file(unbroken_);
  ResultsEditor editor(unbroken_, ResultsEditor::Mode::amend);
  editor.write(Attribute{"format_version", kFormatVersion + 1});
  editor.close();
  for (const std::string& bytes : {std::string(), whole.substr(0, whole.size() / 2), read_file(unbroken_)}) {
    scratch_.write("results/out.h5.partial", bytes);
    expect_refusal(run_mase(estimate(out_)), "cannot resume from " + partial_);
    EXPECT_TRUE(read_file(partial_) == bytes);
  }
}

TEST_F(StorageFaults, DamagedMetadataGivesStatusTwo) {
  const std::string whole = read_file(unbroken_), page = scratch_.path("page.html");
  // HDF5 1.10 copies as many bytes as an object of its heap of texts claims to have. The first one's size
  // stands 24 bytes after the heap's signature.
  std::string bytes = whole;
  bytes.replace(whole.find("GCOL") + 24, 4, "\xff\xff\xff\x7f");
  expect_refusal(run_mase({"report", scratch_.write("damaged.h5", bytes), "-o", page}), "damaged.h5: ");
}

}  // namespace
}  // namespace mase::test
