#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <vector>

#include "diagnosis/losses/inventory.hpp"
#include "estimation/area_solver.hpp"

namespace mase::inline losses {

/// Stolen power that the next pass adds to a leg's readings, for each bin.
struct Correction {
  LegIndex leg;
  std::vector<Complex> power;
};

inline bool is_read(std::span<const Sample> samples, ChannelIndex channel) {
  return channel.valid() && !std::isnan(samples[channel.value()].value);
}

/// Sums of one quantity's noise over the snapshots.
struct Noise {
  float variance = 0;
  float largest = 0;

  void add(double value) {
    variance += static_cast<float>(value);
    largest = std::max(largest, static_cast<float>(value));
  }
};

/// What one pass over a series leaves of one area. Its size does not depend on the length of the series.
///
/// A port has two parts, active and reactive power: part k of port p is number 2 p + k.
struct ResidualSums {
  /// Sums over the snapshots of one hour of the day.
  struct Bin {
    int snapshots = 0;
    double load = 0;  ///< The sum of the legs' absolute powers.

    // For each measurement.
    std::vector<float> residuals;  ///< Value - estimate.
    std::vector<float> presences;

    // For each part of a port with legs.
    std::vector<float> excesses;  ///< What the estimate draws beyond what was read or assumed.
    std::vector<float> doubts;    ///< The variance of what was only assumed.
  };

  ResidualSums(const Inventory& inventory, int bin_count);

  /// Books the area's present estimate. `samples` are the readings without the corrections.
  void add(const AreaState& area, const Inventory& inventory, std::span<const Sample> samples, int bin,
           std::span<const Correction> corrections);

  /// Laid out for the network as it is now.
  [[nodiscard]] Solution mean_solution(const Network& network) const;

  /// NaN for a measurement that was never read.
  [[nodiscard]] double mean_residual(std::size_t measurement) const;

  /// The mean watts that the inlet's meters read beyond the estimated supply, if they cover a whole terminal.
  [[nodiscard]] std::optional<double> supply_residual(const AreaModel& area, const Inventory& inventory,
                                                      ElementIndex inlet) const;

  std::vector<Bin> bins;
  int snapshots = 0;
  std::vector<Noise> measurement_noise;
  std::vector<Noise> port_noise;  ///< Of the power meters, for each part of a port with legs.

  /// For each leg of a device whose meter reads only a total: the sum of its share of that power.
  Table<LegIndex, float> shares;

  // Sums of watts.
  double supplied = 0;  ///< As estimated.
  double consumed = 0;  ///< As estimated, with the corrections.
  double billed = 0;
  double unmetered = 0;
  double corrected = 0;

 private:
  void add_legs(const AreaState& area, const Inventory& inventory, std::span<const Sample> samples, Bin& bin,
                const Table<LegIndex, Complex>& added);
  void add_state(const AreaState& area, const Inventory& inventory);

  Solution state_;
  int states_ = 0;
};

}  // namespace mase::inline losses
