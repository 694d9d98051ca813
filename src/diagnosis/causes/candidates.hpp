#pragma once

#include <vector>

#include "diagnosis/causes/zone_flow.hpp"

// Every cause that a zone could have, with its signature.

namespace mase::inline causes {

/// Those that are powers. They come first, since the load flow draws them.
std::vector<Unknown> power_causes(const ZonePass& pass);

/// Gives those their terms, and adds the meters' causes and the supply's.
void add_meter_causes(const ZonePass& pass, ZoneFlow& flow, std::vector<Unknown>& unknowns);

/// Lengths, impedances, taps and capacitors' states.
void add_record_causes(const ZonePass& pass, ZoneFlow& flow, std::vector<Unknown>& unknowns);

/// The phases of devices, drops, laterals and transformers.
void add_phase_causes(const ZonePass& pass, ZoneFlow& flow, std::vector<Unknown>& unknowns);

/// Moves of load through an open tie. Each signature takes load flows of its own, from this memory.
void add_transfers(const ZonePass& pass, const ZoneFlow& flow, const FlowMemory& memory,
                   std::vector<Unknown>& unknowns);

/// Lines in series that carry one current, so that no reading tells their lengths apart. Lines that carry
/// none are left out.
std::vector<std::vector<ElementIndex>> find_sections(const ZonePass& pass);

/// What any demand has in common with any other: a constant, and the day's first harmonics if the series
/// shows them.
std::vector<TimeSeries> daily_waves(const TimeSeries& hours);

/// Makes a bypass begin at this snapshot, which takes more evidence than one that lasts.
void begin_at(Unknown& bypass, int onset);

}  // namespace mase::inline causes
