#pragma once

#include <map>
#include <optional>

#include "opendss/part.hpp"

namespace mase::opendss {

/// A relay, recloser or fuse. None trips here: only the state that the file gives counts. As in OpenDSS,
/// each command on it imposes that state, closed by default, on what it switches.
class Protector : public Part {
 public:
  void set(Key property, const Value& value, Circuit& circuit);
  void finish(Circuit& circuit);

  /// Imposes the normal state: the one given as such, else the first state given, else closed.
  void reset(Circuit& circuit);

 protected:
  /// Whether each conductor is open, in the order of imposing. Conductor 0 is every phase.
  using State = std::map<int, bool>;

  void take_state(State state);

  State state_{{0, false}};
  std::optional<State> normal_;

 private:
  Part* switched_ = nullptr;
  int terminal_ = 1;
};

/// state= acts at once; action= and normal= act when OpenDSS solves, and so not if the switch is locked.
class SwtControl : public Protector {
 public:
  static constexpr std::string_view kProperties =
      "switchedobj switchedterm action lock delay normal state reset basefreq enabled like";

  SwtControl() { state_.clear(); }
  void set(Key property, const Value& value, Circuit& circuit);
  void finish(Circuit& circuit);
  void reset(Circuit& circuit);

 private:
  std::optional<bool> will_open_;
  bool locked_ = false;
};

struct Fuse : Protector {
  static constexpr std::string_view kProperties =
      "monitoredobj monitoredterm switchedobj switchedterm fusecurve ratedcurrent delay action normal state "
      "basefreq enabled like";

  /// state= and normal= list the phases one by one.
  void set(Key property, const Value& value, Circuit& circuit);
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

/// Returns every switch with a control or a protector to its normal state.
void reset_switches(Circuit& circuit);

}  // namespace mase::opendss
