#pragma once

#include <optional>
#include <vector>

#include "network/controls.hpp"
#include "opendss/part.hpp"

namespace mase::opendss {

class Capacitor;
struct Transformer;

class RegControl : public Part {
 public:
  static constexpr std::string_view kProperties =
      "transformer winding vreg band ptratio ctprim r x bus delay reversible revvreg revband revr revx "
      "tapdelay debugtrace maxtapchange inversetime tapwinding vlimit ptphase revthreshold revdelay "
      "revneutral eventlog remoteptratio tapnum reset ldc_z rev_z cogen basefreq enabled like";

  void set(Key property, const Value& value, Circuit& circuit);
  void build(NetworkBuilder& builder, Circuit& circuit);

 private:
  void set_setting(Key property, const Value& value);
  void set_tap_number(int number);
  void check_windings() const;

  RegulatorControl control_;
  Transformer* transformer_ = nullptr;
  Connection remote_;
};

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

/// A relay, recloser or fuse. None trips here: only the state that the file gives counts. As in OpenDSS,
/// each command on it imposes that state, closed by default, on what it switches.
class Protector : public Part {
 public:
  void set(Key property, const Value& value, Circuit& circuit);
  void finish(Circuit& circuit);

 protected:
  Part* switched_ = nullptr;
  int terminal_ = 1;
  std::vector<bool> open_{false};  ///< One for all phases, or one each.
};

/// state= acts at once; action= and normal= act when OpenDSS solves, and so not if the switch is locked.
class SwtControl : public Protector {
 public:
  static constexpr std::string_view kProperties =
      "switchedobj switchedterm action lock delay normal state reset basefreq enabled like";

  SwtControl() { open_.clear(); }
  void set(Key property, const Value& value, Circuit& circuit);
  void finish(Circuit& circuit);

 private:
  std::optional<bool> will_open_;
  bool locked_ = false;
};

struct Fuse : Protector {
  static constexpr std::string_view kProperties =
      "monitoredobj monitoredterm switchedobj switchedterm fusecurve ratedcurrent delay action normal state "
      "basefreq enabled like";
};

struct Recloser : Protector {
  static constexpr std::string_view kProperties =
      "monitoredobj monitoredterm switchedobj switchedterm numfast phasefast phasedelayed groundfast "
      "grounddelayed phasetrip groundtrip phaseinst groundinst reset shots recloseintervals delay action "
      "tdphfast tdgrfast tdphdelayed tdgrdelayed normal state basefreq enabled like";
};

struct Relay : Protector {
  static constexpr std::string_view kProperties =
      "monitoredobj monitoredterm switchedobj switchedterm type phasecurve groundcurve phasetrip groundtrip "
      "tdphase tdground phaseinst groundinst reset shots recloseintervals delay overvoltcurve undervoltcurve "
      "kvbase 47%pickup 46baseamps 46%pickup 46isqt variable overtrip undertrip breakertime action z1mag "
      "z1ang z0mag z0ang mphase mground eventlog debugtrace distreverse normal state doc_tiltanglelow "
      "doc_tiltanglehigh doc_tripsettinglow doc_tripsettinghigh doc_tripsettingmag doc_delayinner "
      "doc_phasecurveinner doc_phasetripinner doc_tdphaseinner doc_p1blocking basefreq enabled like";
};

}  // namespace mase::opendss
