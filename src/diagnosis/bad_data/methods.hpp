#pragma once

#include <span>
#include <vector>

#include "diagnosis/bad_data/model_check.hpp"
#include "diagnosis/bad_data/suspect_set.hpp"

// Each method starts from an estimate with statistics, and leaves one, with its findings in the suspect set.

namespace mase::inline bad_data {

struct MethodProgress {
  int rounds = 0;
  bool complete = true;
};

/// The scored search in every area at once. Its findings are excluded. It stops in an island as soon as the
/// check finds the model wrong there.
MethodProgress search_areas(SuspectSet& book, ModelCheck& check, double threshold, int most_rounds);

/// Where `fits` call the model wrong, the records of a few unread devices may be all that is: a token size,
/// or generation behind a load. If all readings fit without those pseudo-measurements, they are excluded as
/// findings of `round`. Returns whether they are.
bool overrule_records(SuspectSet& book, std::span<const ModelFit> fits, double threshold, int round);

/// The published methods, which deal with one error a round, or one in each phase.
MethodProgress take_in_turn(SuspectSet& book, const BadDataOptions& options, double threshold);

/// 1 - K of each area's rows in the network without the mutual terms of its lines' admittance matrices. The
/// estimate is that of the true network again afterwards.
std::vector<std::vector<double>> decoupled_redundancies(SuspectSet& book);

/// 1 to 3 for a row on, or from, that phase; 0 for a neutral or a total.
int phase_of(const AreaModel& model, int row);

}  // namespace mase::inline bad_data
