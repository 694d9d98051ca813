#include "opendss/matrix.hpp"

#include <Eigen/LU>

#include "opendss/workspace.hpp"

namespace mase::opendss {
namespace {

/// Eigen sees the transpose, which has the same rank and the transposed inverse.
Eigen::FullPivLU<Eigen::MatrixXcd> factor(const Matrix& matrix) {
  return Eigen::Map<const Eigen::MatrixXcd>(matrix.values.data(), matrix.order, matrix.order).fullPivLu();
}

}  // namespace

Matrix& Matrix::operator*=(Complex factor) {
  for (Complex& value : values) value *= factor;
  return *this;
}

Matrix diagonal_matrix(int order, Complex value) {
  Matrix matrix(order);
  for (int i = 0; i < order; ++i) matrix(i, i) = value;
  return matrix;
}

Matrix from_sequences(int order, Complex zero, Complex positive) {
  Matrix matrix(order);
  for (int i = 0; i < order; ++i) {
    for (int j = 0; j < order; ++j) matrix(i, j) = (i == j ? zero + 2.0 * positive : zero - positive) / 3.0;
  }
  return matrix;
}

Matrix from_three_sequences(Complex zero, Complex positive, Complex negative) {
  const Complex a(-0.5, 0.866025);  // A third of a turn, rounded as in OpenDSS.
  Matrix matrix = diagonal_matrix(3, (zero + positive + negative) / 3.0);
  for (int i = 0; i < 3; ++i) {
    matrix(i, (i + 1) % 3) = (zero + a * positive + a * a * negative) / 3.0;
    matrix((i + 1) % 3, i) = (zero + a * a * positive + a * negative) / 3.0;
  }
  return matrix;
}

bool invertible(const Matrix& matrix) {
  return factor(matrix).isInvertible();
}

Matrix inverse(const Matrix& matrix) {
  const auto factors = factor(matrix);
  if (!factors.isInvertible()) throw Mistake("its matrix is singular; check for zero or repeated values");
  Matrix result(matrix.order);
  Eigen::Map<Eigen::MatrixXcd>(result.values.data(), result.order, result.order) = factors.inverse();
  return result;
}

Matrix eliminate(const Matrix& matrix, int conductor) {
  Matrix reduced = matrix;
  for (int i = 0; i < matrix.order; ++i) {
    for (int j = 0; j < matrix.order; ++j) {
      reduced(i, j) -= matrix(i, conductor) * matrix(conductor, j) / matrix(conductor, conductor);
    }
  }
  return strike_out(reduced, conductor);
}

Matrix strike_out(const Matrix& matrix, int conductor) {
  Matrix rest(matrix.order - 1);
  for (int i = 0; i < rest.order; ++i) {
    for (int j = 0; j < rest.order; ++j)
      rest(i, j) = matrix(i < conductor ? i : i + 1, j < conductor ? j : j + 1);
  }
  return rest;
}

}  // namespace mase::opendss
