#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace mase::inline support {

/// A small real matrix, column by column. It keeps Eigen out of the other files.
class Dense {
 public:
  Dense() = default;
  Dense(int rows, int columns) : rows_(rows), columns_(columns), data_(place(0, columns)) {}

  [[nodiscard]] int rows() const { return rows_; }
  [[nodiscard]] int columns() const { return columns_; }
  double& operator()(int row, int column) { return data_[place(row, column)]; }
  double operator()(int row, int column) const { return data_[place(row, column)]; }
  [[nodiscard]] std::span<double> all() { return data_; }
  [[nodiscard]] std::span<const double> all() const { return data_; }
  [[nodiscard]] std::span<double> column(int c) { return all().subspan(place(0, c), rows_); }
  [[nodiscard]] std::span<const double> column(int c) const { return all().subspan(place(0, c), rows_); }

  void serialize(auto& archive) { archive(rows_, columns_, data_); }

  /// A new last column of zeros. Earlier spans may dangle.
  std::span<double> add_column() {
    data_.resize(place(0, ++columns_));
    return column(columns_ - 1);
  }

 private:
  [[nodiscard]] std::size_t place(int row, int column) const {
    return static_cast<std::size_t>(column) * rows_ + row;
  }

  int rows_ = 0;
  int columns_ = 0;
  std::vector<double> data_;
};

double dot(std::span<const double> a, std::span<const double> b);

/// to += factor * from.
void add_multiple(std::span<double> to, double factor, std::span<const double> from);

Dense product(const Dense& a, const Dense& b);
Dense transposed(const Dense& a);

Dense block_of(const Dense& a, int first_row, int rows, int first_column, int columns);

/// a^T b.
Dense inner_products(const Dense& a, const Dense& b);

/// The same where only the diagonal and what lies below it are needed. The rest is not defined.
Dense lower_inner_products(const Dense& a, const Dense& b);

/// a a^T: the covariance of the sum of a's columns, each times a white number.
Dense covariance_of(const Dense& a);

/// The inverse of the Cholesky factor, which turns noise of this covariance white. Throws if there is no
/// such factor.
Dense whitener(const Dense& covariance);

/// Of a covariance or a normal matrix. Throws as whitener() does.
Dense positive_inverse(const Dense& a);

/// The weights that sum to 1 and make w^T gram w least. False, with the weights untouched, if gram is
/// singular.
bool least_mean(const Dense& gram, std::span<double> weights);

Dense pseudo_inverse(const Dense& a);

/// Takes from each column of `a` its part along `direction`, which need not have unit length.
void project_out(Dense& a, std::span<const double> direction);

}  // namespace mase::inline support
