#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "estimation/kernels/kernels.hpp"
#include "support/numbers.hpp"

namespace mase::inline estimation {

/// The top of an island's elimination, where only the sources' EMFs are left:
///
///     E_k = m_k E_k(model) exp(j (rotation + infeed_s + unbalance_k)),    for phase k of supply s.
///
///   - Each m_k has a prior of 1 with a sigma of 10 %.
///   - The rotation is unknown only where angles are read, and has no prior.
///   - The first supply's infeed angle is 0. Another's is unknown if lines join it to an earlier one, or
///     angles are read. Its prior is so wide that it counts only where no reading does.
///   - A supply's first phase has no unbalance. The others' is unknown where the readings show it.
///
/// The island's triangle on the EMFs, times dE / dx for the unknowns x, and the priors' rows reduce to one
/// triangle R; the step solves R^T R dx = g, and R^-1 is the square root of the covariance.
class SourceBlock {
 public:
  static constexpr double kPriorSigma = 0.1;
  static constexpr double kInfeedSigma = 0.5;  ///< Radians, as is the next.

  /// The 2 % of negative sequence that supply standards allow can turn a phase by about this much.
  static constexpr double kUnbalanceSigma = 0.035;

  /// Widens the priors under Weighting::probe.
  static constexpr double kProbeLooseness = 1e4;

  /// A voltage that a probe leaves more uncertain than this is unobservable.
  static constexpr double kUnknownPerUnit = 0.5;

  /// Where an EMF stands among the others.
  struct Place {
    int lead = 0;  ///< The first EMF of its supply.
    enum class Infeed : std::uint8_t { none, first, apart, joined } infeed = Infeed::none;
  };

  /// Which angles the readings can tell, and how much the priors count.
  struct Freedoms {
    bool rotation = false;
    bool infeeds = false;
    bool unbalance = false;
    bool probes = false;        ///< The priors of magnitudes and infeeds are almost free.
    bool lets_go = false;       ///< So are all angles, for a reference elsewhere.
    bool has_voltmeter = true;  ///< Without one, a probe takes the readings to say nothing of the EMFs.
  };

  /// Back to the model's EMFs. Unless `held` is empty, all angles and the EMFs that it marks are known
  /// exactly, as an upstream area's voltages are in the top-down scheme.
  void reset(std::span<const Complex> model, std::span<const char> held, std::span<const Place> places);

  /// Takes the EMFs of another solution of the same problem.
  void adopt(std::span<const Complex> emf);

  /// Of the supplies that lines join to an earlier one.
  [[nodiscard]] int joined_infeeds() const;
  void advance_infeeds(double radians);

  /// Forgets the unbalance of an earlier snapshot.
  void balance();

  [[nodiscard]] Complex emf(int k) const { return model_[k] * std::polar(1.0, angle(k)) * point_[k]; }
  [[nodiscard]] double rotation() const { return point_.back(); }
  void turn(double radians) { point_.back() += radians; }

  /// The priors' share of J, and the part of it that is the angles'.
  [[nodiscard]] double objective() const;
  [[nodiscard]] double angle_objective() const;

  /// Unknowns less priors.
  [[nodiscard]] int excess_unknowns() const { return rotates_ ? 1 : 0; }

  void factor(Block triangle, const Freedoms& freedoms);

  /// Finds the step from the gradient on the EMFs, and returns its share of the predicted reduction of J.
  double solve(std::span<const Complex> gradient);
  [[nodiscard]] double next_move() const;  ///< Of that step, pu.
  void step();
  void shrink(double fraction);

  /// How much more the last solve() would have predicted with the unbalance unknown.
  [[nodiscard]] double unbalance_reduction() const;

  /// Whether the rows of the last factor() determine every EMF without the priors.
  [[nodiscard]] bool is_observable() const;

  /// The square root of the EMFs' covariance, packed.
  void covariance_root(std::vector<double>& root) const;

 private:
  [[nodiscard]] int emfs() const { return static_cast<int>(model_.size()); }
  [[nodiscard]] int size() const { return static_cast<int>(unknowns_.size()); }
  [[nodiscard]] double angle(int k) const;
  [[nodiscard]] double prior_sigma(int place) const;
  [[nodiscard]] double prior_residual(int place) const { return (place < emfs() ? 1 : 0) - point_[place]; }
  [[nodiscard]] Complex slope(int k, int place) const;
  void choose_unknowns();
  void triangulate();
  void back_substitute(std::span<double> x) const;

  std::vector<Complex> model_;
  std::vector<char> held_;
  std::vector<Place> places_;
  Freedoms freedoms_;
  bool fixed_ = true;  ///< All are held.
  bool rotates_ = false;

  /// The m_k; for each EMF its infeed's angle if it leads its supply, else its unbalance; the rotation.
  std::vector<double> point_;
  std::vector<int> unknowns_;  ///< Places in `point_`, rising.
  std::vector<double> next_step_;
  std::vector<double> last_step_;

  std::vector<double> rows_;  ///< The island's triangle on the EMFs, and its gradient there.
  std::vector<Complex> gradient_;
  std::vector<double> triangle_;  ///< Row-major, over the unknowns.
  std::vector<double> row_;
};

}  // namespace mase::inline estimation
