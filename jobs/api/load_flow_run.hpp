#pragma once

#include "exact/exact_estimator.hpp"
#include "inputs.hpp"
#include "load_flow/load_flow.hpp"
#include "results/findings.hpp"

namespace mase::api {

/// The distributed load flows of powerflow() and simulate(), and their results. All ranks make every call.
class LoadFlowRun {
 public:
  /// Calls `read` on the first rank. The problem's channels are either readings, whose samples are never
  /// asked for, or settings for a network without controls.
  LoadFlowRun(Run& run, const std::function<Problem()>& read, bool with_reactive_limits);

  /// Solves each snapshot from the last, and calls `after(snapshot, converged)`. With several `steps`, a
  /// snapshot is the MeanState of so many load flows, and both functions take the number of each in the whole
  /// series.
  void solve_all(const std::filesystem::path& output, const std::function<Demand(int)>& demand_of,
                 const std::function<void(int, bool)>& after, int steps = 1);

  [[nodiscard]] std::span<const Timestamp> timestamps() const { return part_.timestamps; }

  /// Of a solved snapshot, on the first rank: the problem's own settings, or else those of lever_channels().
  [[nodiscard]] std::span<const Sample> settings(int snapshot) const { return setting_history_[snapshot]; }

  /// The last load flow's value of every reading, area after area.
  [[nodiscard]] std::vector<double> gather_readings() const;

  [[nodiscard]] std::string summary() const;
  [[nodiscard]] bool all_converged() const { return failed_.empty(); }

 private:
  Outcome solve(int snapshot, const Demand& demand);
  [[nodiscard]] std::vector<WholeColumn> settings_table() const;
  void note_voltages();

  Run& run_;
  RankPartition part_;
  std::unique_ptr<ExactEstimator> estimator_;
  std::unique_ptr<LoadFlow> load_flow_;
  bool has_given_settings_ = false;

  std::vector<Channel> setting_channels_;
  std::vector<std::string> setting_names_;
  std::vector<std::vector<Sample>> setting_history_;

  std::vector<int> failed_;
  bool first_failure_hunted_ = false, settings_told_all_ = true;
  int iterations_ = 0, solutions_ = 0, limited_legs_ = 0;
  Extreme lowest_, highest_;
  NameList dead_buses_;  ///< Of the snapshot with the most.
};

}  // namespace mase::api
