#pragma once

#include <span>
#include <vector>

#include "diagnosis/causes/bus_tree.hpp"
#include "diagnosis/causes/zone.hpp"

namespace mase::inline causes {

/// A consumer that is fed by another transformer than the records say.
struct Stray {
  DeviceIndex device;
  BusIndex bus;  ///< Where its voltage fits best.
  double score = 0;
  std::vector<BusIndex> rivals{};  ///< The heads of other parts that fit almost as well.
};

/// A voltmeter with this much more noise than its like is searched for elsewhere.
inline constexpr double kStrayExcess = 1.2;

/// The consumers whose voltages swing like those of another secondary. `network` has each consumer where the
/// traces were fitted, and `mended` is the same with its phases mended. `recorded` gives where each belongs
/// by the records, so that one may also be sent back. The traces' channels are the whole network's.
std::vector<Stray> find_strays(const Network& network, const Network& mended, const Network& recorded,
                               const BusTree& tree, const Table<ChannelIndex, Channel>& channels,
                               std::span<const VoltageTrace* const> traces);

}  // namespace mase::inline causes
