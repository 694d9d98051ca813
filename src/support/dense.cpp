#include "support/dense.hpp"

#include <Eigen/Cholesky>
#include <Eigen/QR>
#include <stdexcept>

namespace mase::inline support {
namespace {

Eigen::Map<const Eigen::MatrixXd> view(const Dense& a) {
  return {a.all().data(), a.rows(), a.columns()};
}
Eigen::Map<Eigen::MatrixXd> view(Dense& a) {
  return {a.all().data(), a.rows(), a.columns()};
}
Eigen::Map<const Eigen::VectorXd> view(std::span<const double> a) {
  return {a.data(), std::ssize(a)};
}

// By halves, so that most of the work is in products: with L = [A 0; B C], the inverse is
// [inv(A) 0; -inv(C) B inv(A) inv(C)].
Dense inverse_root(const Dense& a) {
  constexpr int kMostDirect = 48;
  const int size = a.rows(), half = size / 2, rest = size - half;
  Dense result(size, size);
  auto inverse = view(result);
  if (size <= kMostDirect) {
    const Eigen::LLT<Eigen::MatrixXd> cholesky(view(a));
    if (cholesky.info() != Eigen::Success || !cholesky.matrixLLT().allFinite())
      throw std::domain_error("a covariance is not positive definite, so its noise cannot be made white");
    inverse.setIdentity();
    cholesky.matrixL().solveInPlace(inverse);
    return result;
  }
  const Dense first = inverse_root(block_of(a, 0, half, 0, half));
  const Dense across = product(first, transposed(block_of(a, half, rest, 0, half)));
  Dense left = block_of(a, half, rest, half, rest);
  view(left) -= view(lower_inner_products(across, across));
  const Dense second = inverse_root(left);
  inverse.topLeftCorner(half, half) = view(first);
  inverse.bottomRightCorner(rest, rest) = view(second);
  inverse.bottomLeftCorner(rest, half) = -view(product(second, inner_products(across, first)));
  return result;
}

}  // namespace

double dot(std::span<const double> a, std::span<const double> b) {
  return view(a).dot(view(b));
}

void add_multiple(std::span<double> to, double factor, std::span<const double> from) {
  Eigen::Map<Eigen::VectorXd>(to.data(), std::ssize(to)) += factor * view(from);
}

Dense transposed(const Dense& a) {
  Dense result(a.columns(), a.rows());
  view(result) = view(a).transpose();
  return result;
}

Dense block_of(const Dense& a, int first_row, int rows, int first_column, int columns) {
  Dense block(rows, columns);
  view(block) = view(a).block(first_row, first_column, rows, columns);
  return block;
}

Dense whitener(const Dense& covariance) {
  // Keeps the matrix positive where one large common error swamps each row's own.
  constexpr double kRounding = 1e-11;
  Dense padded = covariance;
  view(padded).diagonal() *= 1 + kRounding;
  return inverse_root(padded);
}

Dense positive_inverse(const Dense& a) {
  return covariance_of(transposed(whitener(a)));
}

bool least_mean(const Dense& gram, std::span<double> weights) {
  const Eigen::LLT<Eigen::MatrixXd> factor(view(gram));
  Eigen::VectorXd found = factor.solve(Eigen::VectorXd::Ones(gram.rows()));
  found /= found.sum();
  if (factor.info() != Eigen::Success || !found.allFinite()) return false;
  std::copy_n(found.data(), found.size(), weights.begin());
  return true;
}

Dense pseudo_inverse(const Dense& a) {
  Dense result(a.columns(), a.rows());
  if (a.all().empty()) return result;
  const Eigen::CompleteOrthogonalDecomposition<Eigen::MatrixXd> factors(view(a));
  view(result) = factors.solve(Eigen::MatrixXd::Identity(a.rows(), a.rows()).eval());
  return result;
}

void project_out(Dense& a, std::span<const double> direction) {
  const double length = dot(direction, direction);
  if (length == 0) return;
  for (int c = 0; c < a.columns(); ++c)
    add_multiple(a.column(c), -dot(a.column(c), direction) / length, direction);
}

}  // namespace mase::inline support
