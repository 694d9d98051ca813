#include "measurement/floors.hpp"

#include <algorithm>

namespace mase {
namespace {

constexpr double kVoltageFloorPu = 0.1;
constexpr double kDeviceFloorAmps = 0.1;
constexpr double kNetworkFloorAmps = 1;

}  // namespace

BusIndex bus_of(const Network& network, const Channel& channel) {
  if (channel.site == Site::bus) return channel.bus();
  if (channel.site == Site::device) return network.devices[channel.device()].bus;
  return network.terminals_of(channel.element())[std::max<int>(channel.terminal, 0)].bus;
}

double accuracy_floor(const Network& network, const Channel& channel) {
  const double volts = network.buses[bus_of(network, channel)].base_volts;
  if (channel.quantity == Quantity::voltage) return kVoltageFloorPu * volts;
  const double amps = channel.site == Site::device ? kDeviceFloorAmps : kNetworkFloorAmps;
  return channel.quantity == Quantity::current ? amps : volts * amps;
}

}  // namespace mase
