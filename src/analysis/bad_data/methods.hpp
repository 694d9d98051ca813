#pragma once

#include "analysis/bad_data/casebook.hpp"

// Each method starts from an estimate with statistics, and leaves one, with its findings in the casebook.

namespace mase {

struct MethodProgress {
  int rounds = 0;
  bool complete = true;
};

/// The scored search in every area at once. Its findings are excluded.
/// Unless it `persists`, it gives up as soon as many errors are left and J hardly falls.
MethodProgress search_areas(Casebook& book, double threshold, int most_rounds, bool persists);

/// The published methods, which deal with one error a round, or one in each phase.
MethodProgress take_in_turn(Casebook& book, const BadDataOptions& options, double threshold);

}  // namespace mase
