#pragma once

#include <algorithm>
#include <bitset>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "support/index.hpp"
#include "support/numbers.hpp"
#include "support/random.hpp"

namespace mase::inline simulation {

/// The ways in which a utility's readings and records differ from an ideal simulation's.
enum class Flaw : std::uint8_t {
  // Of the demand.
  spikes,
  uneven_legs,
  // Of the meters.
  means,
  sampled_voltage,
  clocks,
  quantisation,
  gains,
  totals,
  no_reactive,
  partial,
  gaps,
  frozen,
  reversed,
  scaled,
  no_sigma,
  // Of the records.
  phases,
  drops,
  transformers,
  lengths,
  taps,
  switch_state,
  // Unbilled power.
  solar,
  bypasses,
  hooks,
};

inline constexpr int kFlawCount = static_cast<int>(Flaw::hooks) + 1;

std::string_view flaw_name(Flaw flaw);

/// Whether it is planted element by element, each with its PlantedFlaw. The others hold throughout.
constexpr bool is_listed(Flaw flaw) {
  return flaw == Flaw::clocks || flaw == Flaw::gains || flaw == Flaw::partial ||
         (flaw >= Flaw::frozen && flaw != Flaw::no_sigma);
}

/// The names of the groups, such as "field", and then those of the flaws.
std::vector<std::string> flaw_words();

/// Which flaws are on, and the random stream of each.
class Flaws {
 public:
  /// Both lists hold flaw_words().
  Flaws(std::span<const std::string> with, std::span<const std::string> without, const Random& random);

  [[nodiscard]] bool any() const { return on_.any(); }
  [[nodiscard]] bool has(Flaw flaw) const { return on_[static_cast<int>(flaw)]; }
  [[nodiscard]] bool spoil_records() const;

  [[nodiscard]] Random stream(Flaw flaw) const { return random_.fork(flaw_name(flaw)); }

  /// This share of the items, but at least one, in rising order. The flaw need not be on: one that keeps
  /// clear of another's picks must not move when the other is switched.
  [[nodiscard]] std::vector<int> pick(Flaw flaw, const std::vector<int>& items, double share) const;

 private:
  std::bitset<kFlawCount> on_;
  Random random_;
};

/// One row of the list of what was planted.
struct PlantedFlaw {
  Flaw kind = Flaw::spikes;
  std::string element;
  std::string true_value;
  std::string recorded_value;
  int first_snapshot = 0;
  double mean_watts = kNaN;  ///< Of unbilled power, over the whole series.
  BusIndex bus{};            ///< Where that power flows.
};

/// The times of a series. Each snapshot ends an interval, which has `steps` evenly spaced load flows, the
/// last at the snapshot's time. Steps are counted through the whole series.
struct Cadence {
  int snapshots = 1;
  double interval_seconds = 0;
  int steps = 1;

  /// For Channel::mean_seconds.
  [[nodiscard]] std::int32_t mean_seconds() const {
    return steps > 1 ? static_cast<std::int32_t>(std::min(interval_seconds, 1e9)) : 0;
  }
  [[nodiscard]] double step_seconds() const { return interval_seconds / steps; }
  [[nodiscard]] double hours_before_snapshot(int step) const {
    return (steps - 1 - step % steps) * step_seconds() / 3600;
  }
};

Cadence cadence_of(const Flaws& flaws, int snapshots, double interval_seconds);

}  // namespace mase::inline simulation
