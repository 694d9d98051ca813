#pragma once

#include <set>

#include "commands.hpp"
#include "support/errors.hpp"

namespace mase::cli {

/// What the user asked for: a command that has taken its options, or else a text such as the help.
struct Request {
  Action action;
  std::string options;  ///< Those on which the results depend.
  std::string text;
  Notes notes;
  bool needs_ranks = false;
};

/// `words` follow the program's name. Wrong usage is an InputError.
Request parse_command_line(std::span<const std::string> words);

/// Gives the options the values of a file of lines such as `name = value`, but for those in `overridden`.
/// Such files may have values without quotes, bare flags and repeated names, which a TOML reader refuses.
void read_option_file(const std::filesystem::path& path, api::OptionTable& options,
                      const std::set<const api::OptionRow*>& overridden, Notes& notes);

/// As a shell would take it.
std::string quoted_command_line(std::span<const std::string> words);

}  // namespace mase::cli
