#include "measurement/floors.hpp"

#include <algorithm>

#include "measurement/sites.hpp"

namespace mase::inline measurement {
namespace {

constexpr double kVoltageFloorPu = 0.1;
constexpr double kDeviceFloorAmps = 0.1;
constexpr double kNetworkFloorAmps = 1;

}  // namespace

double accuracy_floor(const Network& network, const Channel& channel) {
  const double volts = network.buses[bus_of(network, channel)].base_volts;
  if (channel.quantity == Quantity::voltage) return kVoltageFloorPu * volts;
  const double amps = channel.site == Site::device ? kDeviceFloorAmps : kNetworkFloorAmps;
  return channel.quantity == Quantity::current ? amps : volts * amps;
}

double credible_va(const Device& device, double size_va) {
  constexpr double kMostTimesSize = 5;
  constexpr double kOrdinaryAmps = 30;
  return std::max(kMostTimesSize * size_va, kOrdinaryAmps * device.rated_volts);
}

}  // namespace mase::inline measurement
