#include "readings/units.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "measurement/functions.hpp"
#include "readings/addresses.hpp"
#include "readings/words.hpp"

namespace mase {
namespace {

// Below these, a meter's error no longer shrinks with its reading.
constexpr double kVoltageFloorPu = 0.1;
constexpr double kDeviceFloorAmps = 0.1;
constexpr double kNetworkFloorAmps = 1;

// The first of each is the unit of a row that names none.
constexpr std::array<Word<double>, 3> kVolts{{{"", 1}, {"v", 1}, {"kv", 1e3}}};
constexpr std::array<Word<double>, 3> kAmps{{{"", 1}, {"a", 1}, {"ka", 1e3}}};
constexpr std::array<Word<double>, 4> kWatts{{{"", 1e3}, {"w", 1}, {"kw", 1e3}, {"mw", 1e6}}};
constexpr std::array<Word<double>, 4> kVars{{{"", 1e3}, {"var", 1}, {"kvar", 1e3}, {"mvar", 1e6}}};
constexpr std::array<Word<double>, 8> kRadians{{{"", kRadiansPerDegree},
                                                {"deg", kRadiansPerDegree},
                                                {"degree", kRadiansPerDegree},
                                                {"degrees", kRadiansPerDegree},
                                                {"°", kRadiansPerDegree},
                                                {"º", kRadiansPerDegree},
                                                {"rad", 1},
                                                {"radians", 1}}};

bool is_per_unit(std::string_view unit) {
  return same_word(unit, "pu") || same_word(unit, "p.u.");
}

/// The buses that lines join to a centre-tapped winding, where nodes 1 and 2 are 180 degrees apart.
std::vector<bool> find_split_phase(const Network& network) {
  std::vector<int> parent(network.buses.size());
  std::iota(parent.begin(), parent.end(), 0);
  const auto root = [&](BusIndex bus) {
    int at = bus.value();
    while (parent[at] != at) at = parent[at] = parent[parent[at]];
    return at;
  };
  std::vector<BusIndex> centre_taps;
  for (const ElementIndex element : network.elements.indices()) {
    const auto ends = network.terminals_of(element);
    const ElementKind kind = network.elements[element].kind;
    if (kind == ElementKind::transformer) {
      if (ends.size() == 3 && network.design_of(element).conductors == 2 && ends[1].bus == ends[2].bus)
        centre_taps.push_back(ends[1].bus);
    } else if (ends.size() == 2) {
      parent[root(ends[0].bus)] = root(ends[1].bus);
    }
  }
  std::vector<bool> split(network.buses.size());
  for (const BusIndex bus : centre_taps) split[root(bus)] = true;
  for (const BusIndex bus : network.buses.indices()) split[bus.value()] = split[root(bus)];
  return split;
}

}  // namespace

double balanced_factor(const Network& network, Quantity quantity) {
  if (!network.balanced) return 1;
  if (quantity == Quantity::voltage) return std::numbers::inv_sqrt3;
  return quantity == Quantity::active_power || quantity == Quantity::reactive_power ? 1.0 / 3 : 1;
}

std::string_view si_unit(Quantity quantity) {
  if (is_setting(quantity)) return "";
  if (is_angle(quantity)) return "rad";
  constexpr std::array<std::string_view, 4> kByQuantity{"V", "A", "W", "var"};
  return kByQuantity[static_cast<std::size_t>(quantity)];
}

double default_accuracy(const Channel& channel) {
  if (channel.meter_class == MeterClass::pseudo) return 30;
  if (channel.meter_class == MeterClass::pmu || channel.quantity == Quantity::voltage) return 1;
  return channel.meter_class == MeterClass::scada ? 2 : 5;
}

double sigma_from_accuracy(const Network& network, const Channel& channel, double value, double percent) {
  // An angle error of 0.01 rad moves a phasor by 1 %, whatever the angle.
  if (is_angle(channel.quantity)) return percent / 300;
  const double volts = network.buses[bus_of(network, channel)].base_volts;
  const double amps = channel.site == Site::device ? kDeviceFloorAmps : kNetworkFloorAmps;
  double floor = volts * amps;
  if (channel.quantity == Quantity::voltage) floor = kVoltageFloorPu * volts;
  if (channel.quantity == Quantity::current) floor = amps;
  return std::max(std::abs(value), floor) * percent / 300;
}

double Units::factor(const Channel& channel, std::string_view unit) {
  const auto refuse = [&](std::string_view choices) {
    return RowError(
        fmt::format("{} is not a unit of {}; {}", quote(unit), kind_word(channel.quantity), choices));
  };
  const auto magnitude = [&](const auto& words, std::string_view choices) {
    if (const auto size = look_up(words, unit)) return *size * balanced_factor(*network_, channel.quantity);
    if (is_per_unit(unit)) return per_unit(channel);
    throw refuse(choices);
  };
  switch (channel.quantity) {
    case Quantity::voltage:
      return magnitude(kVolts, "use V, kV or pu");
    case Quantity::current:
      return magnitude(kAmps, "use A, kA or pu");
    case Quantity::active_power:
      return magnitude(kWatts, "use W, kW, MW or pu");
    case Quantity::reactive_power:
      return magnitude(kVars, "use var, kvar, Mvar or pu");
    case Quantity::voltage_angle:
    case Quantity::current_angle:
    case Quantity::power_angle:
      if (const auto size = look_up(kRadians, unit)) return *size;
      throw refuse("use deg or rad");
    case Quantity::tap:
    case Quantity::status:
      break;
  }
  if (!is_absent(unit) && !is_per_unit(unit)) throw refuse("leave it blank");
  return 1;
}

double Units::per_unit(const Channel& channel) {
  const BusIndex bus = bus_of(*network_, channel);
  const double volts = network_->buses[bus].base_volts;
  if (channel.quantity == Quantity::voltage) {
    if (!between_phases(*network_, channel)) return volts;
    if (split_phase_.empty()) split_phase_ = find_split_phase(*network_);
    return volts * (split_phase_[bus.value()] ? 2 : std::numbers::sqrt3);
  }
  if (!base_mva_) {
    throw RowError(fmt::format("{} in pu needs a power base; give it with --base-mva, or use another unit",
                               kind_word(channel.quantity)));
  }
  const double phase_watts = *base_mva_ * 1e6 / 3;
  if (channel.quantity == Quantity::current) return phase_watts / volts;
  return channel.phase == Channel::kAll && !network_->balanced ? 3 * phase_watts : phase_watts;
}

}  // namespace mase
