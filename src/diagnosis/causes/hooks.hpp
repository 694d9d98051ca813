#pragma once

#include <array>
#include <vector>

#include "diagnosis/causes/noise.hpp"

// A hook draws a power that follows no meter: a mean, which is a cause, and swings about it, which are a
// source of noise. The voltmeters' gains hide most of what the mean does, so it is the swings that tell its
// place.

namespace mase::inline causes {

/// A household's power factor of 0.96, for what no meter reads.
inline constexpr Complex kHookPower{1, 0.3};

/// The hook's ports, which draw this power together.
Pattern hook_pattern(const Network& network, const Cause& hook, Complex power = kHookPower);

/// Another kind of cause at the same place.
inline Cause of_hook(Fault fault, const Cause& hook) {
  return {fault, hook.target, hook.choice};
}

/// The hooks that the explanation has, as they draw in each snapshot.
class PresentHooks {
 public:
  /// The arguments must outlive it.
  PresentHooks(const ZonePass& pass, ZoneFlow& flow, const Weights& weights,
               std::span<const NoiseSource> sources, double dispersion)
      : pass_(pass), flow_(flow), weights_(weights), sources_(sources), dispersion_(dispersion) {}

  /// Adds each one's moves to the other hooks of its part among the unknowns, and credits it with what its
  /// swings explain better at its own place than spread over the part.
  void add_moves(std::vector<Unknown>& unknowns) const;

  [[nodiscard]] TimeSeries watts(const Cause& hook) const;

 private:
  /// The active or the reactive part of a hook's power.
  struct Course {
    Complex power;  ///< Of 1 of it.
    Direction direction;
    TimeSeries swings;
    std::vector<double> bias;  ///< By check.
    double mean = 0;
  };

  [[nodiscard]] Course course_of(const Cause& hook, bool is_reactive) const;
  [[nodiscard]] Direction change(const Course& course, const Pattern& to) const;
  [[nodiscard]] double bias_along(const Course& course, const Direction& change) const;
  [[nodiscard]] double fall_if_spread(const Course& course, const Part& part) const;

  const ZonePass& pass_;
  ZoneFlow& flow_;
  const Weights& weights_;
  std::span<const NoiseSource> sources_;
  double dispersion_;
};

/// Carries out a move, with all that was learnt of the hook.
void move_hook(const Unknown& move, Explanation& amounts);

}  // namespace mase::inline causes
