#pragma once

#include <span>

#include "option_table.hpp"

namespace mase::cli {

enum class ExitStatus : std::uint8_t { success, failure, wrong_input, bad_snapshot };

/// Runs a command on all ranks, with the options that its table has taken.
using Action = std::function<ExitStatus(v2::Context)>;

struct Command {
  std::string_view name, summary;
  std::string_view examples;  ///< A command a line.
  Action (*declare)(api::OptionTable&);
  bool needs_ranks = true;  ///< If not, MPI is not started, and only a launcher's first process runs it.
};

/// In the order of the help. Those named "study NAME" come last, and the overview leaves them out.
std::span<const Command> commands();

}  // namespace mase::cli
