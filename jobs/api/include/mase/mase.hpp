#pragma once

// The first public API of mase, described in docs/reference/library.md. New programs are better served by
// mase::v2.
//
// A program that uses mase::v1 as documented will compile, and mean the same, with every later release.
// Releases may add functions, options, enumerators, and members at the end of a struct.

#include "mase/v2.hpp"

namespace mase::v1 {

using v2::InputError;
using v2::version;

/// This process's place under mpirun, from 0. A program that runs alone has rank 0.
[[nodiscard]] int rank();

/// An option of `mase estimate`, such as {"--max-age", "15m"} or {"--skip-unknown"}.
struct Option {
  std::string name{};
  std::string value{};
};

/// What to read.
struct Input {
  std::filesystem::path network{};
  std::vector<std::filesystem::path> readings{};
  std::vector<Option> options{};
};

/// One conductor at a bus.
struct Node {
  std::string name{};  ///< The bus and the conductor's number: "632.1".
  double base_volts = 0;
};

enum class NodeState : std::uint8_t {
  estimated,
  de_energised,   ///< Cut off from every source, at 0 V.
  unobservable,   ///< The readings do not determine it: its numbers are NaN.
  not_converged,  ///< Its numbers are the last iteration's, and no estimate.
};

/// A node's voltage to earth; in a balanced network, between lines. A sigma is a standard deviation.
struct Voltage {
  NodeState state = NodeState::unobservable;
  double volts = 0;
  double degrees = 0;
  double sigma_volts = 0;
  double sigma_degrees = 0;
};

/// The worst of any part of the network.
enum class Status : std::uint8_t { converged, unobservable, not_converged };

struct Estimate {
  Status status = Status::not_converged;
  int iterations = 0;
  double objective = 0;  ///< J, the sum of the squared residuals in sigmas.
  std::int64_t degrees_of_freedom = 0;
  std::vector<Voltage> voltages{};  ///< One for each of Estimator::nodes().

  /// The ids of readings and pseudo-measurements that seem wrong. Only absurd ones are left out of the
  /// estimate.
  std::vector<std::string> flagged{};
};

/// A network with its readings. Under mpirun the ranks share the work: all of them construct it, call
/// estimate() and destroy it, in the same order and with the same arguments, and all get the whole answer.
class Estimator {
 public:
  explicit Estimator(const Input& input);
  ~Estimator();

  /// The source may then only be destroyed or assigned to.
  Estimator(Estimator&& other) noexcept;
  Estimator& operator=(Estimator&& other) noexcept;

  [[nodiscard]] const std::vector<Node>& nodes() const;

  /// The snapshots' times, in order. Readings without times make one snapshot, whose text is empty.
  [[nodiscard]] const std::vector<std::string>& times() const;

  /// What the readers passed over or assumed, for the user to see.
  [[nodiscard]] const std::vector<std::string>& notes() const;

  /// The weighted-least-squares optimum at times()[snapshot]. After an InputError, other snapshots still
  /// work.
  [[nodiscard]] Estimate estimate(std::size_t snapshot);

 private:
  class Implementation;
  std::unique_ptr<Implementation> implementation_;
};

}  // namespace mase::v1
