#include "estimation/iteration.hpp"

#include <algorithm>
#include <cmath>

namespace mase {
namespace {

using Down = Command::Down;
using Up = Command::Up;

/// A sweep leaves an error of about a tenth of its move, and a factor from there serves to the end.
constexpr double kSweptPerUnit = 0.05;
constexpr double kWildPerUnit = 0.7;
constexpr int kMostSweeps = 6;

constexpr double kAllocatedPerUnit = 2e-3;
constexpr int kMostAllocationSteps = 8;
constexpr int kMostCuts = 12;

/// A promise that falls by less than this in a step calls for a new factor.
constexpr double kSlowFall = 0.01;

}  // namespace

Command Iteration::issue(Down down, Up up) {
  last_.down = down;
  last_.up = up;
  last_.weighting = stage_ == Stage::allocating ? Weighting::allocation : Weighting::normal;
  const Command command = last_;
  last_.turn = 1;
  return command;
}

Command Iteration::begin(const SolveOptions& options, bool has_state, double rotation) {
  *this = {};
  options_ = options;
  if (has_state && options.start == SolveOptions::Start::present) {
    stage_ = Stage::converging;
    return issue(Down::keep, Up::gradient);
  }
  warm_ = has_state && options.start == SolveOptions::Start::warm;
  rotation_ = warm_ ? rotation : 0;
  return issue(warm_ ? Down::keep : Down::nominal, Up::currents);
}

Command Iteration::enter_solve(Down down, const Totals& totals) {
  stage_ = totals.mostly_pseudo > 0 && totals.flows > 0 ? Stage::allocating : Stage::converging;
  last_.island_pseudo_va = totals.pseudo_va;
  if (stage_ == Stage::converging && options_.start_only) return issue(down, Up::stop);
  return issue(down, Up::factor);
}

Command Iteration::after_sweep(const Totals& totals) {
  const double move = std::sqrt(totals.squared_move);
  const bool measured = last_.down == Down::evaluate;
  const bool wild = measured && !(move < (sweeps_ > 1 ? std::min(move_, kWildPerUnit) : kWildPerUnit));
  move_ = move;

  // Absolute angles have any reference, so the whole state turns to meet them; without them it turns back.
  const double turn =
      (totals.angles > 0 ? std::arg(totals.angle_mismatch) : -rotation_) + (wild ? rotation_ : 0);
  rotation_ += turn;
  last_.turn = std::polar(1.0, turn);
  if (wild) return enter_solve(Down::nominal, totals);
  if (warm_ || (measured && move < kSweptPerUnit) || sweeps_ == kMostSweeps)
    return enter_solve(Down::evaluate, totals);
  ++sweeps_;
  return issue(Down::evaluate, Up::currents);
}

Command Iteration::finish(Status status, const Totals& totals) {
  if (status == Status::converged && totals.singular > 0) status = Status::unobservable;
  last_.outcome = {status, iterations_, totals.objective, totals.rows - totals.unknowns};
  return issue(Down::keep, Up::stop);
}

Command Iteration::after_gradient(const Totals& totals) {
  const bool stepped = last_.down == Down::step || last_.down == Down::shrink;
  const bool finite = std::isfinite(totals.objective + totals.promise);
  if (last_.down == Down::step) {
    move_ = std::sqrt(totals.squared_move);
    fraction_ = 1;
    cuts_ = 0;
  }
  const double noise = 1e-6 + 1e-9 * objective_;
  const double fall = objective_ - totals.objective;
  if (stepped && finite && move_ > options_.tolerance_pu && fall < 0.1 * fraction_ * promise_ - noise) {
    if (++cuts_ > kMostCuts) return finish(Status::not_converged, totals);

    // The least of the parabola with the promised slope through both values of J.
    const double slope = fraction_ * promise_;
    last_.fraction = std::clamp(slope / (2 * slope - fall), 0.1, 0.6);
    fraction_ *= last_.fraction;
    return issue(Down::shrink, Up::factor);
  }
  if (!finite) return finish(Status::not_converged, totals);
  iterations_ += stepped ? 1 : 0;

  // Currents can still be off when voltages are not, so the promise must be small too, or down to rounding.
  const double negligible = 1e-4 + 1e-8 * totals.objective;
  const bool settled =
      totals.promise < negligible || (totals.promise > 0.5 * promise_ && totals.promise < 1e4 * negligible);
  if (stage_ == Stage::allocating && stepped &&
      (move_ < kAllocatedPerUnit || iterations_ >= kMostAllocationSteps)) {
    stage_ = Stage::converging;
    return issue(Down::keep, options_.start_only ? Up::gradient : Up::factor);
  }
  if (stage_ == Stage::converging && options_.start_only) return finish(Status::converged, totals);
  if (stepped && move_ <= options_.tolerance_pu && settled) return finish(Status::converged, totals);
  if (iterations_ >= options_.most_iterations) return finish(Status::not_converged, totals);

  const bool far = totals.promise > 30 * static_cast<double>(totals.rows);
  const bool slow = stepped && totals.promise > kSlowFall * promise_ && last_.up != Up::factor &&
                    move_ > options_.tolerance_pu;
  const bool struggling = stepped && totals.promise > 0.1 * promise_ && !settled;
  objective_ = totals.objective;
  promise_ = totals.promise;
  return issue(Down::step, far || slow || struggling ? Up::factor : Up::gradient);
}

Command Iteration::next(const Totals& totals) {
  return stage_ == Stage::sweeping ? after_sweep(totals) : after_gradient(totals);
}

}  // namespace mase
