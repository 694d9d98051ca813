#pragma once

#include "analysis_tables.hpp"
#include "output/results_writer.hpp"
#include "results/findings.hpp"
#include "wrong_model.hpp"

namespace mase::api {

/// The bad-data side of an estimate: its solves, and what it adds to the results and the summary. All ranks
/// make every call.
class BadDataRun {
 public:
  BadDataRun(Scheme& estimator, const BadDataOptions& options, int snapshots);

  /// Once the results are open; `finished` snapshots are those of an earlier run.
  void open_history(const std::filesystem::path& output, int finished);

  /// Of this rank's areas.
  [[nodiscard]] std::size_t channels() const { return flags_.size(); }

  /// Estimates the loaded snapshot.
  SnapshotRecord estimate(const SolveOptions& solve, std::span<const Sample> samples, Timings& timings);

  /// Adds the last estimate's findings to the history, before its snapshot is written.
  void keep(int snapshot);

  /// Writes the tables, and completes the results.
  void finish(ResultsWriter& writer, Timings timings);

  /// For the results at `output`, of which an earlier run has `finished` so many snapshots.
  [[nodiscard]] std::vector<ResultTable*> tables(const std::filesystem::path& output, int finished);

  // On the first rank, after keep().
  [[nodiscard]] NameList flagged() const;
  [[nodiscard]] std::string describe_snapshot() const;
  [[nodiscard]] std::string describe_series() const;

  [[nodiscard]] double seconds() const { return seconds_; }

 private:
  [[nodiscard]] std::span<const PastBadRow> latest() const;

  BadDataOptions options_;
  Scheme* estimator_;
  int snapshots_;
  std::vector<int> first_readings_;  ///< For each of this rank's areas, its first row of /measurements.
  std::vector<int> first_channels_;  ///< Likewise, among this rank's samples.
  std::optional<BadDataHistory> history_;
  std::vector<MeterRecord> meters_;
  double seconds_ = 0;

  BadDataResult result_;
  std::int64_t findings_ = 0;          ///< On all ranks together.
  std::vector<std::string> subjects_;  ///< What each of them measures.
  std::vector<std::uint8_t> flags_;
  DetectionTable table_{result_, findings_};
  ModelFitTable fit_table_{result_};
  WrongAreas wrong_areas_;
};

}  // namespace mase::api
