#include "estimation/iteration.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace mase::inline estimation {
namespace {

using Bands = Command::Bands;
using Down = Command::Down;
using Up = Command::Up;

/// A sweep leaves an error of about a tenth of its move, and a factor from there serves to the end.
constexpr double kSweptPerUnit = 0.05;
constexpr double kWildPerUnit = 0.7;
constexpr int kMostSweeps = 6;

/// Orienting and allocating end with a step this short, or after so many.
constexpr double kNearPerUnit = 2e-3;
constexpr int kMostStageSteps = 8;

constexpr double kFirstAmmeterShare = 0.3;
constexpr double kLastAmmeterShare = 0.04;
constexpr int kMostCuts = 12;

/// A step that leaves more than this share of the predicted reduction calls for a new factor.
constexpr double kSlowFall = 0.03;

/// Of the tolerance: the error that may remain.
constexpr double kRestShare = 0.05;

constexpr double kShortPerUnit = 0.05;
constexpr int kMostRises = 2;

/// So many iterations are seldom needed, unless a load is going to and fro across a jump of its model.
constexpr int kPatience = 12;
constexpr int kMostHolds = 3;

/// A predicted reduction that leaves every estimate within about a hundredth of its sigma.
double negligible(const Totals& totals) {
  return 1e-4 + 1e-8 * totals.objective;
}

}  // namespace

Command Iteration::issue(Down down, Up up) {
  last_.down = down;
  last_.up = up;
  last_.weighting = stage_ == Stage::allocating ? Weighting::allocation : Weighting::normal;
  if (stage_ == Stage::orienting) last_.weighting = Weighting::orienting;
  if (stage_ == Stage::flattening && up == Up::factor) last_.weighting = Weighting::flat;
  if (stage_ == Stage::forming && up == Up::factor) last_.weighting = Weighting::forming;
  if (stage_ == Stage::allocating && is_flat_) last_.weighting = Weighting::even;
  const Command command = last_;
  last_.turn = 1;
  last_.adopts = false;
  last_.bands = Bands::as_they_are;
  return command;
}

Command Iteration::begin(const SolveOptions& options, bool has_state, double rotation) {
  *this = {};
  options_ = options;
  last_.bands = Bands::release;
  if (has_state && options.start == SolveOptions::Start::present) {
    stage_ = Stage::converging;
    return issue(Down::keep, Up::gradient);
  }
  warm_ = has_state && options.start == SolveOptions::Start::warm;
  rotation_ = warm_ ? rotation : 0;
  return issue(warm_ ? Down::keep : Down::nominal, Up::currents);
}

Iteration::Stage Iteration::stage_after_orienting(const Totals& totals) const {
  const bool rough = totals.machines > 0 ? !warm_ : totals.mostly_pseudo > 0;
  return rough && totals.flows > 0 ? Stage::allocating : Stage::converging;
}

