#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "estimation/fronts/front_tree.hpp"
#include "estimation/kernels/lookahead.hpp"

// The passes over a tree of fronts, compiled once for each instruction set.
//
// A real row over complex variables is kept as a complex vector g: it stands for Re(conj(g) . dz). A row g on
// probes y = M z is then the row g conj(M) on z, and one kernel serves Jacobian rows and gradients alike.
//
// The passes are a multifrontal QR (Bjorck, Numerical Methods for Least Squares Problems, 1996, ch. 6):
//
//   Factor, up      Householder QR reduces the children's rows and the front's whitened Jacobian rows to
//                   [R11 R12; 0 R22] over (u, outer). R22 goes to the parent. The back-substitution matrix
//                   [T | G] = R11^-1 [I | -R12] stays.
//   Gradient, up    With g = H^T r over (u, outer), the reduced gradient y = T^T g_u stays, and
//                   g_outer + G^T g_u goes up.
//   Step, down      du = T y + G d(outer).
//
// Together they solve the seminormal equations R^T R dz = H^T r. The gradient is always that of the present
// state, so a factor from an earlier state only slows convergence and does not move the optimum.
//
// The covariance pass goes down. If d(outer) = L e with white e, then du = G L e + T e' with new white e'.
// The rows of this square root give every variance without forming a covariance, whose entries would cancel.

namespace mase::inline estimation {

/// A dense real matrix, row-major and packed.
struct Block {
  const double* data = nullptr;
  std::int32_t rows = 0;
  std::int32_t columns = 0;
  bool triangular = false;
};

/// One term of a Jacobian row.
struct Slope {
  Complex by_voltage;
  Complex by_current;
  Term term;
};

/// The covariance of a phasor's real and imaginary parts.
struct PhasorVariance {
  double real = 0;
  double imaginary = 0;
  double cross = 0;
};

/// Rows or samples that a front with `reals` outer variables may pass on before they are reduced to a
/// triangle. Carrying a few more costs less than the reflections that would remove them.
constexpr int carry_limit(int reals) {
  return reals <= 24 ? 2 * reals : reals;
}

/// Memory that the passes use, shared by all areas of a rank.
struct Scratch {
  std::vector<double> front;
  std::vector<double> spare;
  std::vector<double> stack;
  std::vector<Block> blocks;
  std::vector<Complex> adjoint;  ///< For each slot.
  std::vector<Slope> slopes;
  std::vector<std::int32_t> slope_ends;  ///< For each front.

  Lookahead lookahead;

  /// Grows so that no pass over this tree allocates.
  void fit(const FrontTree& tree, int extra_rows = 0);
};

struct Kernels {
  std::string_view name;

  // For building fronts: complex row-major matrices, with strides and lengths in doubles and rows padded
  // to 8.

  /// out = left * right.
  void (*multiply)(double* out, int out_stride, const double* left, int left_stride, int rows,
                   const double* right, int right_stride, int depth);

  /// to += (real + j imaginary) * from.
  void (*add_multiple)(double* to, const double* from, int reals, double real, double imaginary);

  /// Gauss-Jordan elimination of the first `unknowns` columns, pivoting among as many rows; these columns are
  /// left undefined. Returns -1, or the first column whose squared pivot does not exceed its entry in
  /// `least_pivots`.
  int (*eliminate)(double* a, int stride, int rows, int unknowns, const double* least_pivots);

  /// row -= factor * (row . conj(reflector)) * reflector, for each row.
  void (*reflect_rows)(double* a, int stride, int rows, const double* reflector, int reals, double factor);

  // The passes.

  /// Factors the rows in scratch.slopes with those of the child areas. The triangle it returns lives in
  /// scratch. Adds to `singular` the number of unknowns that no row determines; steps leave these unchanged.
  Block (*factor)(const FrontTree& tree, const Block* child_areas, double* substitutions, Scratch& scratch,
                  int& singular);

  /// Carries the gradient in scratch.adjoint up to the boundary slots. Returns |y|^2, the area's share of
  /// the step's predicted reduction of J.
  double (*gradient)(const FrontTree& tree, const double* substitutions, double* reduced_gradients,
                     Scratch& scratch);

  /// Given the boundary slots of `changes`, fills all its others.
  void (*step)(const FrontTree& tree, const double* substitutions, const double* reduced_gradients,
               Complex* changes, Scratch& scratch);

  /// Turns the leg currents in scratch.adjoint into u in `state`, and w in the boundary slots of the adjoint.
  void (*gather)(const FrontTree& tree, Complex* state, Scratch& scratch);

  /// Given u and the boundary slots of `state`, fills its probes.
  void (*evaluate)(const FrontTree& tree, Complex* state, Scratch& scratch);

  /// Fills the tree's outputs by their targets.
  void (*recover)(const FrontTree& tree, const Complex* state, Complex* targets, Scratch& scratch);

  /// From the square-root covariance of the boundary, the variance of each row in scratch.slopes (by reading)
  /// and of the first `node_count` targets. Writes each child area's square root to `child_roots[k]`, which
  /// has room for a square one, and its column count to `child_samples[k]`.
  void (*covariance_pass)(const FrontTree& tree, const double* substitutions, Block boundary,
                          double* reading_variances, PhasorVariance* node_variances, int node_count,
                          double* const* child_roots, int* child_samples, Scratch& scratch);
};

/// The kernels that this processor can run, the fastest last.
std::vector<const Kernels*> usable_kernels();

/// The fastest, unless the environment variable MASE_KERNELS names another.
const Kernels& kernels();

/// Makes kernels() give these from now on. Nothing may be solving meanwhile.
void use_kernels(const Kernels& set);

}  // namespace mase::inline estimation
