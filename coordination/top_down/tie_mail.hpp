#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <vector>

#include "assignment.hpp"
#include "communicator.hpp"
#include "top_down/ties.hpp"

namespace mase::inline top_down {

/// From a supplier to its client.
struct Supply {
  std::vector<Complex> volts;  ///< For each of the tie's nodes.

  // Means over the phases: of the magnitude relative to itself, and of the angle.
  double magnitude_variance = 0;
  double angle_variance = 0;

  void serialize(auto& archive) { archive(volts, magnitude_variance, angle_variance); }
};

/// From a client to its supplier, for each of the tie's legs.
struct TieDemand {
  Complex power;
  Complex sigma;  ///< Of the active and the reactive power.
  Complex start_current;
};

/// The latest messages on a rank's ties. Only neighbours talk, with one message for each pair of ranks and
/// depth.
class TieMail {
 public:
  explicit TieMail(const Communicator& communicator) : communicator_(communicator) {}

  void arrange(const Ties& ties, const Assignment& assignment);

  /// Forgets all messages.
  void clear();

  [[nodiscard]] Supply& supply(int tie) { return supplies_[tie]; }
  [[nodiscard]] std::vector<TieDemand>& demands(int tie) { return demands_[tie]; }

  /// Passes on what the areas of this depth have written. Adds to the bytes that each of the rank's areas
  /// sent.
  void deliver(int depth, std::span<std::int64_t> bytes_sent);

 private:
  struct Letter {
    int tie = 0;
    bool is_supply = false;
    int area = 0;  ///< The sender, among its rank's.
  };

  /// By the other rank.
  using Batches = std::map<int, std::vector<Letter>>;

  void pass(auto& archive, const Letter& letter) {
    letter.is_supply ? archive(supplies_[letter.tie]) : archive(demands_[letter.tie]);
  }

  PrivateCommunicator communicator_;
  std::vector<Supply> supplies_;
  std::vector<std::vector<TieDemand>> demands_;
  std::vector<Batches> outgoing_;  ///< By depth.
  std::vector<Batches> incoming_;
  Bytes received_;
};

}  // namespace mase::inline top_down
