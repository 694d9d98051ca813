#include "support/dense.hpp"

#include <gtest/gtest.h>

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

}  // namespace
}  // namespace mase::test
