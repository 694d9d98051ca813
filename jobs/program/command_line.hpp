#pragma once

#include <memory>
#include <span>
#include <string>

#include "command.hpp"

namespace mase {

/// What the user asked for: a command that has taken its options, or else a text such as the help.
struct Request {
  std::unique_ptr<Subcommand> command;
  std::string options;  ///< Options::essentials().
  std::string text;
  Notes notes;
};

/// `words` follow the program's name. Wrong usage is an InputError.
Request parse_command_line(std::span<const std::string> words);

/// As a shell would take it.
std::string quoted_command_line(std::span<const std::string> words);

}  // namespace mase
