#pragma once

#include <array>
#include <memory>
#include <optional>

#include "network/primitive_model.hpp"
#include "opendss/carson.hpp"

namespace mase::opendss {

class Fingerprint;

class Line : public Part {
 public:
  static constexpr std::string_view kProperties =
      "bus1 bus2 linecode length phases r1 x1 r0 x0 c1 c0 rmatrix xmatrix cmatrix switch rg xg rho geometry "
      "units spacing wires earthmodel cncables tscables b1 b0 seasons ratings linetype normamps emergamps "
      "faultrate pctperm repair basefreq enabled like";

  void set(Key property, const Value& value, Circuit& circuit);
  void copy(const Line& /*model*/) {}  // Left to `set`, which knows the circuit.
  void finish(Circuit& circuit);
  void build(NetworkBuilder& builder, Circuit& circuit);

  [[nodiscard]] const LineGeometry* geometry() const { return geometry_; }
  [[nodiscard]] double rated_amps() const { return rated_amps_; }

 private:
  void set_constants(Key property, const Value& value);
  void set_phases(int phases);
  void set_unit(Unit unit);
  void take_code(const LineCode& code);
  void take_geometry(LineGeometry& geometry);
  void take_spacing(const LineSpacing& spacing);
  void take_wires(Key property, const Value& names, Circuit& circuit);
  void make_switch();
  void settle();
  void make_like(Line model, Circuit& circuit);
  void use_own_constants();
  void describe(Fingerprint& fingerprint) const;
  [[nodiscard]] LineMatrices matrices_per_length(double hertz) const;

  std::array<Connection, 2> ends_;
  LineConstants constants_;
  LineGeometry* geometry_ = nullptr;
  std::shared_ptr<LineGeometry> own_geometry_;  ///< From spacing= and wires=; `geometry_` points to it.
  double length_ = 1;
  double rated_amps_ = 400;
  Unit unit_ = kNoUnit;
  Unit code_unit_ = kNoUnit;
  double lengths_per_unit_ = 1;  ///< How many of the line's units make the unit of its constants.
  int phases_ = 3;
  int solutions_ = 0;  ///< The circuit's count at the last edit.
  std::optional<EarthModel> earth_model_;
  bool has_code_ = false;
  bool by_matrix_ = false;
  bool is_switch_ = false;
  bool rho_given_ = false;
  bool capacitance_given_ = false;

  /// A sequence value was set after the last code or change of phases. OpenDSS then rebuilds the matrices
  /// from the sequence values when it solves, even if matrices were given in between.
  bool sequence_changed_ = false;
};

}  // namespace mase::opendss
