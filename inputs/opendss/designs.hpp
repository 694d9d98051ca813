#pragma once

#include <vector>

#include "network/design.hpp"
#include "opendss/matrix.hpp"

namespace mase::opendss {

/// One path from each conductor of the first terminal to the same conductor of the second.
Design series_design(const Matrix& impedance);

/// Adds the nonzeros of `block`, with its corner at (row, column).
void add_block(std::vector<MatrixEntry>& entries, const Matrix& block, int row, int column);

/// Adds an admittance between two conductors.
void add_between(std::vector<MatrixEntry>& entries, int a, int b, Complex admittance);

/// A Mistake unless every number is finite and the impedance can be inverted.
void check_design(const Design& design);

}  // namespace mase::opendss
