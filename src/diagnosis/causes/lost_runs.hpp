#pragma once

#include <vector>

#include "diagnosis/causes/bus_tree.hpp"
#include "diagnosis/causes/zone.hpp"

// The faults of meters that are found before any search. Each function blanks the runs that it returns.

namespace mase::inline causes {

/// All of a device's readings repeat for longer than chance allows.
std::vector<LostRun> blank_frozen_meters(const AreaModel& model, std::vector<Trace>& traces);

/// A device reads far beyond its rating, and the network could not supply that, as when watts are labelled
/// kW.
std::vector<LostRun> blank_absurd_meters(const Zone& zone, const BusTree& tree, std::vector<Trace>& traces);

}  // namespace mase::inline causes
