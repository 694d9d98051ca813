#include "support/dense.hpp"

#include <gtest/gtest.h>

#include <Eigen/Core>
#include <array>
#include <random>
#include <stdexcept>

namespace mase::test {
namespace {

TEST(Whitener, InvertsTheCholeskyFactorAndRefusesWhatHasNone) {
  Dense covariance(2, 2);
  covariance(0, 0) = 4;
  covariance(0, 1) = covariance(1, 0) = 2;
  covariance(1, 1) = 10;
  const Dense white = whitener(covariance);
  EXPECT_NEAR(white(0, 0), 1.0 / 2, 1e-9);
  EXPECT_NEAR(white(1, 0), -1.0 / 6, 1e-9);
  EXPECT_NEAR(white(1, 1), 1.0 / 3, 1e-9);

  covariance(1, 1) = 0.5;
  EXPECT_THROW(static_cast<void>(whitener(covariance)), std::domain_error);
}

Eigen::Map<const Eigen::MatrixXd> view(const Dense& a) {
  return {a.all().data(), a.rows(), a.columns()};
}

Dense random_matrix(int rows, int columns) {
  std::mt19937 random(rows + 1000 * columns);
  Dense a(rows, columns);
  for (double& entry : a.all()) entry = std::normal_distribution()(random);
  return a;
}

TEST(Products, AgreeWithEigenAcrossTheEdgesOfTilesAndPanels) {
  for (const auto& [rows, depth, columns] :
       {std::array{0, 3, 2}, {3, 0, 2}, {1, 1, 1}, {16, 5, 6}, {37, 200, 7}, {17, 3, 247}}) {
    const Dense a = random_matrix(rows, depth), b = random_matrix(depth, columns);
    const Eigen::MatrixXd expected = view(a) * view(b), square = view(b).transpose() * view(b);
    EXPECT_LT((view(product(a, b)) - expected).norm(), 1e-11);
    EXPECT_LT((view(inner_products(transposed(a), b)) - expected).norm(), 1e-11);
    EXPECT_LT((view(covariance_of(transposed(b))) - square).norm(), 1e-11);
    const Eigen::MatrixXd lower = (view(lower_inner_products(b, b)) - square).triangularView<Eigen::Lower>();
    EXPECT_LT(lower.norm(), 1e-11);
  }
}

TEST(PositiveInverse, InvertsAMatrixThatIsHalvedTwice) {
  const Dense a = covariance_of(random_matrix(101, 150));
  EXPECT_LT((view(product(a, positive_inverse(a))) - Eigen::MatrixXd::Identity(101, 101)).norm(), 1e-8);
}

}  // namespace
}  // namespace mase::test
