#include "power_grid_model/sensor.hpp"

#include <algorithm>
#include <cmath>

#include "power_grid_model/primitives.hpp"

namespace mase::pgm {
namespace {

using Phases = std::array<Sample, 3>;

struct TerminalType {
  Role role;
  Site site;
  std::int16_t terminal;
  bool supplies;
};

/// By the value of measured_terminal_type.
constexpr std::array<TerminalType, 10> kTerminalTypes{{
    {Role::branch, Site::element, 0, false},
    {Role::branch, Site::element, 1, false},
    {Role::source, Site::element, 0, true},
    {Role::shunt, Site::element, 0, false},
    {Role::load, Site::device, 0, false},
    {Role::generator, Site::device, 0, true},
    {Role::branch3, Site::element, 0, false},
    {Role::branch3, Site::element, 1, false},
    {Role::branch3, Site::element, 2, false},
    {Role::node, Site::bus, 0, true},
}};

void scale(Phases& phases, double value_factor, double sigma_factor) {
  for (Sample& sample : phases) sample = {sample.value * value_factor, sample.sigma * sigma_factor};
}

/// The mean value, with the mean variance: power-grid-model does not credit the averaging.
Sample mean_of(const Phases& phases) {
  Sample mean{0, 0};
  for (const Sample& sample : phases)
    mean = {mean.value + sample.value / 3, mean.sigma + sample.sigma * sample.sigma / 3};
  return {mean.value, std::sqrt(mean.sigma)};
}

Complex positive_sequence(const Phases& magnitudes, const Phases& angles) {
  Complex sum;
  for (int phase = 0; phase < 3; ++phase) {
    sum += magnitudes[phase].value * std::polar(1.0 / 3, angles[phase].value - phase_angle(phase));
  }
  return sum;
}

}  // namespace

Sensor::Sensor(const ComponentTable& table, const Row& row, const Inventory& inventory,
               const Network& network)
    : id_(row.id()), role_(role_of(table)), symmetric_(table.component.starts_with("sym_")) {
  if (role_ == Role::voltage_sensor) {
    target_ = inventory.referenced(row, "measured_object", Role::node);
    base_volts_ = network.buses[BusIndex(target_)].base_volts;
  } else {
    locate(row, inventory);
  }
  update(row);
}

void Sensor::locate(const Row& row, const Inventory& inventory) {
  const TerminalType& type =
      kTerminalTypes[row.whole("measured_terminal_type", 0, kTerminalTypes.size() - 1)];
  if (role_ == Role::current_sensor) {
    if (type.role != Role::branch && type.role != Role::branch3)
      row.refuse("a current sensor belongs on a branch");
    local_angle_ = !row.flag("angle_measurement_type");
  }
  target_ = inventory.referenced(row, "measured_object", type.role);
  site_ = type.site;
  terminal_ = type.terminal;
  supplies_ = type.supplies;
}

void Sensor::update(const Row& row, std::string_view attribute, Triple& values) const {
  Triple given = row.raw_by_phase(attribute);
  if (symmetric_) given.fill(row.raw(attribute));
  for (int phase = 0; phase < 3; ++phase) {
    if (!std::isnan(given[phase])) values[phase] = given[phase];
  }
}

void Sensor::update(const Row& row) {
  if (role_ == Role::power_sensor) {
    update(row, "p_measured", values_[0]);
    update(row, "q_measured", values_[1]);
    update(row, "p_sigma", sigmas_[0]);
    update(row, "q_sigma", sigmas_[1]);
    if (row.has("power_sigma")) apparent_sigma_ = row.raw("power_sigma");
  } else if (role_ == Role::voltage_sensor) {
    update(row, "u_measured", values_[0]);
    update(row, "u_angle_measured", values_[1]);
    update(row, "u_sigma", sigmas_[0]);
  } else {
    update(row, "i_measured", values_[0]);
    update(row, "i_angle_measured", values_[1]);
    update(row, "i_sigma", sigmas_[0]);
    update(row, "i_angle_sigma", sigmas_[1]);
  }
}

Channel Sensor::channel(int quantity, int phase) const {
  // In the order of the sensors' roles.
  constexpr std::array<std::array<Quantity, 2>, 3> kQuantities{
      {{Quantity::voltage, Quantity::voltage_angle},
       {Quantity::active_power, Quantity::reactive_power},
       {Quantity::current, Quantity::current_angle}}};
  const bool angle = quantity == 1 && role_ != Role::power_sensor;
  const auto& usual = kQuantities[static_cast<int>(role_) - static_cast<int>(Role::voltage_sensor)];
  return {.target = target_,
          .quantity = angle && local_angle_ ? Quantity::power_angle : usual[quantity],
          .site = site_,
          .meter_class = angle                   ? MeterClass::pmu
                         : site_ == Site::device ? MeterClass::meter
                                                 : MeterClass::scada,
          .terminal = terminal_,
          .phase = static_cast<std::int16_t>(site_ == Site::device ? phase : phase + 1)};
}

/// Pairs each value with the sigma that counts for it, in the file's units.
SensorSamples Sensor::as_given() const {
  std::array<Triple, 2> sigmas = sigmas_;
  const auto anywhere = [&](auto test) {
    return std::ranges::any_of(sigmas_[0], test) || std::ranges::any_of(sigmas_[1], test);
  };
  if (role_ == Role::voltage_sensor) {
    // An angle in radians weighs as much as the magnitude in pu.
    sigmas[1].fill(sigmas[0][0] / (base_volts_ * (symmetric_ ? std::numbers::sqrt3 : 1)));
  } else if (anywhere([](double sigma) { return sigma == kInfinity; })) {
    for (Triple& part : sigmas) part.fill(kInfinity);
  } else if (role_ == Role::power_sensor && !anywhere([](double sigma) { return !std::isnan(sigma); })) {
    // The variance of the complex power is shared by P and Q.
    for (Triple& part : sigmas) part.fill(apparent_sigma_ / std::numbers::sqrt2);
  }
  SensorSamples samples;
  for (int quantity = 0; quantity < 2; ++quantity) {
    for (int phase = 0; phase < 3; ++phase) {
      const Sample sample{values_[quantity][phase], sigmas[quantity][phase]};
      if (!std::isnan(sample.value) && sample.sigma != kInfinity) samples[quantity][phase] = sample;
    }
  }
  return samples;
}

std::string_view Sensor::fault() const {
  for (const Phases& phases : as_given()) {
    for (const Sample& sample : phases) {
      if (std::isinf(sample.value)) return "a measured value is infinite; use null where there is none";
      if (!std::isnan(sample.value) && std::isnan(sample.sigma))
        return "a measured value has no sigma; give one";
      if (sample.sigma <= 0) return "a sigma must be above 0";
    }
  }
  return {};
}

SensorSamples Sensor::samples(bool balanced) const {
  SensorSamples samples = as_given();
  auto& [first, second] = samples;
  if (role_ == Role::power_sensor) {
    const double share = symmetric_ ? 1.0 / 3 : 1;
    for (Phases& phases : samples) scale(phases, supplies_ ? -share : share, share);
  } else if (symmetric_) {
    if (role_ == Role::voltage_sensor) scale(first, std::numbers::inv_sqrt3, std::numbers::inv_sqrt3);
    for (int phase = 1; phase < 3 && !local_angle_; ++phase) {
      second[phase].value = std::remainder(second[phase].value + phase_angle(phase), 2 * std::numbers::pi);
    }
  }
  if (!balanced || symmetric_) return samples;

  SensorSamples mean;
  mean[0][0] = mean_of(first);
  mean[1][0] = mean_of(second);
  if (role_ != Role::power_sensor && !local_angle_ && !std::isnan(mean[1][0].value)) {
    const Complex phasor = positive_sequence(first, second);
    mean[0][0].value = magnitude(phasor);
    mean[1][0].value = std::arg(phasor);
  }
  return mean;
}

}  // namespace mase::pgm
