#include <algorithm>
#include <array>
#include <cstring>
#include <vector>

#include "support/dense.hpp"

// Products of matrices, with the widest vectors that the processor has. Eigen fixes its vectors when it is
// compiled, and the program must run on any processor of its kind.

namespace mase::inline support {
namespace {

/// A matrix or its transpose.
struct Factor {
  const double* data;
  std::size_t row_stride;
  std::size_t column_stride;

  static Factor of(const Dense& a) { return {a.all().data(), 1, static_cast<std::size_t>(a.rows())}; }
  [[nodiscard]] Factor transposed() const { return {data, column_stride, row_stride}; }
  [[nodiscard]] const double* at(int row, int column) const {
    return data + row * row_stride + column * column_stride;
  }
};

struct Multiplication {
  Factor a;
  Factor b;
  int depth;
  bool is_lower;
  Dense result;
};

constexpr int kTileColumns = 6;
constexpr int kDepth =
    192;  // A panel of `a` then stays in the first cache, and the columns of `b` in the second.
constexpr int kColumns = 40 * kTileColumns;

/// Copies `count` rows of a factor from `first` on, in panels of `width` that are padded with zeros.
void pack(const Factor& factor, int first, int count, int width, int first_inner, int depth,
          std::vector<double>& to) {
  to.resize(std::max(to.size(), static_cast<std::size_t>(count + width) * depth));
  for (int row = 0; row < count; row += width) {
    double* panel = &to[static_cast<std::size_t>(row) * depth];
    const int rows = std::min(width, count - row);
    for (int k = 0; k < depth; ++k, panel += width) {
      const double* from = factor.at(first + row, first_inner + k);
      for (int r = 0; r < rows; ++r) panel[r] = from[r * factor.row_stride];
      std::fill(panel + rows, panel + width, 0);
    }
  }
}

/// Adds the product of two panels to the tile of the result that starts at this row and column.
template <class Vector>
[[gnu::always_inline]] inline void add_tile(const double* a, const double* b, int depth, Dense& result,
                                            int row, int column) {
  constexpr int kLanes = sizeof(Vector) / sizeof(double);
  std::array<Vector, 2 * kTileColumns> sums{};
  for (int k = 0; k < depth; ++k, a += 2 * kLanes, b += kTileColumns) {
    Vector upper, lower;
    std::memcpy(&upper, a, sizeof upper);
    std::memcpy(&lower, a + kLanes, sizeof lower);
#pragma GCC unroll 6
    for (std::size_t c = 0; c < kTileColumns; ++c) {
      sums[2 * c] += upper * b[c];
      sums[2 * c + 1] += lower * b[c];
    }
  }
  const std::array<Vector, 2 * kTileColumns> tile = sums;
  const int rows = std::min(2 * kLanes, result.rows() - row);
  for (int c = 0; c < std::min(kTileColumns, result.columns() - column); ++c) {
    double* to = &result(row, column + c);
    if (rows < 2 * kLanes) {
      for (int r = 0; r < rows; ++r) to[r] += tile[2 * c + r / kLanes][r % kLanes];
      continue;
    }
    for (int half = 0; half < 2; ++half, to += kLanes) {
      Vector sum;
      std::memcpy(&sum, to, sizeof sum);
      sum += tile[2 * c + half];
      std::memcpy(to, &sum, sizeof sum);
    }
  }
}

template <class Vector>
[[gnu::always_inline]] inline void multiply_with(Multiplication& m) {
  constexpr int kTileRows = 2 * sizeof(Vector) / sizeof(double);
  thread_local std::vector<double> a, b;
  for (int inner = 0; inner < m.depth; inner += kDepth) {
    const int depth = std::min(kDepth, m.depth - inner);
    pack(m.a, 0, m.result.rows(), kTileRows, inner, depth, a);
    for (int first = 0; first < m.result.columns(); first += kColumns) {
      const int columns = std::min(kColumns, m.result.columns() - first);
      pack(m.b.transposed(), first, columns, kTileColumns, inner, depth, b);
      for (int row = 0; row < m.result.rows(); row += kTileRows) {
        const int end = m.is_lower ? std::min(columns, row + kTileRows - first) : columns;
        for (int c = 0; c < end; c += kTileColumns)
          add_tile<Vector>(&a[std::size_t(row) * depth], &b[std::size_t(c) * depth], depth, m.result, row,
                           first + c);
      }
    }
  }
}

#ifdef __x86_64__
[[gnu::target("avx512f")]] void multiply_with_avx512(Multiplication& m) {
  using Vector [[gnu::vector_size(64)]] = double;
  multiply_with<Vector>(m);
}

[[gnu::target("avx2,fma")]] void multiply_with_avx2(Multiplication& m) {
  using Vector [[gnu::vector_size(32)]] = double;
  multiply_with<Vector>(m);
}
#endif

Dense multiplied(Multiplication m) {
  using Vector [[gnu::vector_size(16)]] = double;
  void (*multiply)(Multiplication&) = [](Multiplication& same) { multiply_with<Vector>(same); };
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) multiply = multiply_with_avx2;
  if (__builtin_cpu_supports("avx512f")) multiply = multiply_with_avx512;
#endif
  multiply(m);
  return std::move(m.result);
}

}  // namespace

Dense product(const Dense& a, const Dense& b) {
  return multiplied({Factor::of(a), Factor::of(b), a.columns(), false, {a.rows(), b.columns()}});
}

Dense inner_products(const Dense& a, const Dense& b) {
  return multiplied({Factor::of(a).transposed(), Factor::of(b), a.rows(), false, {a.columns(), b.columns()}});
}

Dense lower_inner_products(const Dense& a, const Dense& b) {
  return multiplied({Factor::of(a).transposed(), Factor::of(b), a.rows(), true, {a.columns(), b.columns()}});
}

Dense covariance_of(const Dense& a) {
  Dense result =
      multiplied({Factor::of(a), Factor::of(a).transposed(), a.columns(), true, {a.rows(), a.rows()}});
  for (int column = 0; column < a.rows(); ++column) {
    for (int row = 0; row < column; ++row) result(row, column) = result(column, row);
  }
  return result;
}

}  // namespace mase::inline support
