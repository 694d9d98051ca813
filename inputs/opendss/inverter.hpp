#pragma once

#include <cstdint>
#include <optional>

#include "network/battery.hpp"
#include "network/controls.hpp"
#include "network/network.hpp"
#include "opendss/converter.hpp"

namespace mase::opendss {

/// What PVSystem and Storage share.
class Inverter : public Converter {
 public:
  int control = -1;  ///< Its place in Controls::inverters, once built.

  /// Once built: all of a control that does not come from the InvControl.
  [[nodiscard]] virtual InverterControl describe(NetworkBuilder& builder, Circuit& circuit) const = 0;
  [[nodiscard]] virtual double ceiling_kw() const = 0;

 protected:
  Inverter(double kva, double cut_out_percent) : kva_(kva), cut_out_(cut_out_percent / 100) {}
  Inverter(const Inverter&) = default;
  Inverter& operator=(const Inverter&) = default;
  ~Inverter() = default;

  void set_inverter(Key property, const Value& value, Circuit& circuit);
  void default_kva(double kva);

  [[nodiscard]] InverterRating rating(double rated_kw) const;
  [[nodiscard]] const Curve* efficiency() const { return efficiency_; }
  [[nodiscard]] double kva() const { return kva_; }
  [[nodiscard]] double cut_out_kw() const { return cut_out_ * kva_; }
  [[nodiscard]] DeviceIndex device() const { return device_; }

  /// `shaped` holds what it delivers, in kW and kvar, at the times of `pattern`, which may be null.
  void add_to(NetworkBuilder& builder, DeviceKind kind, Complex kva, LoadShape shaped, const Shape* pattern);

 private:
  [[nodiscard]] VoltageResponse response() const;

  DeviceIndex device_;
  double kva_;
  double cut_out_;
  double power_factor_ = 1;
  std::optional<double> kvar_;  ///< Empty: the power factor holds.
  std::optional<double> most_kvar_;
  std::optional<double> most_absorbed_kvar_;
  double no_vars_below_ = 0;  ///< Fractions of the rated kW.
  double all_vars_above_ = 0;
  const Curve* efficiency_ = nullptr;
  bool kva_given_ = false;
  bool vars_follow_inverter_ = false;
  bool watts_first_ = false;
  bool power_factor_first_ = false;
  bool limit_current_ = false;
};

class PvSystem final : public Inverter {
 public:
  static constexpr std::string_view kProperties =
      "phases bus1 kv irradiance pmpp %pmpp temperature pf conn kvar kva %cutin %cutout effcurve p-tcurve %r "
      "%x model vminpu vmaxpu balanced limitcurrent yearly daily duty tyearly tdaily tduty class usermodel "
      "userdata debugtrace varfollowinverter dutystart wattpriority pfpriority %pminnovars %pminkvarmax "
      "kvarmax kvarmaxabs kvdc kp pitol safevoltage safemode dynamiceq dynout controlmode amplimit "
      "amplimitgain spectrum basefreq enabled like"
      " pctpmpp kvarlimit";  // The names in older versions.

  PvSystem() : Inverter(500, 20) {}
  void set(Key property, const Value& value, Circuit& circuit);
  void copy(const PvSystem& other) { copy_keeping_bus(*this, other); }
  void build(NetworkBuilder& builder, Circuit& circuit);
  [[nodiscard]] InverterControl describe(NetworkBuilder& builder, Circuit& circuit) const override;
  [[nodiscard]] double ceiling_kw() const override { return ceiling_ * peak_kw_; }

 private:
  /// Before the ceiling.
  [[nodiscard]] Offer offer_at(double sunlight, double temperature) const;
  [[nodiscard]] Offer offer_at(double sunlight, double hour, const Circuit& circuit) const;

  double irradiance_ = 1;
  double peak_kw_ = 500;
  double ceiling_ = 1;  ///< A fraction of `peak_kw_`.
  double temperature_ = 25;
  const Curve* derating_ = nullptr;
  Shapes<TemperatureShape> temperatures_;
};

class Storage final : public Inverter {
 public:
  static constexpr std::string_view kProperties =
      "phases bus1 kv conn kw kvar pf kva %cutin %cutout effcurve varfollowinverter kvarmax kvarmaxabs "
      "wattpriority pfpriority %pminnovars %pminkvarmax kwrated %kwrated kwhrated kwhstored %stored %reserve "
      "state %discharge %charge %effcharge %effdischarge %idlingkw %idlingkvar %r %x model vminpu vmaxpu "
      "balanced limitcurrent yearly daily duty dispmode dischargetrigger chargetrigger timechargetrig class "
      "dynadll dynadata usermodel userdata debugtrace kvdc kp pitol safevoltage safemode dynamiceq dynout "
      "controlmode amplimit amplimitgain spectrum basefreq enabled like";

  Storage() : Inverter(25, 0) {}
  void set(Key property, const Value& value, Circuit& circuit);
  void copy(const Storage& other) { copy_keeping_bus(*this, other); }
  void build(NetworkBuilder& builder, Circuit& circuit);
  [[nodiscard]] InverterControl describe(NetworkBuilder& builder, Circuit& circuit) const override;
  [[nodiscard]] double ceiling_kw() const override { return ceiling_ * rated_kw_; }

 private:
  enum class Dispatch : std::uint8_t { by_triggers, follow, load_level, price, external };

  void set_kw(double kw);
  void set_mode(const Value& value);
  void set_dispatch(Key property, const Value& value, Circuit& circuit);
  [[nodiscard]] Battery battery(Circuit& circuit) const;

  double rated_kw_ = 25;
  double rated_kwh_ = 50;
  double stored_kwh_ = 50;
  double reserve_ = 0.2;  ///< This and the rest are fractions of the ratings.
  double ceiling_ = 1;
  double discharge_ = 1;
  double charge_ = 1;
  double idling_ = 0.01;
  double charge_efficiency_ = 0.9;
  double discharge_efficiency_ = 0.9;
  BatteryActivity activity_ = BatteryActivity::idling;
  Dispatch dispatch_ = Dispatch::by_triggers;
  DispatchRule rule_;
  int battery_ = -1;  ///< Its place in Operation::batteries, once built.
};

}  // namespace mase::opendss
