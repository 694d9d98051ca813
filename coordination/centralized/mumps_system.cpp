#include <fmt/format.h>
#include <petscmat.h>
#include <petscsys.h>

#include <algorithm>
#include <exception>
#include <memory>
#include <optional>
#include <stdexcept>

#include "centralized/sparse_system.hpp"

namespace mase::inline centralized {
namespace {

/// The details are a `char*` in PETSc 3.18, and a `const char*` in later releases.
template <class Detail>
std::string petsc_message(PetscErrorCode (*get)(PetscErrorCode, const char**, Detail*), PetscErrorCode code) {
  const char* text = nullptr;
  Detail detail = nullptr;
  static_cast<void>(get(code, &text, &detail));
  return fmt::format("PETSc: {}: {}", text != nullptr ? text : "error", detail != nullptr ? detail : "");
}

/// Throws, with PETSc's message, unless the call succeeded.
void check(PetscErrorCode code) {
  if (code != 0) throw std::runtime_error(petsc_message(PetscErrorMessage, code));
}

struct PetscSession {
  explicit PetscSession(const Communicator& communicator) {
    PETSC_COMM_WORLD = communicator.handle();

    // Signals are the program's: a batch system's warning must not abort the run.
    check(PetscOptionsSetValue(nullptr, "-no_signal_handler", nullptr));
    check(PetscInitializeNoArguments());
    check(PetscPushErrorHandler(PetscReturnErrorHandler, nullptr));
  }
  ~PetscSession() {
    if (std::uncaught_exceptions() > 0) return;
    PetscPopErrorHandler();
    PetscFinalize();
  }
  PetscSession(const PetscSession&) = delete;
  PetscSession& operator=(const PetscSession&) = delete;
};

/// Starts PETSc on this communicator unless it runs already, with the options in PETSC_OPTIONS. It ends, and
/// prints what -log_view asked for, when the last copy of the result goes.
std::shared_ptr<void> start_petsc(const Communicator& communicator) {
  static std::weak_ptr<PetscSession> running;
  PetscBool started = PETSC_FALSE;
  check(PetscInitialized(&started));
  if (started == PETSC_TRUE) return running.lock();
  auto session = std::make_shared<PetscSession>(communicator);
  running = session;
  return session;
}

/// Owns a PETSc object. Destroying one is collective, so a rank that is failing leaves it alone.
template <class Object, PetscErrorCode (*Destroy)(Object*)>
class PetscHandle {
 public:
  PetscHandle() = default;
  ~PetscHandle() {
    if (std::uncaught_exceptions() == 0) Destroy(&object_);
  }
  PetscHandle(const PetscHandle&) = delete;
  PetscHandle& operator=(const PetscHandle&) = delete;

  /// For the function that creates the object.
  [[nodiscard]] Object* out() { return &object_; }
  operator Object() const { return object_; }

 private:
  Object object_ = nullptr;
};

/// Books its scope to a stage of -log_view.
class LogStage {
 public:
  explicit LogStage(const char* name) {
    PetscLogStage stage = -1;
    check(PetscLogStageGetId(name, &stage));
    if (stage < 0) check(PetscLogStageRegister(name, &stage));
    check(PetscLogStagePush(stage));
  }

  ~LogStage() { PetscLogStagePop(); }
  LogStage(const LogStage&) = delete;
  LogStage& operator=(const LogStage&) = delete;
};

// MUMPS's controls and reports, by their numbers in its manual.
constexpr int kOrdering = 7;
constexpr int kLeastFill = 2;
constexpr int kSymmetricStrategy = 12;
constexpr int kPairedPivots = 2;
constexpr int kSpareMemoryPercent = 14;
constexpr int kPivotThreshold = 1;
constexpr int kErrorReport = 1;

/// Pivots that are put off need more memory than the analysis foresaw.
bool lacks_memory(PetscInt error) {
  return error == -8 || error == -9 || error == -17 || error == -20;
}

/// The PETSc objects of one pattern.
struct Objects {
  PetscHandle<Mat, MatDestroy> matrix;
  PetscHandle<Mat, MatDestroy> factor;
  PetscHandle<Vec, VecDestroy> right;
  PetscHandle<Vec, VecDestroy> solution;
  PetscHandle<Vec, VecDestroy> slots;
  PetscHandle<VecScatter, VecScatterDestroy> scatter;
  MatFactorInfo info{};
  PetscInt spare_percent = 400;
  bool failed = false;  ///< PETSc then refuses to use that analysis again.

