#pragma once

#include <span>
#include <vector>

#include "network/record_edit.hpp"
#include "simulation/flaws.hpp"
#include "simulation/meter_plan.hpp"

namespace mase::inline simulation {

/// The wrong records of a true network. The plan's readings can still be placed in the network that they
/// describe, provided that those of single-leg devices name no phase.
std::vector<RecordEdit> spoil_records(const Flaws& flaws, const Network& network,
                                      const std::vector<int>& consumers, const MeterPlan& plan,
                                      std::vector<PlantedFlaw>& planted);

/// The true network with those records in it. The buses of a drop keep their nodes' numbers, which changes
/// nothing electrically: only its end at the pole moves.
Network as_recorded(Network network, std::span<const RecordEdit> records);

}  // namespace mase::inline simulation
