#pragma once

#include <span>
#include <vector>

#include "measurement/channel.hpp"
#include "network/network.hpp"

namespace mase::inline measurement {

/// Applies tap and status channels to a network, snapshot after snapshot.
class Settings {
 public:
  /// Sets the network to the file's state with these samples on top; channels that are not settings are
  /// passed over. The channels must be the same at each call. Returns whether any setting differs from the
  /// last call.
  bool apply(Network& network, std::span<const Channel> channels, std::span<const Sample> samples);

  /// Of each channel at the last call; NaN where the file's state holds.
  [[nodiscard]] std::span<const double> values() const { return applied_; }

 private:
  struct FileState {
    std::vector<Element> elements;
    std::vector<Terminal> terminals;
    std::vector<Conductor> conductors;
    std::vector<char> devices_in_service;
  };

  void remember(const Network& network);
  void restore(Network& network) const;

  std::vector<double> applied_;
  bool remembered_ = false;
  FileState file_;
};

}  // namespace mase::inline measurement
