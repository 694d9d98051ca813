#pragma once

#include "measurement/readings.hpp"
#include "network/network.hpp"
#include "support/errors.hpp"

namespace mase::inline readings {

/// Turns the readings of the generators that a source stands for into readings of that source.
///
/// Those of a lone generator are the source's as they are. Of several, the network feels only the sum, so
/// their powers become one reading of it, with the sum of their variances. While one generator that runs is
/// unread, it may deliver anything, and the others' powers say nothing.
void add_up_source_units(const Network& network, Readings& readings, Notes& notes);

}  // namespace mase::inline readings
