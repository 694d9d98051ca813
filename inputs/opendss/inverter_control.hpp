#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "network/controls.hpp"
#include "opendss/curves.hpp"

namespace mase::opendss {

class Inverter;

class InvControl : public Part {
 public:
  static constexpr std::string_view kProperties =
      "derlist mode combimode vvc_curve1 hysteresis_offset voltage_curvex_ref avgwindowlen voltwatt_curve "
      "dbvmin "
      "dbvmax argralowv argrahiv dynreacavgwindowlen deltaq_factor voltagechangetolerance varchangetolerance "
      "voltwattyaxis rateofchangemode lpftau risefalllimit deltap_factor eventlog refreactivepower "
      "activepchangetolerance monvoltagecalc monbus monbusesvbase voltwattch_curve wattpf_curve "
      "wattvar_curve "
      "vv_refreactivepower pvsystemlist vsetpoint controlmodel basefreq enabled like";

  void set(Key property, const Value& value, Circuit& circuit);
  void finish(Circuit& circuit);
  void build(NetworkBuilder& builder, Circuit& circuit);

 private:
  enum class Mode : std::uint8_t { none, volt_var, volt_watt, both, other };

  /// What 1 stands for on the volt-watt curve.
  enum class WattAxis : std::uint8_t { available, rated, ceiling, kva };

  struct Monitored {
    Connection bus;
    bool between_nodes = false;
  };

  void set_mode(const Value& value);
  void set_list(const Value& value, std::string_view class_prefix);
  void set_monitored(const Value& value, Circuit& circuit);
  [[nodiscard]] std::vector<Inverter*> inverters(Circuit& circuit) const;
  void add_sensors(InverterControl& control, const Inverter& inverter, NetworkBuilder& builder,
                   Circuit& circuit) const;
  void add_volt_watt(InverterControl& control, const Inverter& inverter, NetworkBuilder& builder) const;
  void add(Inverter& inverter, NetworkBuilder& builder, Circuit& circuit) const;

  Mode mode_ = Mode::none;
  std::vector<std::string> listed_;  ///< With their classes.

  /// Without a list: how many of each there were when it first found any.
  int pv_systems_ = 0;
  int storages_ = 0;

  const Curve* volt_var_ = nullptr;
  const Curve* volt_watt_ = nullptr;
  const Curve* volt_watt_charging_ = nullptr;
  bool of_available_vars_ = true;
  WattAxis watt_axis_ = WattAxis::rated;
  std::vector<Monitored> monitored_;
  std::vector<double> monitored_bases_;
  PhaseSelection selection_{PhaseChoice::average};
  CurveVoltage curve_voltage_ = CurveVoltage::present;
  double window_seconds_ = 1;
  bool has_hysteresis_ = false;
  bool limits_rate_ = false;
};

}  // namespace mase::opendss
