#pragma once

#include <map>
#include <span>
#include <string>
#include <vector>

#include "diagnosis/bad_data/bad_data.hpp"

namespace mase::inline bad_data {

/// The rows of one snapshot that are under suspicion, and the estimate without their values.
class SuspectSet {
 public:
  struct Case {
    BadRow finding;
    bool excluded = false;  ///< Otherwise another value stands in for it.
  };
  using Cases = std::map<int, Case>;  ///< By row.

  /// The snapshot is loaded, and not yet estimated.
  SuspectSet(Estimator& estimator, const SolveOptions& options);

  [[nodiscard]] Estimator& estimator() const { return *estimator_; }
  [[nodiscard]] const CommunicatorBase& communicator() const { return estimator_->communicator(); }
  [[nodiscard]] int area_count() const { return static_cast<int>(cases_.size()); }
  [[nodiscard]] AreaState& area(int a) const { return areas_[a]; }
  [[nodiscard]] Cases& cases(int a) { return cases_[a]; }
  [[nodiscard]] const Outcome& outcome() const { return outcome_; }
  [[nodiscard]] int first_iterations() const { return first_iterations_; }

  [[nodiscard]] int place_of(AreaIndex area) const { return estimator_->place_of(area); }

  [[nodiscard]] std::vector<int> gross_rows(int a) const;

  /// Whether any rank has a case.
  [[nodiscard]] bool any_open() const;

  // A row that already has a case keeps its cause and round.
  BadRow& exclude(int a, int row, BadDataCause cause, int round);
  BadRow& replace(int a, int row, Sample stand_in, BadDataCause cause, int round);

  /// Gives the row its own value and weight again, and closes its case.
  void release(int a, int row);

  /// Takes the pseudo-measurements back to what they were before any flow scaled them.
  void restore_assumptions();

  void solve(SolveOptions::Start start, bool start_only = false);

  /// From a cold start and the restored assumptions.
  void solve_afresh();

  /// Ammeters beside unmetered generation or a second infeed leave J with several minima, one for each choice
  /// of their currents' directions. Such an island is started again with less generation and other angles,
  /// and keeps its best estimate. So is one that fails with a second infeed, whose angle in the file may be
  /// anywhere.
  void try_other_starts();

  /// After changes to the cases: from the present state if that serves, and with statistics.
  void reestimate();

  /// As reestimate(), for J alone: with no more iterations than the first solve, or a usual cold one, takes.
  void solve_briefly();

  /// Makes the findings of the excluded rows agree with the present estimate and its statistics.
  void update_findings();

 private:
  Case& open(int a, int row, BadDataCause cause, int round);
  void keep_best_start(std::span<const AreaState::Start> others);
  void touch(int a, int row);
  [[nodiscard]] bool assumptions_changed() const;
  [[nodiscard]] bool must_scale_again() const;

  Estimator* estimator_;
  AreaStates areas_;
  SolveOptions options_;
  Outcome outcome_;
  std::vector<Cases> cases_;
  std::vector<Table<LegIndex, Complex>> assumed_;
  int first_iterations_ = 0;
  bool flows_changed_ = false;
};

/// The id of a reading, or words for a pseudo-measurement.
std::string row_name(const AreaState& area, int row);

/// What a pseudo-measurement's power at the estimated voltage is to its value at rated voltage; else 1.
double voltage_factor(const AreaState& area, int row);

}  // namespace mase::inline bad_data
