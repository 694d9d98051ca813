#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include "measurement/readings.hpp"
#include "network/network.hpp"
#include "readings/frame.hpp"
#include "readings/options.hpp"
#include "support/errors.hpp"

namespace mase::inline readings {

/// What a caller may want to know of the reading.
struct ReadingsAccount {
  bool wants_text = false;  ///< It costs one more pass over the rows.

  /// How each column was understood, the first readings, and the energy in all.
  std::string text;

  /// Every file that was read: those in folders, the tables of meters and the layouts too.
  std::vector<std::filesystem::path> files;
};

/// Reads the files and folders of docs/reference/readings.md and docs/reference/exports.md, and then the
/// frames, as one series. Every row is checked here, so a fault is an InputError now and never while
/// snapshots are served. The result refers neither to the network nor to the frames. Channels stand in the
/// order of their first rows.
Readings read_readings(const Network& network, std::span<const std::filesystem::path> paths,
                       const ReadingsOptions& options, Notes& notes,
                       std::span<const ReadingsFrame> frames = {}, ReadingsAccount* account = nullptr);

/// The text of a layout file for these exports, for the user to complete.
std::string draft_layout(const Network& network, std::span<const std::filesystem::path> paths,
                         const ReadingsOptions& options, Notes& notes);

}  // namespace mase::inline readings
