#pragma once

#include <functional>
#include <map>
#include <vector>

#include "estimation/estimator.hpp"
#include "support/dense.hpp"

namespace mase::inline estimation {

/// Makes a state of each regulator's tap that has no reading in the snapshot.
///
/// The fronts hold the taps t fixed, so these are fitted around the estimate (variable projection: Golub and
/// Pereyra, SIAM J. Numerical Analysis 10, 1973). With r(t) the whitened residuals of the estimate at t, and
/// D = dr / dt by one more estimate for each tap, Gauss-Newton steps minimise
///
///     |r + D dt|^2 + |(t + dt - t_file) / (half the tap's range)|^2.
///
/// After the first step, a reading's sigma is widened to a third of its residual, so that a bad voltmeter
/// cannot drag a tap before the search for bad data has seen it. The taps' covariance C is the inverse of
/// that problem's gain matrix, and a voltage V inherits dV/dt C dV/dt^H.
///
/// Trees of areas are independent, so one estimate serves a tap of each. All ranks make every call.
class TapStates {
 public:
  struct Tap {
    TapRange range;
    double file_ratio = 1;
    double sigma = kNaN;  ///< NaN unless it is a state.
    int column = -1;      ///< Among the states of its tree.
  };

  explicit TapStates(Estimator& estimator);

  /// Before the next snapshot is loaded: puts the taps back as the network's file has them.
  void reset();

  /// After an estimate. `solve` makes it again, from a cold start and with the same pseudo-measurements.
  void fit(const std::function<void()>& solve);

  /// After the statistics of the last estimate.
  void add_variances();

  /// Of one of this rank's areas.
  [[nodiscard]] const std::vector<Tap>& taps(int place) const { return areas_[place].taps; }

 private:
  struct Area {
    std::vector<Tap> taps;
    AreaIndex tree;
    std::vector<Sample> samples;  ///< As they were read.
    std::vector<double> misfits;  ///< By row, in its own unit; 0 without a value.
    std::vector<double> weights;
    std::vector<Complex> voltages;
    Dense misfit_slopes;   ///< Rows by states.
    Dense voltage_slopes;  ///< The real and imaginary part of each own node, by states.
  };

  struct Tree {
    int states = 0;
    Dense step;
    Dense root;  ///< W, with W^T W the covariance of the states.
  };

  void choose_states();
  void set_ratio(int place, const Tap& tap, double ratio);
  [[nodiscard]] double ratio(int place, const Tap& tap) const;
  bool widen_sigmas();
  void find_slopes(const std::function<void()>& solve);
  void record_slopes(int column);
  [[nodiscard]] std::vector<double> normal_equations(int place) const;
  void find_steps();
  bool take_steps();

  Estimator* estimator_;
  std::vector<Area> areas_;
  std::map<AreaIndex, Tree> trees_;  ///< By root; only those with states.
};

}  // namespace mase::inline estimation
