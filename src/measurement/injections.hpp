#pragma once

#include "measurement/readings.hpp"
#include "network/network.hpp"

namespace mase::inline measurement {

/// Where an injection is read on phases that have no source or device in service, the network's file lacks
/// one. So it does where a total that includes such phases is more than the devices on the others could draw.
/// This adds a load of unknown size there, named "injection.BUS". A phase whose injection is zero within its
/// noise in every snapshot stays empty, which is exact; without a stream of snapshots, none does.
void add_unrecorded_loads(Network& network, Readings& readings);

}  // namespace mase::inline measurement
