#pragma once

#include "network/controls.hpp"
#include "opendss/value.hpp"

namespace mase::opendss {

inline constexpr int kMostSensedPhases = 3;

/// Reads ptphase= or ctphase=.
inline PhaseSelection parse_selection(const Value& value) {
  if (value.text().starts_with("ma")) return {PhaseChoice::highest};
  if (value.text().starts_with("mi")) return {PhaseChoice::lowest};
  if (value.text().starts_with("av")) return {PhaseChoice::average};
  return {PhaseChoice::one, value.integer(1, kMostSensedPhases) - 1};
}

/// OpenDSS falls back on the first phase where the chosen one does not exist.
inline void keep_within(PhaseSelection& selection, int phases) {
  if (selection.phase >= phases) selection.phase = 0;
}

}  // namespace mase::opendss
