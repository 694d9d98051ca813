#include <algorithm>
#include <array>
#include <chrono>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <thread>

#include "command_line.hpp"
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

/// Ends a run after an exception that the other ranks may know nothing of. If all of them have one, as when
/// each finds the same fault in the options, the first tells it; else only an abort can free the rest.
class LastResort {
 public:
  explicit LastResort(const Session& session) : session_(&session) {
    MPI_Comm_dup(session.world.handle(), &line_);
  }
  ~LastResort() { MPI_Comm_free(&line_); }
  LastResort(const LastResort&) = delete;
  LastResort& operator=(const LastResort&) = delete;

  [[nodiscard]] ExitStatus fail(const char* message, ExitStatus status) const {
    constexpr double kPatienceSeconds = 3;
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Ibarrier(line_, &request);
    const Stopwatch waited;
    for (int all = 0; MPI_Test(&request, &all, MPI_STATUS_IGNORE), all == 0;) {
      if (waited.seconds() > kPatienceSeconds) {
        std::fprintf(stderr, "mase: error: %s (on rank %d)\n", message, session_->world.rank());
        MPI_Abort(session_->world.handle(), static_cast<int>(status));
      }
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
    session_->tell(std::string("error: ") + message);
    return status;
  }

 private:
  const Session* session_;
  MPI_Comm line_ = MPI_COMM_NULL;
};

ExitStatus run(std::span<const std::string> words) {
  Session session{.command_line = quoted_command_line(words)};
  const LastResort last_resort(session);
  try {
    Request request;
    session.world.together([&] { request = parse_command_line(words); });
    session.options = request.options;
    if (request.command) return request.command->run(session);
    session.print(request.text);
    return ExitStatus::success;
  } catch (const SharedFailure& failure) {
    session.tell(std::string("error: ") + failure.what());
    return failure.is_input() ? ExitStatus::wrong_input : ExitStatus::failure;
  } catch (const InputError& error) {
    return last_resort.fail(error.what(), ExitStatus::wrong_input);
  } catch (const std::bad_alloc&) {
    return last_resort.fail("out of memory", ExitStatus::failure);
  } catch (const std::exception& error) {
    return last_resort.fail(error.what(), ExitStatus::failure);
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
