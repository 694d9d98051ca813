#include <csignal>
#include <cstdio>

#include "command_line.hpp"
#include "communicator.hpp"
#include "run.hpp"
#include "terminal.hpp"

namespace mase::cli {
namespace {

ExitStatus run(const Communicator& world, std::span<const std::string> words) {
  const PrivateCommunicator last_resort(world);
  const auto fail = [&](const char* message, ExitStatus status, bool is_shared) {
    if (!is_shared && !last_resort.all_have_failed()) {
      std::fprintf(stderr, "mase: error: %s (on rank %d)\n", message, world.rank());
      last_resort.abort(static_cast<int>(status));
    }
    tell(std::string("error: ") + message);
    return status;
  };
  try {
    return api::with_public_errors([&] {
      Request request;
      world.together([&] { request = parse_command_line(words); });
      for (const std::string& note : request.notes) tell("note: " + note);
      if (request.action)
        return request.action({.on_message = tell,
                               .with_tables = false,
                               .command_line = quoted_command_line(words),
                               .options_text = request.options});
      print(request.text);
      return ExitStatus::success;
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

}  // namespace
}  // namespace mase::cli

int main(int argc, char** argv) {
  // A closed pipe and a file beyond its limit are then errors of a write, which can be dealt with.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  mase::cli::note_warning_signal();
  const mase::MpiSession mpi;
  return static_cast<int>(
      mase::cli::run(mase::Communicator::world(), mase::api::Texts(argv + 1, argv + argc)));
}
