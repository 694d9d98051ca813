#pragma once

#include <petscsys.h>

#include <exception>
#include <memory>

#include "communicator.hpp"

namespace mase::petsc {

/// Throws, with PETSc's message, unless the call succeeded.
void check(PetscErrorCode code);

/// Starts PETSc on this communicator unless it runs already, with the options in PETSC_OPTIONS. It ends, and
/// prints what -log_view asked for, when the last copy of the result goes.
std::shared_ptr<void> start(const Communicator& communicator);

/// Owns a PETSc object. Destroying one is collective, so a rank that is failing leaves it alone.
template <class Object, PetscErrorCode (*Destroy)(Object*)>
class Handle {
 public:
  Handle() = default;
  ~Handle() {
    if (std::uncaught_exceptions() == 0) Destroy(&object_);
  }
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;

  /// For the function that creates the object.
  [[nodiscard]] Object* out() { return &object_; }
  operator Object() const { return object_; }

 private:
  Object object_ = nullptr;
};

/// Books its scope to a stage of -log_view.
class Stage {
 public:
  explicit Stage(const char* name);
  ~Stage() { PetscLogStagePop(); }
  Stage(const Stage&) = delete;
  Stage& operator=(const Stage&) = delete;
};

}  // namespace mase::petsc
