// Complex kernels for building fronts. Rows here are padded with zeros to whole vectors.

namespace mase::MASE_INSTRUCTION_SET {
namespace {

/// (real + j imaginary) * v.
inline Vector scaled(double real, double imaginary, Vector v) {
  return real * v - imaginary * kConjugate * swapped(v);
}

void multiply(double* out, int out_stride, const double* left, int left_stride, int rows, const double* right,
              int right_stride, int depth) {
  multiply_rows<false>(out, out_stride, left, left_stride, rows, right, right_stride, depth, out_stride,
                       false);
}

void add_multiple(double* to, const double* from, int reals, double real, double imaginary) {
  for (Size at = 0; at < reals; at += kLanes)
    store(to + at, load(to + at) + scaled(real, imaginary, load(from + at)));
}

int eliminate(double* a, int row_stride, int rows, int unknowns, const double* least_pivots) {
  const Size stride = row_stride;
  for (Size c = 0; c < unknowns; ++c) {
    Size best = c;
    double largest = 0;
    for (Size r = c; r < unknowns; ++r) {
      const double* x = a + r * stride + 2 * c;
      const double size = x[0] * x[0] + x[1] * x[1];
      best = size > largest ? r : best;
      largest = size > largest ? size : largest;
    }
    if (largest <= least_pivots[c] + 1e-280) return static_cast<int>(c);

    double* pivot = a + c * stride;
    double* chosen = a + best * stride;
    const double real = chosen[2 * c] / largest;
    const double imaginary = -chosen[2 * c + 1] / largest;
    const Size first = (2 * c + 2) & -static_cast<Size>(kLanes);
    const double displaced[2] = {pivot[2 * c], pivot[2 * c + 1]};
    for (Size at = first; at < stride; at += kLanes) {
      const Vector row = load(chosen + at);
      store(chosen + at, load(pivot + at));
      store(pivot + at, scaled(real, imaginary, row));
    }
    for (Size r = 0; r < rows; ++r) {
      double* row = a + r * stride;
      const double* entry = r == best ? displaced : row + 2 * c;
      const double x = entry[0];
      const double y = entry[1];
      if (r == c || (x == 0 && y == 0)) continue;
      for (Size at = first; at < stride; at += kLanes) {
        // What cancels to rounding becomes zero, so that a floating winding shows as a zero pivot.
        const Vector old = load(row + at);
        const Vector rest = old - scaled(x, y, load(pivot + at));
        store(row + at, rest * rest < 4e-30 * old * old ? Vector{} : rest);
      }
    }
  }
  return -1;
}

void reflect_rows(double* a, int stride, int rows, const double* reflector, int reals, double factor) {
  for (Size r = 0; r < rows; ++r) {
    double* row = a + r * stride;
    Vector real{};
    Vector imaginary{};
    for (Size at = 0; at < reals; at += kLanes) {
      real += load(row + at) * load(reflector + at);
      imaginary += swapped(load(row + at)) * kConjugate * load(reflector + at);
    }
    const Pair share = sums(real, imaginary) * factor;
    for (Size at = 0; at < reals; at += kLanes) {
      store(row + at, load(row + at) - scaled(share[0], share[1], load(reflector + at)));
    }
  }
}

}  // namespace
}  // namespace mase::MASE_INSTRUCTION_SET
