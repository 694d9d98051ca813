#pragma once

#include "bad_data_run.hpp"

namespace mase::api {

/// The summary of an estimate: the count of each status, and the snapshot that most needs attention.
class EstimateSummary {
 public:
  /// `earlier` are the statuses of the snapshots that an earlier run finished.
  explicit EstimateSummary(std::vector<Status> earlier) : statuses_(std::move(earlier)) {}

  /// All ranks call it, after each estimate.
  void add(Scheme& estimator, const SnapshotRecord& record, const BadDataRun& bad_data);
  void add_failure() { statuses_.push_back(Status::not_converged); }

  [[nodiscard]] bool all_converged() const;
  [[nodiscard]] std::string text(const Scheme& estimator, std::span<const Timestamp> timestamps) const;

 private:
  [[nodiscard]] std::string describe_statuses(std::span<const Timestamp> timestamps) const;
  [[nodiscard]] std::string describe_shown() const;

  std::vector<Status> statuses_;
  int shown_ = -1;
  Outcome outcome_;
  double threshold_ = kNaN;
  NameList flagged_;
  Findings findings_;
  std::string bad_data_;
  int flagged_snapshots_ = 0;
};

}  // namespace mase::api
