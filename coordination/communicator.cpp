#include "communicator.hpp"

#include <dlfcn.h>
#include <link.h>

#include <algorithm>
#include <chrono>
#include <climits>
#include <cstdlib>
#include <numeric>
#include <optional>
#include <string>
#include <thread>

#include "launcher.hpp"
#include "support/errors.hpp"
#include "support/numbers.hpp"
#include "support/stopwatch.hpp"

namespace mase::inline coordination {
namespace {

int count_of(std::size_t bytes) {
  if (bytes > INT_MAX) throw std::length_error("a message between ranks exceeds 2 GB; use more ranks");
  return static_cast<int>(bytes);
}

/// MPI spins while it waits. A long wait, such as for the first rank's parsing, should leave the core to
/// others. Returns whether the request ended in time.
bool wait_quietly(MPI_Request& request, double most_seconds = kInfinity) {
  constexpr double kSpinSeconds = 0.002;
  const Stopwatch waited;
  for (int done = 0; MPI_Test(&request, &done, MPI_STATUS_IGNORE), done == 0;) {
    if (waited.seconds() > most_seconds) return false;
    if (waited.seconds() > kSpinSeconds) std::this_thread::sleep_for(std::chrono::microseconds(200));
  }
  return true;
}

/// Changes the environment for as long as it exists.
class PassingEnvironment {
 public:
  PassingEnvironment() = default;
  ~PassingEnvironment() {
    for (const auto& [name, value] : before_) value ? setenv(name, value->c_str(), 1) : unsetenv(name);
  }
  PassingEnvironment(const PassingEnvironment&) = delete;
  PassingEnvironment& operator=(const PassingEnvironment&) = delete;

  void set_default(const char* name, const char* value) {
    if (getenv(name) != nullptr) return;
    before_.emplace_back(name, std::nullopt);
    setenv(name, value, 0);
  }

  void hide(const char* name) {
    if (const char* value = getenv(name)) before_.emplace_back(name, value);
    unsetenv(name);
  }

 private:
  std::vector<std::pair<const char*, std::optional<std::string>>> before_;
};

/// Open MPI 4's MPI_Init posts an event to a thread and does not wait for it, and its MPI_Finalize unloads
/// the PMIx plug-in before it stops that thread. On a busy machine the thread then runs code that is gone.
void keep_pmix_plug_in_loaded() {
  std::vector<std::string> plug_ins;
  const auto note = [](dl_phdr_info* library, std::size_t, void* found) {
    if (std::string_view(library->dlpi_name).find("/mca_pmix_") != std::string_view::npos)
      static_cast<std::vector<std::string>*>(found)->emplace_back(library->dlpi_name);
    return 0;
  };
  dl_iterate_phdr(note, &plug_ins);
  for (const std::string& path : plug_ins) dlopen(path.c_str(), RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE);
}

}  // namespace

MpiSession::MpiSession() {
  int running = 0;
  MPI_Initialized(&running);
  if (running != 0) return;

  // Without this, Open MPI starts a daemon even for a program that runs alone.
  setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);

  // These changes end with the start, since an mpirun that this process runs later would inherit them.
  PassingEnvironment environment;
  if (runs_alone()) {
    // All such programs would share one session folder, and remove it under each other.
    setenv("OMPI_MCA_orte_create_session_dirs", "0", 0);
    // Open MPI spends a fifth of a second looking for networks, which a lone process has no use for.
    environment.set_default("OMPI_MCA_pml", "ob1");
    environment.set_default("OMPI_MCA_btl", "self");
    // In a step of Slurm's it would look for the other ranks, and abort where srun gives no way to find them.
    for (const char* name : {"SLURM_JOBID", "SLURM_NODELIST", "SLURM_STEP_ID", "SLURM_STEPID"})
      environment.hide(name);
  }
  MPI_Init(nullptr, nullptr);
  keep_pmix_plug_in_loaded();
  started_ = true;
}

MpiSession::~MpiSession() {
  if (started_) MPI_Finalize();
}

bool MpiSession::has_ended() {
  int ended = 0;
  MPI_Finalized(&ended);
  return ended != 0;
}

