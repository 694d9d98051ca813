#include "readings/units.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "measurement/floors.hpp"
#include "measurement/functions.hpp"
#include "measurement/sites.hpp"
#include "measurement/words.hpp"
#include "readings/addresses.hpp"
#include "readings/words.hpp"
#include "support/disjoint_sets.hpp"

namespace mase::inline readings {
namespace {

struct MeasureRow {
  std::string_view name;
  Quantity quantity;
  std::string_view default_unit;
  std::string_view advice;
};

/// By the value of the enumeration.
constexpr std::array<MeasureRow, 13> kMeasures{{
    {"", Quantity::voltage, "", "use V, A, kW, kvar, kVA, kWh, kvarh, their multiples, pu or deg"},
    {"v", Quantity::voltage, "V", "use V, kV or pu"},
    {"i", Quantity::current, "A", "use A, kA or pu"},
    {"p", Quantity::active_power, "kW", "use W, kW, MW or pu, or Wh, kWh or MWh"},
    {"q", Quantity::reactive_power, "kvar", "use var, kvar, Mvar or pu, or varh, kvarh or Mvarh"},
    {"s", Quantity::apparent_power, "kVA", "use VA, kVA, MVA or pu, or VAh, kVAh or MVAh"},
    {"pf", Quantity::active_power, "", "leave it blank, or use %"},
    {"v_angle", Quantity::voltage_angle, "deg", "use deg or rad"},
    {"i_angle", Quantity::current_angle, "deg", "use deg or rad"},
    {"power_angle", Quantity::power_angle, "deg", "use deg or rad"},
    {"tap", Quantity::tap, "", "leave it blank"},
    {"tap_position", Quantity::tap, "", "leave it blank"},
    {"status", Quantity::status, "", "leave it blank"},
}};

constexpr Unit kUnits[] = {
    {"kW", Measure::active, 1e3},
    {"kvar", Measure::reactive, 1e3},
    {"V", Measure::voltage},
    {"kV", Measure::voltage, 1e3},
    {"A", Measure::current},
    {"kA", Measure::current, 1e3},
    {"W", Measure::active},
    {"MW", Measure::active, 1e6},
    {"Wh", Measure::active, 1, true},
    {"kWh", Measure::active, 1e3, true},
    {"MWh", Measure::active, 1e6, true},
    {"var", Measure::reactive},
    {"Mvar", Measure::reactive, 1e6},
    {"varh", Measure::reactive, 1, true},
    {"kvarh", Measure::reactive, 1e3, true},
    {"Mvarh", Measure::reactive, 1e6, true},
    {"VA", Measure::apparent},
    {"kVA", Measure::apparent, 1e3},
    {"MVA", Measure::apparent, 1e6},
    {"VAh", Measure::apparent, 1, true},
    {"kVAh", Measure::apparent, 1e3, true},
    {"MVAh", Measure::apparent, 1e6, true},
    {"watt", Measure::active},
    {"watts", Measure::active},
    {"pu"},
    {"p.u."},
    {"%", Measure::unstated, 0.01},
    {"deg", Measure::unstated, kRadiansPerDegree},
    {"degree", Measure::unstated, kRadiansPerDegree},
    {"degrees", Measure::unstated, kRadiansPerDegree},
    {"°", Measure::unstated, kRadiansPerDegree},
    {"º", Measure::unstated, kRadiansPerDegree},
    {"rad"},
    {"radians"},
};

const MeasureRow& row_of(Measure measure) {
  return kMeasures[static_cast<std::size_t>(measure)];
}

/// The buses that lines join to a centre-tapped winding, where nodes 1 and 2 are 180 degrees apart.
std::vector<bool> find_split_phase(const Network& network) {
  DisjointSets joined(network.buses.size());
  const auto root = [&](BusIndex bus) { return joined.leader(bus.value()); };
  std::vector<BusIndex> centre_taps;
  for (const ElementIndex element : network.elements.indices()) {
    const auto ends = network.terminals_of(element);
    const ElementKind kind = network.elements[element].kind;
    if (kind == ElementKind::transformer) {
      if (ends.size() == 3 && network.primitive_of(element).conductors == 2 && ends[1].bus == ends[2].bus)
        centre_taps.push_back(ends[1].bus);
    } else if (ends.size() == 2) {
      joined.join(ends[0].bus.value(), ends[1].bus.value());
    }
  }
  std::vector<bool> split(network.buses.size());
  for (const BusIndex bus : centre_taps) split[root(bus)] = true;
  for (const BusIndex bus : network.buses.indices()) split[bus.value()] = split[root(bus)];
  return split;
}

}  // namespace

std::string_view measure_name(Measure measure) {
  return row_of(measure).name;
}

Quantity quantity_of(Measure measure) {
  return row_of(measure).quantity;
}

const Unit* find_unit(std::string_view symbol) {
  const Unit* found =
      std::ranges::find_if(kUnits, [&](const Unit& unit) { return same_word(unit.symbol, symbol); });
  return found == std::end(kUnits) ? nullptr : found;
}

std::string wrong_unit(std::string_view unit, Measure measure) {
  return fmt::format("{} is not a unit{}{}; {}", quote(unit), measure == Measure::unstated ? "" : " of ",
                     measure_name(measure), row_of(measure).advice);
}

double balanced_factor(const Network& network, Quantity quantity) {
  if (!network.balanced) return 1;
  if (quantity == Quantity::voltage) return std::numbers::inv_sqrt3;
  return adds_up(quantity) ? 1.0 / 3 : 1;
}

std::string_view si_unit(Quantity quantity) {
  if (is_setting(quantity)) return "";
  if (is_angle(quantity)) return "rad";
  if (quantity == Quantity::apparent_power) return "VA";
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
  return std::max(std::abs(value), accuracy_floor(network, channel)) * percent / 300;
}

double Units::factor(const Channel& channel, Measure measure, const Unit* unit) {
  const std::string_view usual = row_of(measure).default_unit;
  if (unit == nullptr && usual.empty()) return 1;
  if (unit == nullptr) unit = find_unit(usual);
  if (unit->measure == measure) return unit->size * balanced_factor(*network_, channel.quantity);
  if (unit->measure == Measure::unstated) {
    const bool is_per_unit = unit->symbol.starts_with('p');
    const bool is_percent = unit->symbol == "%";
    if (is_angle(channel.quantity) && !is_per_unit && !is_percent) return unit->size;
    if (measure == Measure::power_factor && is_percent) return unit->size;
    if (is_per_unit && !is_angle(channel.quantity) && measure != Measure::tap_position)
      return usual.empty() ? 1 : per_unit(channel);
  }
  throw RowError(wrong_unit(unit->symbol, measure));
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
                               quantity_name(channel.quantity)));
  }
  const double phase_watts = *base_mva_ * 1e6 / 3;
  if (channel.quantity == Quantity::current) return phase_watts / volts;
  return channel.phase == Channel::kAll && !network_->balanced ? 3 * phase_watts : phase_watts;
}

}  // namespace mase::inline readings
