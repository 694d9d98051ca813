#include "communicator.hpp"

#include <algorithm>
#include <array>
#include <chrono>
#include <climits>
#include <cstdlib>
#include <numeric>
#include <string>
#include <thread>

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

}  // namespace

MpiSession::MpiSession() {
  int running = 0;
  MPI_Initialized(&running);
  if (running != 0) return;

  // Without this, Open MPI starts a daemon even for a program that runs alone.
  setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);

  // All such programs would then share one session folder, and remove it under each other.
  if (getenv("PMIX_RANK") == nullptr && getenv("PMI_RANK") == nullptr && getenv("SLURM_STEP_ID") == nullptr) {
    setenv("OMPI_MCA_orte_create_session_dirs", "0", 0);
  }

  // Open MPI spends a fifth of a second looking for networks, which a process that runs alone has no use for.
  // The settings end with the start, since an mpirun that this process runs later would inherit them.
  constexpr std::array kLaunchers{"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "SLURM_PROCID"};
  const bool is_alone =
      std::ranges::none_of(kLaunchers, [](const char* name) { return getenv(name) != nullptr; });
  std::vector<const char*> added;
  for (const auto& [name, value] : {std::pair("OMPI_MCA_pml", "ob1"), std::pair("OMPI_MCA_btl", "self")}) {
    if (is_alone && getenv(name) == nullptr) setenv(added.emplace_back(name), value, 0);
  }
  MPI_Init(nullptr, nullptr);
  for (const char* name : added) unsetenv(name);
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
