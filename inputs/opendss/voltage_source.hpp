#pragma once

#include <cstdint>
#include <optional>

#include "opendss/bank.hpp"
#include "opendss/converter.hpp"

namespace mase::opendss {

class VoltageSource : public Bank {
 public:
  static constexpr std::string_view kProperties =
      "bus1 basekv pu angle frequency phases mvasc3 mvasc1 x1r1 x0r0 isc3 isc1 r1 x1 r0 x0 scantype sequence "
      "bus2 z1 z0 z2 puz1 puz0 puz2 basemva yearly daily duty model puzideal spectrum basefreq enabled like";

  VoltageSource() { kv = 115; }
  void set(Key property, const Value& value, Circuit& circuit);
  void copy(const VoltageSource& model) { copy_keeping_buses(*this, model); }

  /// Brings every form of the impedance into line with the one last given: a later command that changes a
  /// part of another form starts from these values.
  void finish(Circuit& circuit);
  void build(NetworkBuilder& builder, Circuit& circuit);

 private:
  enum class Rating : std::uint8_t { mva, amps, ohms };

  void set_impedance(Key property, const Value& value);
  void derive_ohms();
  [[nodiscard]] Matrix impedance(double hertz) const;
  [[nodiscard]] ShapeIndex emf_shape(NetworkBuilder& builder, Circuit& circuit, double rated_volts) const;

  double per_unit_ = 1;
  double degrees_ = 0;
  std::optional<double> hertz_;
  Shapes<Shape> shapes_;
  int rotation_ = -1;  ///< Each phase's angle from the one before, in turns over the number of phases.
  double mva3_ = 2000;
  double mva1_ = 2100;
  double amps3_ = 0;
  double amps1_ = 0;
  double x1_over_r1_ = 4;
  double x0_over_r0_ = 3;
  double base_mva_ = 100;
  Complex z1_;
  Complex z2_;
  Complex z0_;
  std::optional<Complex> per_unit_z1_;
  std::optional<Complex> per_unit_z2_;
  std::optional<Complex> per_unit_z0_;
  Complex per_unit_ideal_{1e-6, 1e-3};
  Rating rating_ = Rating::mva;
  bool z2_given_ = false;
  bool z0_given_ = false;
  bool ideal_ = false;
  bool derived_ = false;
};

}  // namespace mase::opendss
