#pragma once

#include "diagnosis/bad_data/suspect_set.hpp"

// Values so wrong that least squares, in following them, leaves the region where its statistics mean
// anything. A harmless stand-in with a wide sigma takes each one's place at first, since leaving it out
// untested could make the network unobservable.
//
// A reading stays absurd only if no network could give it, if no estimate can follow it, or if other readings
// contradict it. A rating or a pseudo-measurement raises the suspicion and no more.

namespace mase::inline bad_data {

/// Whether the reading is a power that its device could not draw.
bool is_impossible_power(const Network& network, const Channel& channel, double value);

/// Before the estimate: finds the readings that no state of the network could give.
void screen(SuspectSet& book);

/// After it: a dead bus may well read 0 V.
void release_cut_off(SuspectSet& book);

/// Whether the estimate has failed, or is dragged so far that its residuals cannot be trusted.
bool needs_rescue(const SuspectSet& book);

/// Finds the absurd readings by a robust estimate, and estimates again with their stand-ins.
void rescue(SuspectSet& book);

/// After the statistics: lets a reading back in unless the others put it beyond `threshold`, or else excludes
/// it if they can do without its stand-in. Then it estimates again.
void withdraw_stand_ins(SuspectSet& book, double threshold);

/// After the search: marks the findings that the screen let through, although no estimate should follow them.
void mark_absurd(SuspectSet& book, double threshold);

/// The readings on something open or dead that are beyond `threshold` sigmas from what they must be.
std::vector<BadRow> find_cut_off(const SuspectSet& book, double threshold);

}  // namespace mase::inline bad_data
