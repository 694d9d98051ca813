#include <algorithm>
#include <array>
#include <csignal>
#include <cstdio>
#include <cstdlib>

#include "command_line.hpp"
#include "last_resort.hpp"
#include "long_run.hpp"

namespace mase {
namespace {

/// Open MPI spends a fifth of a second looking for networks, which a program that runs alone has no use for.
void skip_networks_if_alone() {
  constexpr std::array kLaunchers{"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "SLURM_PROCID"};
  if (std::ranges::any_of(kLaunchers, [](const char* name) { return std::getenv(name) != nullptr; })) return;
  setenv("OMPI_MCA_pml", "ob1", 0);
  setenv("OMPI_MCA_btl", "self", 0);
}

ExitStatus run(std::span<const std::string> words) {
  Session session{.command_line = quoted_command_line(words)};
  const LastResort last_resort(session.world);
  const auto fail = [&](const char* message, ExitStatus status) {
    if (!last_resort.all_have_failed()) {
      std::fprintf(stderr, "mase: error: %s (on rank %d)\n", message, session.world.rank());
      last_resort.abort(static_cast<int>(status));
    }
    session.tell(std::string("error: ") + message);
    return status;
  };
  try {
    Request request;
    session.world.together([&] { request = parse_command_line(words); });
    session.options = request.options;
    session.tell(request.notes);
    if (request.command) return request.command->run(session);
    session.print(request.text);
    return ExitStatus::success;
  } catch (const SharedFailure& failure) {
    session.tell(std::string("error: ") + failure.what());
    return failure.is_input() ? ExitStatus::wrong_input : ExitStatus::failure;
  } catch (const InputError& error) {
    return fail(error.what(), ExitStatus::wrong_input);
  } catch (const std::bad_alloc&) {
    return fail("out of memory", ExitStatus::failure);
  } catch (const std::exception& error) {
    return fail(error.what(), ExitStatus::failure);
  }
}

}  // namespace
}  // namespace mase

int main(int argc, char** argv) {
  // A closed pipe and a file beyond its limit are then errors of a write, which can be dealt with.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  mase::note_warning_signal();
  mase::skip_networks_if_alone();
  const mase::MpiSession mpi;
  return static_cast<int>(mase::run(std::vector<std::string>(argv + 1, argv + argc)));
}
