#pragma once

#include <cstdint>

#include "estimation/messages.hpp"

namespace mase::inline estimation {

struct SolveOptions {
  enum class Start : std::uint8_t {
    cold,     ///< From the nominal state, then load-flow sweeps with the metered powers.
    warm,     ///< One such sweep from the last estimate; cold if there is none, or it did not converge.
    present,  ///< From the state as it is, after small changes to the readings.
  };

  Start start = Start::warm;
  bool start_only = false;  ///< Stop before the first Gauss-Newton step.
  double tolerance_pu = 1e-6;
  int most_iterations = 60;
  bool needs_optimum = false;  ///< A scheme whose own steps do not reach it takes the exact scheme's.
};

/// Decides, at an island's root, what each round does.
///
/// Load-flow sweeps first bring the state near the optimum, from voltages that carry every transformer's
/// phase shift. Where only ammeters can tell unmetered generation, a few steps with loose ammeters find the
/// directions of their currents. If much of the load is unmetered, a few steps with loose pseudo-measurements
/// then scale these to the flows. Gauss-Newton follows. It keeps a factor as long as the steps shrink
/// quickly.
///
/// A step dz with R^T R dz = H^T r predicts that J falls by p = |R dz|^2, and J's slope along it is -2 p. A
/// fraction t of it is accepted if J(t) < J(0) - 0.1 t p (Armijo's rule). If not, t moves to the least of the
/// parabola through J(0), that slope and J(t) (Nocedal and Wright, Numerical Optimization, 2006, ch. 3).
///
/// Sweeps diverge on a grid whose voltages hang on its generators. It starts flat instead, by one linear
/// step, and takes its first few steps with even weights.
///
/// They also diverge in an island on a generator. One linear step gives that its nominal state, from which
/// Gauss-Newton starts.
class Iteration {
 public:
  /// The first round. `rotation` is that of the present state.
  Command begin(const SolveOptions& options, bool has_state, double rotation);

  /// The round after the one that gave these totals, which include the sources. `source_move` is how far the
  /// next step would move their EMFs: these can be so loosely known that a move hardly shows in J.
  Command next(const Totals& totals, double source_move);

 private:
  enum class Stage : std::uint8_t { sweeping, forming, flattening, orienting, allocating, converging };

  Command issue(Command::Down down, Command::Up up);
  Command after_sweep(const Totals& totals);
  Command after_forming_round();
  Command after_flat_round(const Totals& totals);
  Command keep_state(const Totals& totals);
  Command after_gradient(const Totals& totals, double source_move);
  [[nodiscard]] bool accepts_step(const Totals& totals);
  Command cut_step(const Totals& totals);
  [[nodiscard]] bool falls_short(const Totals& totals) const;
  Command extend_step(const Totals& totals);
  Command hold_bands();
  Command refactor(bool keep_factor);
  [[nodiscard]] Stage stage_after_orienting(const Totals& totals) const;
  Command next_stage(const Totals& totals);
  Command take_step(const Totals& totals);
  void record_step(const Totals& totals);
  void record_objective(double objective);
  [[nodiscard]] bool has_converged(const Totals& totals, double source_move) const;
  [[nodiscard]] bool has_outlived_factor(const Totals& totals) const;
  [[nodiscard]] bool should_hold_bands(bool converged) const;
  Command enter_solve(Command::Down down, const Totals& totals);
  Command finish(Status status, const Totals& totals);

  SolveOptions options_;
  Stage stage_ = Stage::sweeping;
  Command last_;
  bool warm_ = false;
  bool is_flat_ = false;  ///< The start was.
  double rotation_ = 0;
  int sweeps_ = 0;
  int iterations_ = 0;
  int stage_start_ = 0;  ///< The iterations before this stage.
  int cuts_ = 0;
  int holds_ = 0;
  int rises_ = 0;          ///< Steps that raised J since it was at its lowest.
  bool stepping_ = false;  ///< A step has been taken and not yet accepted.
  bool steps_by_new_factor_ = false;
  bool keeps_factor_ = true;
  double lowest_ = kInfinity;
  double move_ = 0;       ///< Of the last sweep, or of the last step at its full length.
  double fraction_ = 1;   ///< How much of that step is taken.
  double objective_ = 0;  ///< Before the step.
  double predicted_reduction_ = 0;
};

}  // namespace mase::inline estimation
