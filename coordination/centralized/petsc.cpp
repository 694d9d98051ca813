#include "centralized/petsc.hpp"

#include <fmt/core.h>

#include <stdexcept>

namespace mase::petsc {
namespace {

struct Session {
  explicit Session(const Communicator& communicator) {
    PETSC_COMM_WORLD = communicator.handle();

    // Signals are the program's: a batch system's warning must not abort the run.
    check(PetscOptionsSetValue(nullptr, "-no_signal_handler", nullptr));
    check(PetscInitializeNoArguments());
    check(PetscPushErrorHandler(PetscReturnErrorHandler, nullptr));
  }
  ~Session() {
    if (std::uncaught_exceptions() > 0) return;
    PetscPopErrorHandler();
    PetscFinalize();
  }
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;
};

}  // namespace

void check(PetscErrorCode code) {
  if (code == 0) return;
  const char* text = nullptr;
  char* detail = nullptr;
  PetscErrorMessage(code, &text, &detail);
  throw std::runtime_error(
      fmt::format("PETSc: {}: {}", text != nullptr ? text : "error", detail != nullptr ? detail : ""));
}

std::shared_ptr<void> start(const Communicator& communicator) {
  static std::weak_ptr<Session> running;
  PetscBool started = PETSC_FALSE;
  check(PetscInitialized(&started));
  if (started == PETSC_TRUE) return running.lock();
  auto session = std::make_shared<Session>(communicator);
  running = session;
  return session;
}

Stage::Stage(const char* name) {
  PetscLogStage stage = -1;
  check(PetscLogStageGetId(name, &stage));
  if (stage < 0) check(PetscLogStageRegister(name, &stage));
  check(PetscLogStagePush(stage));
}

}  // namespace mase::petsc
