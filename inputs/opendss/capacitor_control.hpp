#pragma once

#include <optional>

#include "network/controls.hpp"
#include "opendss/part.hpp"

namespace mase::opendss {

class Capacitor;

class CapControl : public Part {
 public:
  static constexpr std::string_view kProperties =
      "element terminal capacitor type ptratio ctratio onsetting offsetting delay voltoverride vmax vmin "
      "delayoff deadtime ctphase ptphase vbus eventlog usermodel userdata pctminkvar reset controlsignal "
      "basefreq enabled like";

  void set(Key property, const Value& value, Circuit& circuit);
  void build(NetworkBuilder& builder, Circuit& circuit);

 private:
  void set_kind(const Value& value);
  void add_sensors(const NetworkBuilder& builder);

  CapacitorControl control_;
  const Capacitor* capacitor_ = nullptr;
  const Part* monitored_ = nullptr;
  BusIndex override_bus_;
  std::optional<double> on_;
  std::optional<double> off_;
  double least_share_ = 0.5;
};

}  // namespace mase::opendss
