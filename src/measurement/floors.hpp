#pragma once

#include "measurement/channel.hpp"
#include "network/network.hpp"

namespace mase::inline measurement {

/// The size of a magnitude or a power below which its meter's error no longer shrinks with the reading.
double accuracy_floor(const Network& network, const Channel& channel);

/// The most that a leg of this size may be believed to draw: a few times that, or what any consumer could.
double credible_va(const Device& device, double size_va);

}  // namespace mase::inline measurement
