#include "launcher.hpp"

#include <cstdlib>
#include <optional>

namespace mase::inline coordination {
namespace {

std::optional<int> number_in_environment(const char* name) {
  const char* text = std::getenv(name);
  if (text == nullptr) return std::nullopt;
  return static_cast<int>(std::strtol(text, nullptr, 10));
}

std::optional<int> given_rank() {
  for (const char* name : {"OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK"}) {
    if (const auto rank = number_in_environment(name)) return rank;
  }
  return std::nullopt;
}

}  // namespace

int launched_rank() {
  return given_rank().value_or(0);
}

bool runs_alone() {
  if (given_rank()) return false;
  // Some MPIs find their ranks from Slurm's own variables. But what is typed in the shell of `srun --pty`
  // runs in its first task only.
  const bool is_typed =
      std::getenv("SLURM_PTY_PORT") != nullptr && number_in_environment("SLURM_PROCID").value_or(0) == 0;
  return is_typed || number_in_environment("SLURM_STEP_NUM_TASKS").value_or(1) == 1;
}

}  // namespace mase::inline coordination
