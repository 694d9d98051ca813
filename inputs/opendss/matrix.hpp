#pragma once

#include <cstddef>
#include <vector>

#include "support/numbers.hpp"

namespace mase::opendss {

/// A small square matrix, row-major.
struct Matrix {
  int order = 0;
  std::vector<Complex> values;

  Matrix() = default;
  explicit Matrix(int size) : order(size), values(static_cast<std::size_t>(size) * size) {}

  Complex& operator()(int row, int column) { return values[row * order + column]; }
  Complex operator()(int row, int column) const { return values[row * order + column]; }
  Matrix& operator*=(Complex factor);
};

Matrix diagonal_matrix(int order, Complex value);

/// The matrix of a transposed line with these zero- and positive-sequence values.
Matrix from_sequences(int order, Complex zero, Complex positive);

/// The three-phase matrix whose negative-sequence value may differ too.
Matrix from_three_sequences(Complex zero, Complex positive, Complex negative);

bool invertible(const Matrix& matrix);

/// A singular matrix is a Mistake.
Matrix inverse(const Matrix& matrix);

/// Kron reduction: the impedances that remain when one conductor is held at zero volts.
Matrix eliminate(const Matrix& matrix, int conductor);

/// The matrix without one row and column.
Matrix strike_out(const Matrix& matrix, int conductor);

}  // namespace mase::opendss