Command Iteration::enter_solve(Down down, const Totals& totals) {
  last_.is_curved = totals.ammeters > 0 && totals.generating + totals.sizeless > 0 && !is_flat_;
  last_.ammeter_share = last_.is_curved ? kFirstAmmeterShare : 0;
  const bool finds_sizes = totals.sizeless > 0 && totals.flows > 0 && !is_flat_;
  stage_ = last_.is_curved || finds_sizes ? Stage::orienting : stage_after_orienting(totals);

  // Loads of a token size must be free to grow to what the flows leave for them.
  const double unmetered = std::max(totals.pseudo_va, totals.flow_va - (totals.load_va - totals.pseudo_va));
  last_.island_pseudo_va = totals.pseudo_va > 0 ? unmetered * (unmetered / totals.pseudo_va) : 0;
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

Command Iteration::after_forming_round() {
  stage_ = Stage::forming;
  if (last_.up == Up::currents) return issue(Down::keep, Up::factor);
  last_.has_formed = last_.keep_currents = true;
  return issue(Down::step, Up::currents);
}

Command Iteration::after_flat_round(const Totals& totals) {
  const bool begins = stage_ != Stage::flattening && !warm_;
  stage_ = Stage::flattening;
  is_flat_ = true;
  if (begins) {
    last_.keep_currents = false;
    return issue(Down::keep, Up::factor);
  }
  return keep_state(totals);
}

// The state is only turned, to meet the angles that are read.
Command Iteration::keep_state(const Totals& totals) {
  if (!last_.keep_currents) {
    last_.keep_currents = true;
    return issue(warm_ ? Down::keep : Down::step, Up::currents);
  }
  last_.turn = std::polar(1.0, totals.angles > 0 ? std::arg(totals.angle_mismatch) : -rotation_);
  return enter_solve(Down::evaluate, totals);
}

Command Iteration::finish(Status status, const Totals& totals) {
  if (status == Status::converged && totals.singular > 0) status = Status::unobservable;
  last_.outcome = {status, iterations_, totals.objective, totals.rows - totals.unknowns};
  return issue(Down::keep, Up::stop);
}

// A tight reading, such as no reactive power at a load of unity power factor, bends the valley of J. A good
// step then leaves its floor, and the next one returns: so a short step may rise, if it leads on to a lower
// point (the watchdog technique: Chamberlain, Powell, Lemarechal and Pedersen, 1982).
bool Iteration::accepts_step(const Totals& totals) {
  const double noise = 1e-6 + 1e-9 * objective_;
  const double goal = objective_ - 0.1 * fraction_ * predicted_reduction_ + noise;
  if (move_ <= options_.tolerance_pu || totals.objective < goal) return true;
  if (move_ > kShortPerUnit || rises_ == kMostRises || totals.objective - totals.predicted_reduction > goal)
    return false;
  ++rises_;
  return true;
}

// With every load's law fixed, J is smooth. A load that ends on the other side of a limit changes its law at
// the next hold; one that fits on neither side keeps the last.
Command Iteration::hold_bands() {
  ++holds_;
  stepping_ = false;
  lowest_ = kInfinity;
  last_.bands = Bands::hold;
  return issue(Down::keep, Up::factor);
}

// To the least of the parabola with the predicted slope through both values of J.
Command Iteration::cut_step(const Totals& totals) {
  if (++cuts_ > kMostCuts) return holds_ == 0 ? hold_bands() : finish(Status::not_converged, totals);
  const double slope = fraction_ * predicted_reduction_;
  last_.fraction = std::clamp(slope / (2 * slope - objective_ + totals.objective), 0.1, 0.6);
  fraction_ *= last_.fraction;
  last_.is_curved = totals.ammeters > 0;
  return issue(Down::shrink, Up::factor);
}

// Where loose priors meet curved readings, J is flatter than Gauss-Newton takes it to be, and each step goes
// only part of the way. J then falls by nearly twice the prediction.
bool Iteration::falls_short(const Totals& totals) const {
  const bool shows = predicted_reduction_ > 1e-11 * objective_;
  return iterations_ >= kPatience && fraction_ == 1 && shows &&
         objective_ - totals.objective > 1.4 * predicted_reduction_;
}

// To the least of the same parabola.
Command Iteration::extend_step(const Totals& totals) {
  constexpr double kMostFraction = 6;
  const double bend = 2 - (objective_ - totals.objective) / predicted_reduction_;
  last_.fraction = fraction_ = 1 / std::max(bend, 1 / kMostFraction);
  move_ *= fraction_;
  return issue(Down::shrink, Up::factor);
}

// The next step would be to the last as the square roots of their predicted reductions. If those no longer
// fall from one new factor to the next, after the first steps and the rises that a bent valley may take, they
// are rounding. Currents can still be off when voltages are not, so the prediction itself must be small too.
bool Iteration::has_converged(const Totals& totals, double source_move) const {
  const double next = totals.predicted_reduction;
  const double rest = kRestShare * options_.tolerance_pu;
  const bool small_rest =
      squared(move_) * next <= squared(rest) * predicted_reduction_ && source_move <= rest;
  const bool stalled = next > 0.5 * predicted_reduction_;
  const bool is_rounding = stalled && steps_by_new_factor_ && iterations_ - stage_start_ >= kMostRises + 2;
  const bool settled = next < negligible(totals) || (is_rounding && next < 1e4 * negligible(totals));
  return move_ <= options_.tolerance_pu && settled && (small_rest || (stalled && last_.up == Up::factor));
}

bool Iteration::has_outlived_factor(const Totals& totals) const {
  return last_.up != Up::factor &&
         (totals.predicted_reduction > kSlowFall * predicted_reduction_ || totals.objective > objective_);
}

bool Iteration::should_hold_bands(bool converged) const {
  if (iterations_ + kMostHolds >= options_.most_iterations) return false;
  if (converged) return holds_ > 0 && holds_ < kMostHolds;
  return holds_ == 0 && stage_ == Stage::converging && iterations_ >= kPatience && move_ < kShortPerUnit;
}

Command Iteration::refactor(bool keep_factor) {
  keeps_factor_ = keep_factor;
  return issue(Down::keep, Up::factor);
}

// Ammeters tighten in two stages: a step can follow the circle that one allows only while that is wide.
Command Iteration::next_stage(const Totals& totals) {
  last_.adopts = move_ < kShortPerUnit && (stage_ == Stage::orienting || cuts_ == 0);
  last_.ammeter_share = last_.ammeter_share == kFirstAmmeterShare ? kLastAmmeterShare : 0;
  if (last_.ammeter_share == 0)
    stage_ = stage_ == Stage::orienting ? stage_after_orienting(totals) : Stage::converging;
  stage_start_ = iterations_;
  lowest_ = kInfinity;
  return refactor(/*keep_factor=*/true);
}

// At the optimum J is about the number of rows, so a prediction of many times that is far from it.
Command Iteration::take_step(const Totals& totals) {
  objective_ = totals.objective;
  predicted_reduction_ = totals.predicted_reduction;
  stepping_ = true;
  steps_by_new_factor_ = last_.up == Up::factor;
  const bool far = predicted_reduction_ > 30 * static_cast<double>(totals.rows);
  const bool renew =
      far || ((!keeps_factor_ || last_.is_curved) && predicted_reduction_ > negligible(totals));
  return issue(Down::step, renew ? Up::factor : Up::gradient);
}

void Iteration::record_step(const Totals& totals) {
  move_ = std::sqrt(totals.squared_move);
  fraction_ = 1;
  cuts_ = 0;
}

void Iteration::record_objective(double objective) {
  if (objective >= 0.999 * lowest_) return;
  lowest_ = objective;
  rises_ = 0;
}

// The body of the Gauss-Newton loop: judge the step that was taken, stop if it is time, and take the next.
Command Iteration::after_gradient(const Totals& totals, double source_move) {
  if (!std::isfinite(totals.objective + totals.predicted_reduction))
    return finish(Status::not_converged, totals);
  if (last_.down == Down::step) record_step(totals);

  const bool stepped = stepping_;
  const bool converged = stepped && has_converged(totals, source_move);
  if (stepped) {
    if (!converged && falls_short(totals)) return extend_step(totals);
    if (!converged && has_outlived_factor(totals)) return refactor(/*keep_factor=*/false);
    if (!accepts_step(totals)) return cut_step(totals);
    ++iterations_;
    stepping_ = false;
  }
  record_objective(totals.objective);

  const bool is_near = move_ < kNearPerUnit || iterations_ - stage_start_ >= kMostStageSteps;
  if (stage_ < Stage::converging && stepped && is_near) return next_stage(totals);
  if (stage_ == Stage::converging && options_.start_only) return finish(Status::converged, totals);
  if (stepped && should_hold_bands(converged)) return hold_bands();
  if (converged) return finish(Status::converged, totals);
  if (iterations_ >= options_.most_iterations) return finish(Status::not_converged, totals);
  return take_step(totals);
}

Command Iteration::next(const Totals& totals, double source_move) {
  if (stage_ > Stage::flattening) return after_gradient(totals, source_move);
  const bool has_formed = std::exchange(last_.has_formed, false);
  if (totals.carriers > 0 && !warm_ && !has_formed && stage_ <= Stage::forming) return after_forming_round();
  if (totals.machines > 0) return after_flat_round(totals);
  return totals.carriers > 0 ? keep_state(totals) : after_sweep(totals);
}

}  // namespace mase::inline estimation
