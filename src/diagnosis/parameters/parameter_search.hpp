#pragma once

#include <functional>
#include <vector>

#include "diagnosis/parameters/choice.hpp"

namespace mase::inline parameters {

struct ParameterOptions {
  double false_alarm_rate = 0.01;  ///< The chance that noise alone gets anything picked.
  double threshold = 0;            ///< If positive, the score that a cause needs, in place of the rate.
  double tap_step = 0.00625;       ///< Of regulators, pu; 0 lets them take any tap.
  int most_causes = 200;           ///< That are fitted jointly.
  int most_passes = 40;
  double tolerance_pu = 1e-7;

  /// Called on all ranks after each pass over the snapshots, with its number and the causes so far.
  std::function<void(int, int)> progress;

  /// Called on all ranks after the first pass. If it returns true, the search ends there with no answer.
  std::function<bool(const Fit&)> is_overtaken;
};

/// What a method makes of a series.
struct Diagnosis {
  std::vector<Chosen> causes;
  Corrections corrections;
  Fit before;
  Fit after;
  int passes = 0;
  bool is_complete = true;       ///< Otherwise it stopped at a limit, and more may be wrong.
  bool has_most_causes = false;  ///< That limit was the options' number of causes.
};

/// Scores wrong parameters, lasting meter errors and single gross errors against each other over all
/// snapshots, and estimates the chosen ones jointly with the states. All ranks call it, and get the same.
///
/// Each pass estimates every snapshot with the corrections so far. That gives rough evidence on every cause
/// and exact evidence on a shortlist, from which the scored search chooses; the fit of its picks is a
/// Gauss-Newton step with the states eliminated. It ends when a pass confirms the picks and their amounts,
/// and turns up no new contender.
Diagnosis search_parameters(CorrectedModel& model, const ParameterOptions& options);

/// The powers that no consumer could draw, as when watts are labelled kW; they would drag the first estimates
/// beyond any linear model. One such reading is a gross error, and more condemn their meter's P and Q. The
/// causes have no amounts. All ranks call it, and get the same.
std::vector<Chosen> find_impossible_powers(CorrectedModel& model);

}  // namespace mase::inline parameters
