#pragma once

#include <filesystem>

#include "measurement/readings.hpp"
#include "network/network.hpp"
#include "support/errors.hpp"

namespace mase::inline inputs {

struct PowerGridModelOptions {
  bool balanced = false;  ///< The positive sequence alone, as in power-grid-model's symmetric calculation.
  double hertz = 50;      ///< The format does not state it.

  /// A file of updates, each of whose scenarios becomes a snapshot; it must stay in place while the readings
  /// are in use. Empty: the input's sensors are the one snapshot.
  std::filesystem::path updates{};
};

struct PowerGridModelCase {
  Network network;
  Readings readings;
};

/// Reads an input dataset in power-grid-model's JSON; docs/reference/formats.md gives the conversions.
PowerGridModelCase read_power_grid_model(const std::filesystem::path& path, Notes& notes,
                                         const PowerGridModelOptions& options = {});

}  // namespace mase::inline inputs
