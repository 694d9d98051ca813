#include "crash_guard.hpp"

#include <unistd.h>

#include <array>
#include <atomic>
#include <csignal>
#include <cstdio>
#include <cstring>

#include "commands.hpp"
#include "results/file_in_use.hpp"

namespace mase::cli {
namespace {

std::atomic<int> settled_status{-1};
std::array<struct sigaction, NSIG> earlier_actions;

// A handler of a signal may call very little, and nothing that takes memory.
void handle_crash(int number) {
  if (settled_status >= 0) _exit(settled_status);
  if (const char* file = results_file_in_use()) {
    for (const char* text :
         {"mase: error: ", file, ": HDF5 crashed on it, so it is damaged; restore it, or run again\n"}) {
      if (write(STDERR_FILENO, text, std::strlen(text)) < 0) break;
    }
    _exit(static_cast<int>(ExitStatus::wrong_input));
  }
  sigaction(number, &earlier_actions[number], nullptr);
  raise(number);
}

}  // namespace

void guard_against_crashes() {
  // Metadata that links in a circle overflows the stack, so the handler has its own.
  static std::array<char, std::size_t{1} << 18> spare_stack;
  const stack_t stack{.ss_sp = spare_stack.data(), .ss_flags = 0, .ss_size = spare_stack.size()};
  sigaltstack(&stack, nullptr);
  struct sigaction action {};
  action.sa_handler = handle_crash;
  action.sa_flags = SA_ONSTACK;
  for (const int number : {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT})
    sigaction(number, &action, &earlier_actions[number]);
}

void settle_exit_status(int status) {
  std::fflush(nullptr);
  settled_status = status;
}

}  // namespace mase::cli
