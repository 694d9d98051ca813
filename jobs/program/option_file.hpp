#pragma once

#include <filesystem>
#include <set>
#include <string>

#include "options.hpp"
#include "support/errors.hpp"

namespace mase {

/// Gives the options the values of a file of lines such as `name = value`, but for those in `overridden`.
/// CLI11's own reader cuts a quoted value at a '#', drops the repeats of a name, and tells no line.
void read_option_file(const std::filesystem::path& path, Options& options,
                      const std::set<const Option*>& overridden, Notes& notes);

/// Sets a flag, unless `value` is false, no, off, 0 or the like.
void set_flag(Option& flag, const std::string& value);

}  // namespace mase
