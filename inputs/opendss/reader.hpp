#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "network/network.hpp"
#include "support/errors.hpp"

namespace mase::opendss {
struct Nameplates;
}

namespace mase::inline inputs {

struct OpenDssOptions {
  std::string encoding;  ///< An iconv name; empty detects it for each file.

  /// If set, receives every file that was read, once each, in the order of first use.
  std::vector<std::filesystem::path>* files_read = nullptr;

  /// If set, the script may name only files inside this folder: for models from an untrusted source.
  std::filesystem::path confine_to{};

  /// If set, receives the data that a patch must restate, and a Network does not keep.
  opendss::Nameplates* nameplates = nullptr;
};

/// Runs an OpenDSS script and returns the circuit as its last command leaves it. Nothing is solved,
/// written or executed. Wrong or unsupported input is an InputError, and `notes` then hold
/// those gathered before it.
Network read_opendss(const std::filesystem::path& path, Notes& notes, const OpenDssOptions& options = {});

}  // namespace mase::inline inputs
