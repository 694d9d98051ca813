#pragma once

#include <vector>

#include "diagnosis/causes/zone_flow.hpp"

// The faults of meters that are found before any search. The runs that are returned are blanked.

namespace mase::inline causes {

/// All of a device's readings repeat for longer than chance allows.
std::vector<LostRun> blank_frozen_meters(const AreaModel& model, std::vector<Trace>& traces);

/// A device reads far beyond its rating, and the network could not supply that, as when watts are labelled
/// kW.
std::vector<LostRun> blank_absurd_meters(const Zone& zone, const BusTree& tree, std::vector<Trace>& traces);

/// A voltmeter that is off by a third is none. This gives each such one noise of that size, before it can
/// move the supply's level or the noise of its like. Returns whether there was a new one.
bool mute_absurd_voltmeters(const ZonePass& pass, const ZoneFlow& flow, Explanation& amounts);

}  // namespace mase::inline causes
