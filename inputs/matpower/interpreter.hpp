#pragma once

#include <map>
#include <string>
#include <string_view>

#include "matpower/matrix.hpp"

namespace mase::matpower {

using Fields = std::map<std::string, Matrix, std::less<>>;

/// Runs a case file and returns the fields of the struct that it builds ("bus", "baseMVA", ...), with text
/// and cell arrays as empty matrices. It knows assignments, subscripts, arithmetic, a few functions and
/// MATPOWER's column names; anything else is an InputError that names `file` and the line.
/// The cells point into `source`.
Fields run_case_file(std::string_view source, std::string_view file);

}  // namespace mase::matpower
