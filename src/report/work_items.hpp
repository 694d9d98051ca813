#pragma once

#include "report/grid.hpp"

namespace mase::inline report {

/// JSON of the items of /parameters, /meter_errors and /suspects: the rows, the place and the plots of each.
/// Their words come from those groups' tables. Null if the groups have no rows.
std::string describe_work(const ResultsSource& file, const Grid& grid, int finished);

}  // namespace mase::inline report