  // The symmetric factorisation reads only the upper triangle.
  void create_matrix(MPI_Comm communicator, const SparseSystem::Pattern& pattern) {
    std::vector<PetscInt> rows(pattern.rows.size());
    std::vector<PetscInt> columns(rows.size());
    for (std::size_t k = 0; k < rows.size(); ++k) {
      const auto [low, high] =
          std::minmax(pattern.unknowns[pattern.rows[k]], pattern.unknowns[pattern.columns[k]]);
      rows[k] = static_cast<PetscInt>(low);
      columns[k] = static_cast<PetscInt>(high);
    }
    const auto owned = static_cast<PetscInt>(pattern.owned);
    check(MatCreate(communicator, matrix.out()));
    check(MatSetSizes(matrix, owned, owned, PETSC_DETERMINE, PETSC_DETERMINE));
    check(MatSetType(matrix, MATAIJ));
    check(MatSetPreallocationCOO(matrix, static_cast<PetscCount>(rows.size()), rows.data(), columns.data()));
  }

  void create_vectors(const SparseSystem::Pattern& pattern) {
    const std::vector<PetscInt> unknowns(pattern.unknowns.begin(), pattern.unknowns.end());
    const auto count = static_cast<PetscInt>(unknowns.size());
    PetscHandle<IS, ISDestroy> places;
    check(ISCreateGeneral(PETSC_COMM_SELF, count, unknowns.data(), PETSC_COPY_VALUES, places.out()));
    check(MatCreateVecs(matrix, solution.out(), right.out()));
    check(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, count, nullptr, slots.out()));
    check(VecScatterCreate(solution, places, slots, nullptr, scatter.out()));
  }

  void analyse() {
    check(MatDestroy(factor.out()));
    check(MatFactorInfoInitialize(&info));
    check(MatGetFactor(matrix, MATSOLVERMUMPS, MAT_FACTOR_CHOLESKY, factor.out()));
    check(MatMumpsSetIcntl(factor, kSpareMemoryPercent, spare_percent));
    check(MatMumpsSetIcntl(factor, kOrdering, kLeastFill));
    check(MatMumpsSetIcntl(factor, kSymmetricStrategy, kPairedPivots));

    // MUMPS pairs pivots only on one rank. Without that, an unearthed network needs a stricter choice of
    // them.
    const bool alone = Communicator(PetscObjectComm(reinterpret_cast<PetscObject>(Mat{matrix}))).size() == 1;
    check(MatMumpsSetCntl(factor, kPivotThreshold, alone ? 0.01 : 0.1));
    check(MatCholeskyFactorSymbolic(factor, matrix, nullptr, &info));
  }
};

class MumpsSystem final : public SparseSystem {
 public:
  explicit MumpsSystem(const Communicator& communicator)
      : communicator_(communicator), petsc_(start_petsc(communicator)) {}

  void analyse(const Pattern& pattern, std::span<const double> values) override {
    const LogStage stage("Analyse");
    Objects& o = objects_.emplace();
    o.create_matrix(communicator_.handle(), pattern);
    o.create_vectors(pattern);
    check(MatSetValuesCOO(o.matrix, values.data(), INSERT_VALUES));
    o.analyse();
  }

  bool factor(std::span<const double> values) override {
    constexpr PetscInt kMostSparePercent = 100'000;
    const LogStage stage("Factor");
    Objects& o = *objects_;
    check(MatSetValuesCOO(o.matrix, values.data(), INSERT_VALUES));
    for (;;) {
      if (o.failed) o.analyse();
      check(MatCholeskyFactorNumeric(o.factor, o.matrix, &o.info));
      PetscInt error = 0;
      check(MatMumpsGetInfog(o.factor, kErrorReport, &error));
      o.failed = error < 0;
      if (!lacks_memory(error) || o.spare_percent > kMostSparePercent) return !o.failed;
      o.spare_percent *= 4;
    }
  }

  void solve(std::span<double> slots) override {
    const LogStage stage("Solve");
    Objects& o = *objects_;
    check(VecPlaceArray(o.slots, slots.data()));
    check(VecZeroEntries(o.right));
    check(VecScatterBegin(o.scatter, o.slots, o.right, ADD_VALUES, SCATTER_REVERSE));
    check(VecScatterEnd(o.scatter, o.slots, o.right, ADD_VALUES, SCATTER_REVERSE));
    check(MatSolve(o.factor, o.right, o.solution));
    check(VecScatterBegin(o.scatter, o.solution, o.slots, INSERT_VALUES, SCATTER_FORWARD));
    check(VecScatterEnd(o.scatter, o.solution, o.slots, INSERT_VALUES, SCATTER_FORWARD));
    check(VecResetArray(o.slots));
  }

 private:
  Communicator communicator_;
  std::shared_ptr<void> petsc_;
  std::optional<Objects> objects_;
};

}  // namespace

std::unique_ptr<SparseSystem> make_mumps_system(const Communicator& communicator) {
  return std::make_unique<MumpsSystem>(communicator);
}

}  // namespace mase::inline centralized
