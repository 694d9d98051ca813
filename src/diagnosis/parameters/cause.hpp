#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <vector>

#include "estimation/area_model.hpp"

namespace mase::inline parameters {

/// What may be wrong, and what its amount is. An amount of 0 leaves the input as it is.
enum class CauseKind : std::uint8_t {
  impedance,     ///< Of a branch. Three amounts: the shares by which x, r and the charging b are to grow.
  length,        ///< Of a line: the share by which it is to grow.
  tap,           ///< Of the terminal `choice`: what is to be added, pu.
  state,         ///< At 1, a capacitor is in service (`choice` 1) or out (0), whatever the records say.
  phase,         ///< At 1, a single-phase device is `choice` phases further on: a to b for 1, a to c for 2.
  meter_scale,   ///< The share by which a channel always reads too much.
  meter_offset,  ///< What a channel always reads too much, in its unit.
  gross_error,   ///< The same, in the snapshot `choice` alone.
};

inline constexpr int kCauseKinds = 8;

constexpr bool is_in_network(CauseKind kind) {
  return kind <= CauseKind::phase;
}
constexpr bool is_all_or_nothing(CauseKind kind) {
  return kind == CauseKind::state || kind == CauseKind::phase;
}
constexpr int unknowns_of(CauseKind kind) {
  return kind == CauseKind::impedance ? 3 : 1;
}

struct PossibleCause {
  AreaIndex area;
  CauseKind kind = CauseKind::impedance;
  std::int32_t target = 0;  ///< The element, device or channel, within the area.
  std::int32_t choice = 0;

  auto operator<=>(const PossibleCause&) const = default;
};

using Amounts = std::array<double, 3>;

/// What is to be changed in the network and the readings. Every rank has all of it.
struct Corrections {
  std::map<PossibleCause, Amounts> amounts;
  std::set<PossibleCause> left_out;  ///< Gross errors whose readings are not used at all.
};

/// Every cause but the gross errors, in rising order. One snapshot cannot show that a meter's error lasts.
std::vector<PossibleCause> lasting_causes(const AreaModel& model, AreaIndex area, int snapshots);

/// The channel that sets this tap, or none.
ChannelIndex tap_channel(const AreaModel& model, ElementIndex element, int terminal);

/// For a lasting error of a meter's P or Q: the scale error of the other one, if it is read.
std::optional<PossibleCause> paired_with(const AreaModel& model, const PossibleCause& cause);

/// The leg with its phases turned `steps` further on; none (`from` is the earth) if its bus lacks them.
Leg turned_leg(const Network& network, const Leg& leg, int steps);

// A scale error g makes a meter read f = 1 + g times the truth, and its correction divides readings and
// sigmas by f. That is far from linear for the errors that occur: a half, -1, ten. The linear model's unknown
// is instead the share of the estimate that is taken off the corrected readings. These convert between the
// two, given the meter's leverage K with its present correction.

/// f, but never quite zero: a dead meter's readings end with hardly any weight.
double meter_factor(double scale_error);

/// The share that raises J as much as undoing this scale error's correction would.
double share_of_scale_error(double scale_error, double leverage);

/// The scale error that takes a further share off.
double scale_error_after(double scale_error, double share, double leverage);

}  // namespace mase::inline parameters
