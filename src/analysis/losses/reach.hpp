#pragma once

#include "analysis/losses/signals.hpp"

namespace mase::losses {

/// Gives the verdict the smallest steady theft that the search would see at each consumer, and adds to its
/// hidden watts what could go unseen.
void find_reaches(const Case& given, const Signals& signals, Verdict& verdict);

}  // namespace mase::losses
