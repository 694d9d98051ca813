#pragma once

#include <string_view>
#include <vector>

#include "opendss/workspace.hpp"

namespace mase::opendss {

/// `count` columns of a text file from `first` (counted from 0), row by row. What follows
/// `most_rows` is not read; 0 reads all.
std::vector<double> read_columns(Workspace& workspace, std::string_view name, int first, int count,
                                 int most_rows = 0, bool header = false);

/// A file of packed floats or doubles.
template <class Number>
std::vector<double> read_binary(Workspace& workspace, std::string_view name);

}  // namespace mase::opendss
