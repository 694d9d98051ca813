#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "network/design.hpp"
#include "opendss/matrix.hpp"
#include "opendss/part.hpp"

namespace mase::opendss {

struct Winding {
  double kv = 12.47;
  double kva = 1000;
  double tap = 1;
  double resistance = 0.002;  ///< Per unit on the first winding's rating.
  Complex neutral{-1, 0};     ///< Ohms to earth; a negative resistance means none.
  double lowest_tap = 0.9;
  double highest_tap = 1.1;
  int tap_count = 32;
  bool delta = false;
};

/// The data that Transformer, AutoTrans and XfmrCode share.
struct Nameplate {
  int phases = 3;
  std::vector<Winding> windings = std::vector<Winding>(2);
  std::vector<double> reactances{0.07};  ///< Per unit, between windings 1-2, 1-3, ..., 2-3, ...
  double no_load_loss = 0;               ///< Per unit, as are the next two.
  double magnetising = 0;
  double antifloat = 1e-6;
  double normal_kva = 1100;
  int active = 0;  ///< The winding that wdg= chose.

  void set(Key property, const Value& value);
  void finish();

  /// In per unit, of the paths from the first winding to each other one.
  [[nodiscard]] Matrix short_circuit_impedance(double frequency_ratio, bool constant_x_over_r) const;

 private:
  void set_winding(Key property, const Value& value);
  void set_each_winding(Key property, const Value& values);
  void set_named_reactance(int which, const Value& value);

  std::array<double, 3> named_reactances_{0.07, 0.35, 0.30};  ///< XHL, XHT and XLT.
  bool named_reactance_changed_ = false;
};

struct XfmrCode {
  static constexpr std::string_view kProperties =
      "phases windings wdg conn kv kva tap %r rneut xneut conns kvs kvas taps xhl xht xlt xscarray thermal n "
      "m flrise hsrise %loadloss %noloadloss normhkva emerghkva maxtap mintap numtaps %imag ppm_antifloat "
      "%rs x12 x13 x23 rdcohms seasons ratings like";

  Nameplate plate;

  void set(Key property, const Value& value, Circuit& /*circuit*/) { plate.set(property, value); }
  void finish(Circuit& /*circuit*/) { plate.finish(); }
};

struct Transformer : Part {
  static constexpr std::string_view kProperties =
      "phases windings wdg bus conn kv kva tap %r rneut xneut buses conns kvs kvas taps xhl xht xlt xscarray "
      "thermal n m flrise hsrise %loadloss %noloadloss normhkva emerghkva sub maxtap mintap numtaps subname "
      "%imag ppm_antifloat %rs bank xfmrcode xrconst x12 x13 x23 leadlag wdgcurrents core rdcohms seasons "
      "ratings normamps emergamps faultrate pctperm repair basefreq enabled like";

  Nameplate plate;
  std::vector<Connection> ends;
  bool constant_x_over_r = false;
  bool low_side_leads = false;

  void set(Key property, const Value& value, Circuit& circuit);
  void copy(const Transformer& model);
  void finish(Circuit& /*circuit*/) { plate.finish(); }
  void build(NetworkBuilder& builder, Circuit& circuit);

  /// The conductor at which a phase of a winding ends; it starts at the conductor `phase`. All from 0.
  [[nodiscard]] int return_conductor(int winding, int phase) const;

 private:
  [[nodiscard]] Design make_design(double frequency_ratio) const;
};

}  // namespace mase::opendss
