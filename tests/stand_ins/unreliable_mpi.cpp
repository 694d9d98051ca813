// For LD_PRELOAD: an MPI that misbehaves as MPI_FAULT says.
//
//   no-start      MPI_Init aborts, as in a step of Slurm's without PMIx
//   crash-at-end  MPI_Finalize ends in SIGSEGV
//   late-thread   Open MPI 4's thread handles the event of the start only once MPI_Finalize has closed the
//   PMIx
//                 plug-in. A crash that follows is not caught.

#include <dlfcn.h>
#include <link.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <cstdlib>
#include <string_view>

namespace {

std::atomic<bool> is_plug_in_closed{false};

// Without getenv(), which is replaced below.
char* find_variable(std::string_view name) {
  for (char** entry = environ; entry != nullptr && *entry != nullptr; ++entry) {
    const std::string_view text(*entry);
    if (text.starts_with(name) && text.substr(name.size()).starts_with('=')) return *entry + name.size() + 1;
  }
  return nullptr;
}

bool is_fault(std::string_view fault) {
  const char* chosen = find_variable("MPI_FAULT");
  return chosen != nullptr && chosen == fault;
}

template <class Function>
Function* original(const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

}  // namespace

// The names are MPI's and the C library's.
// NOLINTBEGIN(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
extern "C" {

int MPI_Init(int* count, char*** words) {
  if (is_fault("no-start")) std::abort();
  return original<int(int*, char***)>("MPI_Init")(count, words);
}

int MPI_Finalize() {
  const int code = original<int()>("MPI_Finalize")();
  if (is_fault("crash-at-end")) std::raise(SIGSEGV);
  return code;
}

// The event's handler, in Open MPI's ompi/interlib/interlib.c, begins by asking for this variable.
char* getenv(const char* name) noexcept {
  if (name == std::string_view("OMPI_SHOW_MODEL_CALLBACK") && is_fault("late-thread") &&
      gettid() != getpid()) {
    constexpr int kMostMilliseconds = 10'000;
    for (int waited = 0; waited < kMostMilliseconds && !is_plug_in_closed; ++waited) usleep(1000);
    std::signal(SIGSEGV, SIG_DFL);
  }
  return find_variable(name);
}

int dlclose(void* handle) noexcept {
  link_map* library = nullptr;
  dlinfo(handle, RTLD_DI_LINKMAP, static_cast<void*>(&library));
  const bool is_plug_in = std::string_view(library->l_name).find("/mca_pmix_ext") != std::string_view::npos;
  const int result = original<int(void*)>("dlclose")(handle);
  if (is_plug_in) is_plug_in_closed = true;
  return result;
}
}
// NOLINTEND(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
