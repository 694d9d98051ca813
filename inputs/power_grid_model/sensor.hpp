#pragma once

#include "measurement/channel.hpp"
#include "network/network.hpp"
#include "power_grid_model/inventory.hpp"

namespace mase::pgm {

/// A sensor reads two quantities on each phase: P and Q, or a magnitude and an angle.
using SensorSamples = std::array<std::array<Sample, 3>, 2>;

/// A sensor, with its values as the file gives them.
class Sensor {
 public:
  Sensor(const ComponentTable& table, const Row& row, const Inventory& inventory, const Network& network);

  /// Takes over the values and sigmas that the row has.
  void update(const Row& row);

  [[nodiscard]] std::int32_t id() const { return id_; }
  /// `quantity` is 0 or 1, and `phase` counts from 0.
  [[nodiscard]] Channel channel(int quantity, int phase) const;

  /// What is wrong with its values and sigmas; empty if nothing is.
  [[nodiscard]] std::string_view fault() const;
  /// In mase's units and signs. A balanced network takes only the first phase.
  [[nodiscard]] SensorSamples samples(bool balanced) const;

 private:
  void locate(const Row& row, const Inventory& inventory);
  void update(const Row& row, std::string_view attribute, Triple& values) const;
  [[nodiscard]] SensorSamples as_given() const;

  std::array<Triple, 2> values_{{{kNaN, kNaN, kNaN}, {kNaN, kNaN, kNaN}}};
  std::array<Triple, 2> sigmas_ = values_;
  double apparent_sigma_ = kNaN;
  double base_volts_ = 0;
  std::int32_t id_;
  std::int32_t target_ = 0;
  std::int16_t terminal_ = 0;
  Site site_ = Site::bus;
  Role role_;
  bool symmetric_;
  bool supplies_ = false;     ///< Its power counts into the bus.
  bool local_angle_ = false;  ///< A current's angle is its lag behind the voltage.
};

}  // namespace mase::pgm
