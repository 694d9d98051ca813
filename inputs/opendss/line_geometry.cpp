#include "opendss/line_geometry.hpp"

#include "opendss/circuit.hpp"
#include "opendss/limits.hpp"

namespace mase::opendss {
namespace {

constexpr double kGmrPerRadius = 0.7788;  // exp(-1/4), for a solid round wire
constexpr double kAcPerDcResistance = 1.02;

void default_to(double& field, double value) {
  if (field < 0) field = value;
}

void fill(std::vector<double>& field, const Value& value) {
  const std::size_t count = field.size();
  field = value.numbers();
  field.resize(count);
}

WireKind kind_set_by(Key property) {
  if (property == "cncable"_key || property == "cncables"_key) return WireKind::concentric_neutral;
  return property == "tscable"_key || property == "tscables"_key ? WireKind::tape_shield : WireKind::bare;
}

}  // namespace

void Wire::set(Key property, const Value& value, Circuit& /*circuit*/) {
  switch (property) {
    case "rdc"_key:
      dc_resistance = value.number();
      default_to(ac_resistance, dc_resistance * kAcPerDcResistance);
      break;
    case "rac"_key:
      ac_resistance = value.number();
      default_to(dc_resistance, ac_resistance / kAcPerDcResistance);
      break;
    case "gmrac"_key:
      gmr = value.positive();
      default_to(radius, gmr / kGmrPerRadius);
      break;
    case "radius"_key:
    case "diam"_key:
      radius = value.positive() / (property == "diam"_key ? 2 : 1);
      default_to(gmr, radius * kGmrPerRadius);
      default_to(capacitance_radius, radius);
      break;
    case "capradius"_key:
      capacitance_radius = value.number();
      break;
    case "runits"_key:
      resistance_unit = value.unit();
      break;
    case "gmrunits"_key:
      gmr_unit = value.unit();
      if (radius_unit == kNoUnit) radius_unit = gmr_unit;
      break;
    case "radunits"_key:
      radius_unit = value.unit();
      if (gmr_unit == kNoUnit) gmr_unit = radius_unit;
      break;
    case "normamps"_key:
      rated_amps = value.number();
      break;
    case "emergamps"_key:
      default_to(rated_amps, value.number() / 1.5);
      break;
    default:
      set_cable(property, value);
  }
}

void Wire::set_cable(Key property, const Value& value) {
  switch (property) {
    case "epsr"_key:
      permittivity = value.positive();
      break;
    case "inslayer"_key:
      insulation_thickness = value.positive();
      break;
    case "diains"_key:
      insulation_diameter = value.positive();
      break;
    case "diacable"_key:
      cable_diameter = value.positive();
      break;
    case "k"_key:
      strands = value.integer(1, 1000);
      break;
    case "diastrand"_key:
      strand_diameter = value.positive();
      default_to(strand_gmr, kGmrPerRadius * strand_diameter / 2);
      break;
    case "gmrstrand"_key:
      strand_gmr = value.positive();
      break;
    case "rstrand"_key:
      strand_resistance = value.number();
      break;
    case "diashield"_key:
      shield_diameter = value.positive();
      break;
    case "tapelayer"_key:
      tape_thickness = value.positive();
      break;
    case "tapelap"_key:
      tape_lap_percent = value.number();
      break;
    default:
      break;
  }
}

void LineSpacing::set(Key property, const Value& value, Circuit& /*circuit*/) {
  switch (property) {
    case "nconds"_key:
      x.resize(value.integer(1, kMostConductors));
      height.resize(x.size());
      unit = kFoot;
      break;
    case "nphases"_key:
      phases = value.integer(1, kMostConductors);
      break;
    case "x"_key:
      fill(x, value);
      break;
    case "h"_key:
      fill(height, value);
      break;
    case "units"_key:
      unit = value.unit();
      break;
    default:
      break;
  }
}

void LineGeometry::set(Key property, const Value& value, Circuit& circuit) {
  switch (property) {
    case "nconds"_key:
      positions.assign(value.integer(1, kMostConductors), {});
      active_ = 0;
      last_unit_ = kFoot;
      break;
    case "nphases"_key:
      phases = value.integer(0, kMostConductors);
      break;
    case "cond"_key:
      active_ = value.integer(1, static_cast<int>(positions.size())) - 1;
      default_to(active().unit, last_unit_);
      break;
    case "x"_key:
      active().x = value.number();
      break;
    case "h"_key:
      active().height = value.number();
      break;
    case "units"_key:
      last_unit_ = active().unit = value.unit();
      break;
    case "normamps"_key:
      rated_amps = value.number();
      break;
    case "reduce"_key:
      reduce = value.yes();
      break;
    case "spacing"_key:
      take_spacing(circuit.line_spacings.named(value));
      break;
    case "wire"_key:
    case "cncable"_key:
    case "tscable"_key:
      place_wire(active_, kind_set_by(property), value, circuit);
      break;
    case "wires"_key:
    case "cncables"_key:
    case "tscables"_key:
      take_wires(property, value, circuit);
      break;
    default:
      break;
  }
}

void LineGeometry::take_spacing(const LineSpacing& spacing) {
  if (spacing.x.size() != positions.size()) {
    throw Mistake("the spacing has {} conductors, and nconds is {}", spacing.x.size(), positions.size());
  }
  last_unit_ = spacing.unit;
  for (std::size_t k = 0; k < positions.size(); ++k) {
    positions[k].x = spacing.x[k];
    positions[k].height = spacing.height[k];
    positions[k].unit = spacing.unit;
  }
}

void LineGeometry::take_wires(Key property, const Value& names, Circuit& circuit) {
  const WireKind kind = kind_set_by(property);
  const bool neutrals = kind == WireKind::bare && !positions.empty() && positions[0].kind != WireKind::bare;
  int position = neutrals ? phases : 0;
  for (const Value& name : names.items()) place_wire(position++, kind, name, circuit);
}

int LineGeometry::conductors() const {
  const int all = static_cast<int>(positions.size());
  return reduce && phases > 0 && phases < all ? phases : all;
}

LineGeometry::Position& LineGeometry::active() {
  if (positions.empty()) throw Mistake("give nconds first");
  return positions[active_];
}

void LineGeometry::place_wire(int position, WireKind kind, const Value& name, Circuit& circuit) {
  if (position >= std::ssize(positions)) throw Mistake("there are only {} conductors", positions.size());
  const Wire*& wire = positions[position].wire;
  switch (kind) {
    case WireKind::bare:
      wire = &circuit.bare_wires.named(name);
      break;
    case WireKind::concentric_neutral:
      wire = &circuit.concentric_cables.named(name);
      break;
    case WireKind::tape_shield:
      wire = &circuit.shielded_cables.named(name);
      break;
  }
  positions[position].kind = kind;
  if (position == 0 && rated_amps <= 0) rated_amps = wire->rated_amps;
}

}  // namespace mase::opendss
