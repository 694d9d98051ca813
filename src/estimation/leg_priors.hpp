#pragma once

#include "network/network.hpp"

// How far a leg's power may be from what its model gives, before any reading.

namespace mase::inline estimation {

/// The leg's rating, or else the size of its nominal power; 0 if the file gives neither.
double leg_size(const Network& network, const Device& device, LegIndex leg);

bool generates(const Network& network, const Device& device, LegIndex leg);

// Each is the sigma of the active (part 0) or reactive (1) power of a leg that is expected to draw `power`.

/// An accuracy of 30 %, taken as three sigmas.
double flat_sigma(Complex power, int part, Complex nominal);

/// That of a consumer's demand about its mean.
double demand_sigma(const Network& network, Complex power, int part, Complex nominal);

/// Generation may be anywhere between nothing and its rating, and storage between its rating either way.
double generation_sigma(const Network& network, const Device& device, LegIndex leg, Complex power, int part);

/// Of a leg whose size is unknown: what a large connection at its bus's voltage could draw.
double free_sigma(const Network& network, const Device& device);

}  // namespace mase::inline estimation
