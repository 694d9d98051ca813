#pragma once

#include "load_flow/dispatcher.hpp"
#include "simulation/flaws.hpp"

namespace mase::inline simulation {

/// The demand of households from minute to minute, and the sun on unregistered panels. Each power is a
/// function of the time and the device's name, so any rank gives the same.
///
/// A leg whose load shape asks for P draws
///
///     b d P + sum_a W_a N_a,     N_a ~ Poisson(s_a P / W_a),     b + sum_a s_a = 1
///
/// where d is a log-normal number of mean 1 for each day, and N_a counts the running appliances of a kind
/// with power W_a, anew after each length of its run. The mean is P, and large consumers come out smooth.
class FieldDemand {
 public:
  FieldDemand(const Flaws& flaws, Names<DeviceIndex> households);
  FieldDemand(const FieldDemand&) = delete;
  FieldDemand& operator=(const FieldDemand&) = delete;

  /// The same demand with the flaws. It must have an hour, and the result must not outlive this object.
  Demand of(Demand demand);

 private:
  Complex leg_power(double hour, std::string_view name, int legs, int leg, Complex power);

  Flaws flaws_;
  Names<DeviceIndex> households_;
  NameFinder<DeviceIndex> finder_{households_};
};

}  // namespace mase::inline simulation
