#pragma once

#include "report/page_table.hpp"
#include "report/survey.hpp"

namespace mase::report {

/// The survey's faults, the snapshots and the areas, and then each group that an analysis added to the file.
std::vector<PageTable> list_tables(const ResultsFile& file, const Grid& grid, const Survey& survey);

}  // namespace mase::report
