#pragma once

#include <string_view>
#include <vector>

namespace mase::matpower {

/// A number of a case file. Arithmetic keeps track of the literal it came from, so that a corrected value can
/// be given, and written back, in the units that the file uses.
struct Cell {
  double value = 0;
  std::string_view literal;  ///< Its place in the source; empty unless value = scale * literal.
  double scale = 1;
  long line = 0;
};

/// A MATLAB value. A scalar is 1 x 1.
struct Matrix {
  int rows = 0;
  int columns = 0;
  std::vector<Cell> cells;  ///< Row by row.

  [[nodiscard]] bool is_scalar() const { return cells.size() == 1; }
  /// Both count from 0.
  [[nodiscard]] const Cell& at(int row, int column) const { return cells[row * columns + column]; }
  Cell& at(int row, int column) { return cells[row * columns + column]; }
};

}  // namespace mase::matpower
