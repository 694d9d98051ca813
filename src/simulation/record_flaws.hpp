#pragma once

#include <span>
#include <string>
#include <vector>

#include "simulation/flaws.hpp"
#include "simulation/meter_plan.hpp"

namespace mase::inline simulation {

/// What the records say of a device or an element, where that is not so.
struct WrongRecord {
  enum class Property : std::uint8_t { connection, length, tap, open };

  std::string element;
  Property property = Property::connection;
  int terminal = 0;  ///< From 0.
  double value = 0;  ///< The length or the tap.
  std::string bus{};
  std::vector<int> nodes{};  ///< The number of each conductor's node on `bus`; 0 is the earth.
};

/// The wrong records of a true network. The plan's readings can still be placed in the network that they
/// describe, provided that those of single-leg devices name no phase.
std::vector<WrongRecord> spoil_records(const Flaws& flaws, const Network& network,
                                       const std::vector<int>& consumers, const MeterPlan& plan,
                                       std::vector<PlantedFlaw>& planted);

/// The true network with those records in it. The buses of a drop keep their nodes' numbers, which changes
/// nothing electrically: only its end at the pole moves.
Network as_recorded(Network network, std::span<const WrongRecord> records);

}  // namespace mase::inline simulation
