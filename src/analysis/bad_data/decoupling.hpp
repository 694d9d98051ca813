#pragma once

#include <vector>

#include "analysis/bad_data/casebook.hpp"

namespace mase {

/// 1 - K of each area's rows in the network without the mutual terms of its lines' admittance matrices. The
/// estimate is that of the true network again afterwards.
std::vector<std::vector<double>> decoupled_redundancies(Casebook& book);

/// 1 to 3 for a row on, or from, that phase; 0 for a neutral or a total.
int phase_of(const AreaModel& model, int row);

}  // namespace mase
