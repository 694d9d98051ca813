#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace mase::inline inputs {

/// Cuts a line at commas, semicolons and tabs outside quotes. The cells lose their outer spaces and the guard
/// of append_csv_text(), and empty ones at the end are dropped. A quote that is not closed is a RowError.
std::vector<std::string> split_cells(std::string_view line);

}  // namespace mase::inline inputs
