#pragma once

#include <vector>

#include "diagnosis/causes/series_store.hpp"
#include "network/network.hpp"

namespace mase::inline causes {

struct SwitchChange {
  ElementIndex element;
  bool is_closed = false;
  double score = kNaN;
  std::vector<ElementIndex> rivals{};
};

/// Finds the switches that are not as recorded, and sets them in the network. It needs no load flow, which a
/// wrong topology could defeat: parts without supply show in their meters, and load that was moved to another
/// feeder in the sums of the consumers' powers. A switch whose state is read is taken at its word.
std::vector<SwitchChange> mend_switches(Network& network, const Table<ChannelIndex, Channel>& channels,
                                        const SeriesStore& store, const TimeSeries& hours);

}  // namespace mase::inline causes
