#pragma once

#include <cstdint>
#include <vector>

#include "opendss/part.hpp"

namespace mase::opendss {

enum class WireKind : std::uint8_t { bare, concentric_neutral, tape_shield };

/// A bare wire or a cable. A negative value has not been given.
struct Wire {
  double dc_resistance = -1;
  double ac_resistance = -1;
  double gmr = -1;
  double radius = -1;
  double capacitance_radius = -1;
  double rated_amps = -1;
  Unit resistance_unit = kNoUnit;
  Unit gmr_unit = kNoUnit;
  Unit radius_unit = kNoUnit;

  double permittivity = 2.3;
  double insulation_thickness = -1;
  double insulation_diameter = -1;
  double cable_diameter = -1;

  int strands = 2;
  double strand_diameter = -1;
  double strand_gmr = -1;
  double strand_resistance = -1;

  double shield_diameter = -1;
  double tape_thickness = -1;
  double tape_lap_percent = 20;

  void set(Key property, const Value& value, Circuit& circuit);

 private:
  void set_cable(Key property, const Value& value);
};

struct WireData : Wire {
  static constexpr std::string_view kProperties =
      "rdc rac runits gmrac gmrunits radius radunits normamps emergamps diam seasons ratings capradius like";
};

struct CnData : Wire {
  static constexpr std::string_view kProperties =
      "k diastrand gmrstrand rstrand epsr inslayer diains diacable rdc rac runits gmrac gmrunits radius "
      "radunits normamps emergamps diam seasons ratings capradius like";
};

struct TsData : Wire {
  static constexpr std::string_view kProperties =
      "diashield tapelayer tapelap epsr inslayer diains diacable rdc rac runits gmrac gmrunits radius "
      "radunits normamps emergamps diam seasons ratings capradius like";
};

struct LineSpacing {
  static constexpr std::string_view kProperties = "nconds nphases x h units like";

  int phases = 3;
  std::vector<double> x = std::vector<double>(3);
  std::vector<double> height = std::vector<double>(3);
  Unit unit = kFoot;

  void set(Key property, const Value& value, Circuit& circuit);
};

struct LineGeometry {
  static constexpr std::string_view kProperties =
      "nconds nphases cond wire x h units normamps emergamps reduce spacing wires cncable tscable cncables "
      "tscables seasons ratings linetype like";

  struct Position {
    const Wire* wire = nullptr;
    WireKind kind = WireKind::bare;
    double x = 0;
    double height = 0;
    Unit unit = -1;  ///< Negative until given or inherited from the conductor before.
  };

  std::vector<Position> positions;
  int phases = 0;
  bool reduce = false;
  double rated_amps = 0;
  double rho = 100;

  void set(Key property, const Value& value, Circuit& circuit);
  void take_spacing(const LineSpacing& spacing);

  /// Reads wires=, cncables= or tscables=. Bare wires that follow cables are the neutrals.
  void take_wires(Key property, const Value& names, Circuit& circuit);

  /// How many conductors a line of this geometry has.
  [[nodiscard]] int conductors() const;

 private:
  Position& active();
  void place_wire(int position, WireKind kind, const Value& name, Circuit& circuit);

  int active_ = 0;
  Unit last_unit_ = kFoot;
};

}  // namespace mase::opendss
