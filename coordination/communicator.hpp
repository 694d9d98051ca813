#pragma once

#include <mpi.h>

#include <functional>
#include <span>
#include <stdexcept>
#include <vector>

#include "estimation/communicator_base.hpp"

namespace mase::inline coordination {

/// Starts MPI, unless it runs already, and ends it on destruction if it started it.
class MpiSession {
 public:
  MpiSession();
  ~MpiSession();
  MpiSession(const MpiSession&) = delete;
  MpiSession& operator=(const MpiSession&) = delete;

  /// MPI cannot start again in this process then.
  [[nodiscard]] static bool has_ended();

 private:
  bool started_ = false;
};

/// A failure that every rank of a communicator has been told of, so that they can stop together.
class SharedFailure : public std::runtime_error {
 public:
  SharedFailure(const std::string& message, bool is_input)
      : std::runtime_error(message), is_input_(is_input) {}

  /// Whether it began as an InputError.
  [[nodiscard]] bool is_input() const { return is_input_; }

 private:
  bool is_input_;
};

/// A view of an MPI communicator.
class Communicator final : public CommunicatorBase {
 public:
  explicit Communicator(MPI_Comm handle);
  static Communicator world() { return Communicator(MPI_COMM_WORLD); }
  static Communicator self() { return Communicator(MPI_COMM_SELF); }

  [[nodiscard]] MPI_Comm handle() const { return handle_; }
  [[nodiscard]] int rank() const override { return rank_; }
  [[nodiscard]] int size() const override { return size_; }
  [[nodiscard]] bool is_first() const { return rank_ == 0; }
  [[nodiscard]] double largest(double value) const override;
  [[nodiscard]] std::vector<Bytes> gather_bytes(const Bytes& mine) const override;

  void broadcast_bytes(Bytes& bytes, int from) const;

  /// From the first rank to all.
  template <class T>
  void broadcast(T& value) const {
    if (size_ == 1) return;
    Bytes bytes = is_first() ? to_bytes(value) : Bytes();
    broadcast_bytes(bytes, 0);
    if (!is_first()) value = from_bytes<T>(bytes);
  }

  void send(std::span<const char> bytes, int to, int tag) const;

  /// Resizes `bytes` to the message.
  void receive(Bytes& bytes, int from, int tag) const;

  /// Runs work that does not communicate. If it throws on any rank, all throw a SharedFailure with the
  /// message of the lowest such rank.
  void together(const std::function<void()>& work) const;

  /// As together(), with work for the first rank only.
  void on_first(const std::function<void()>& work) const;

 private:
  MPI_Comm handle_;
  int rank_ = 0;
  int size_ = 1;
};

/// Owns a duplicate of a communicator, whose messages can meet no others. All ranks construct it together.
class PrivateCommunicator {
 public:
  explicit PrivateCommunicator(const Communicator& original);
  ~PrivateCommunicator();
  PrivateCommunicator(const PrivateCommunicator&) = delete;
  PrivateCommunicator& operator=(const PrivateCommunicator&) = delete;

  const Communicator& operator*() const { return view_; }
  const Communicator* operator->() const { return &view_; }

  /// Starts to send what `fill(bytes)` appends. The buffer is kept for a later message.
  void post(int to, int tag, auto&& fill) {
    if (outgoing_.size() == requests_.size()) outgoing_.emplace_back();
    Bytes& bytes = outgoing_[requests_.size()];
    bytes.clear();
    fill(bytes);
    MPI_Isend(bytes.data(), static_cast<int>(bytes.size()), MPI_BYTE, to, tag, view_.handle(),
              &requests_.emplace_back());
  }
  void finish_sending();

  /// After an exception that the other ranks may know nothing of: whether every rank calls this within a few
  /// seconds, as when each finds the same fault in the options. If not, only abort() can free the others.
  [[nodiscard]] bool all_have_failed() const;

  /// Ends every rank, with this exit status.
  void abort(int status) const { MPI_Abort(view_.handle(), status); }

 private:
  Communicator view_;
  std::vector<Bytes> outgoing_;
  std::vector<MPI_Request> requests_;
};

}  // namespace mase::inline coordination