Communicator::Communicator(MPI_Comm handle) : handle_(handle) {
  MPI_Comm_rank(handle, &rank_);
  MPI_Comm_size(handle, &size_);
}

double Communicator::largest(double value) const {
  if (size_ > 1) MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_MAX, handle_);
  return value;
}

std::vector<Bytes> Communicator::gather_bytes(const Bytes& mine) const {
  if (size_ == 1) return {mine};
  const int count = count_of(mine.size());
  std::vector<int> counts(size_);
  MPI_Allgather(&count, 1, MPI_INT, counts.data(), 1, MPI_INT, handle_);
  Bytes all(count_of(std::accumulate(counts.begin(), counts.end(), std::size_t{0})));
  std::vector<int> starts(size_, 0);
  std::exclusive_scan(counts.begin(), counts.end(), starts.begin(), 0);
  MPI_Allgatherv(mine.data(), count, MPI_BYTE, all.data(), counts.data(), starts.data(), MPI_BYTE, handle_);
  std::vector<Bytes> parts(size_);
  for (int r = 0; r < size_; ++r)
    parts[r].assign(all.begin() + starts[r], all.begin() + starts[r] + counts[r]);
  return parts;
}

void Communicator::broadcast_bytes(Bytes& bytes, int from) const {
  int count = count_of(bytes.size());
  MPI_Bcast(&count, 1, MPI_INT, from, handle_);
  bytes.resize(count);
  MPI_Bcast(bytes.data(), count, MPI_BYTE, from, handle_);
}

void Communicator::send(std::span<const char> bytes, int to, int tag) const {
  MPI_Send(bytes.data(), count_of(bytes.size()), MPI_BYTE, to, tag, handle_);
}

void Communicator::receive(Bytes& bytes, int from, int tag) const {
  MPI_Status status;
  MPI_Probe(from, tag, handle_, &status);
  int count = 0;
  MPI_Get_count(&status, MPI_BYTE, &count);
  bytes.resize(count);
  MPI_Recv(bytes.data(), count, MPI_BYTE, from, tag, handle_, MPI_STATUS_IGNORE);
}

void Communicator::together(const std::function<void()>& work) const {
  // The first byte says whether the input is at fault.
  std::string failure;
  try {
    work();
  } catch (const InputError& error) {
    failure = std::string("i") + error.what();
  } catch (const SharedFailure& error) {
    failure = std::string(error.is_input() ? "i" : "o") + error.what();
  } catch (const std::bad_alloc&) {
    failure = "oout of memory on rank " + std::to_string(rank_);
  } catch (const std::exception& error) {
    failure = std::string("o") + error.what();
  }
  int failed = failure.empty() ? size_ : rank_;
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Iallreduce(MPI_IN_PLACE, &failed, 1, MPI_INT, MPI_MIN, handle_, &request);
  wait_quietly(request);
  if (failed == size_) return;
  Bytes message(failure.begin(), failure.end());
  broadcast_bytes(message, failed);
  throw SharedFailure(std::string(message.begin() + 1, message.end()), message.front() == 'i');
}

void Communicator::on_first(const std::function<void()>& work) const {
  together([&] {
    if (is_first()) work();
  });
}

// A rank that is alone sends nothing, and studies make thousands of estimators for one.
PrivateCommunicator::PrivateCommunicator(const Communicator& original) : view_(MPI_COMM_SELF) {
  if (original.size() == 1) return;
  MPI_Comm copy = MPI_COMM_NULL;
  MPI_Comm_dup(original.handle(), &copy);
  view_ = Communicator(copy);
}

PrivateCommunicator::~PrivateCommunicator() {
  MPI_Comm handle = view_.handle();
  if (view_.size() > 1 && !MpiSession::has_ended()) MPI_Comm_free(&handle);
}

void PrivateCommunicator::finish_sending() {
  if (!requests_.empty())
    MPI_Waitall(static_cast<int>(requests_.size()), requests_.data(), MPI_STATUSES_IGNORE);
  requests_.clear();
}

bool PrivateCommunicator::all_have_failed() const {
  constexpr double kPatienceSeconds = 3;
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ibarrier(view_.handle(), &request);
  return wait_quietly(request, kPatienceSeconds);
}

}  // namespace mase::inline coordination
