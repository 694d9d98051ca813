#pragma once

#include <filesystem>
#include <span>
#include <string>

#include "simulation/record_flaws.hpp"

namespace mase::opendss {

/// A script that runs the true network's `master` file, and then puts the wrong records in.
std::string records_script(const std::filesystem::path& master, std::span<const WrongRecord> records);

}  // namespace mase::opendss
