#pragma once

#include <array>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "opendss/matrix.hpp"
#include "opendss/value.hpp"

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
  int active = 0;                                            ///< The winding that wdg= chose.
  std::array<double, 3> named_reactances{0.07, 0.35, 0.30};  ///< XHL, XHT and XLT.

  void set(Key property, const Value& value);
  void finish();

  /// For like=, which in OpenDSS leaves out %imag and ppm.
  void copy(const Nameplate& model);

  /// In per unit, between each pair of windings.
  [[nodiscard]] Matrix short_circuit_impedances(double frequency_ratio, bool constant_x_over_r) const;

 private:
  void set_winding(Key property, const Value& value);
  void set_each_winding(Key property, const Value& values);
  void set_named_reactance(int which, const Value& value);

  bool named_reactance_changed_ = false;
};

/// What a script says of its elements and a Network does not keep, by their names in the network.
struct Nameplates {
  std::map<std::string, Nameplate> transformers;
  std::map<std::string, std::pair<std::string, double>> geometries;  ///< A line's, and its rated current.
};

}  // namespace mase::opendss
