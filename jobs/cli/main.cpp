#include <csignal>
#include <cstdio>

#include "command_line.hpp"
#include "communicator.hpp"
#include "crash_guard.hpp"
#include "launcher.hpp"
#include "run.hpp"
#include "terminal.hpp"

namespace mase::cli {
namespace {

/// The command line, or why it is wrong. It is read before MPI starts, since it says whether MPI is needed.
struct Invocation {
  explicit Invocation(api::Texts given) : words(std::move(given)) {
    try {
      request = parse_command_line(words);
    } catch (...) {
      failure = std::current_exception();
    }
  }

  /// Ranks must agree on a failure: one may lack a file of options that the others have.
  [[nodiscard]] bool needs_ranks() const { return failure ? !runs_alone() : request.needs_ranks; }

  void require_valid() const {
    if (failure) std::rethrow_exception(failure);
  }

  [[nodiscard]] ExitStatus perform() const {
    for (const std::string& note : request.notes) tell("note: " + note);
    if (request.action)
      return request.action({.on_message = tell,
                             .with_tables = false,
                             .command_line = quoted_command_line(words),
                             .options_text = request.options});
    print(request.text);
    return ExitStatus::success;
  }

  api::Texts words;
  Request request;
  std::exception_ptr failure;
};

/// `last_resort` is null where MPI does not run.
ExitStatus run(const Invocation& invocation, const PrivateCommunicator* last_resort) {
  guard_against_crashes();
  const auto fail = [&](const char* message, ExitStatus status, bool is_shared) {
    if (!is_shared && last_resort != nullptr && !last_resort->all_have_failed()) {
      std::fprintf(stderr, "mase: error: %s (on rank %d)\n", message, (*last_resort)->rank());
      last_resort->abort(static_cast<int>(status));
    }
    tell(std::string("error: ") + message);
    return status;
  };
  try {
    return api::with_public_errors([&] {
      if (last_resort != nullptr) Communicator::world().together([&] { invocation.require_valid(); });
      invocation.require_valid();
      return invocation.perform();
    });
  } catch (const v2::Stopped& stopped) {
    tell(stopped.what());
    return ExitStatus::failure;
  } catch (const api::UnsharedInputError& error) {
    return fail(error.what(), ExitStatus::wrong_input, false);
  } catch (const v2::InputError& error) {
    return fail(error.what(), ExitStatus::wrong_input, true);
  } catch (const v2::Error& error) {
    return fail(error.what(), ExitStatus::failure, true);
  } catch (const std::bad_alloc&) {
    return fail("out of memory", ExitStatus::failure, false);
  } catch (const std::exception& error) {
    return fail(error.what(), ExitStatus::failure, false);
  }
}

int run_without_mpi(const Invocation& invocation) {
  const ExitStatus status = launched_rank() == 0 ? run(invocation, nullptr) : ExitStatus::success;
  settle_exit_status(static_cast<int>(status));
  return static_cast<int>(status);
}

int run_on_ranks(const Invocation& invocation) {
  const MpiSession mpi;
  const PrivateCommunicator last_resort(Communicator::world());
  set_rank(last_resort->rank());
  const ExitStatus status = run(invocation, &last_resort);
  settle_exit_status(static_cast<int>(status));
  return static_cast<int>(status);
}

}  // namespace
}  // namespace mase::cli

int main(int argc, char** argv) {
  // A closed pipe and a file beyond its limit are then errors of a write, which can be dealt with.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  mase::cli::note_warning_signal();
  const mase::cli::Invocation invocation(mase::api::Texts(argv + 1, argv + argc));
  return invocation.needs_ranks() ? mase::cli::run_on_ranks(invocation)
                                  : mase::cli::run_without_mpi(invocation);
}
