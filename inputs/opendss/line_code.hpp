#pragma once

#include <memory>

#include "opendss/matrix.hpp"
#include "opendss/part.hpp"

namespace mase::opendss {

/// Per unit of length.
struct LineMatrices {
  Matrix impedance;   ///< Ohms.
  Matrix admittance;  ///< Siemens to earth, both ends together.
};

/// A line's constants per unit of length, as Line and LineCode both take them. The defaults are
/// OpenDSS's, for a thousand feet.
struct LineConstants {
  Complex z1{0.058, 0.1206};
  Complex z0{0.1784, 0.4047};
  double c1 = 3.4e-9;
  double c0 = 1.6e-9;

  /// Null while the sequence values hold. Lines share their code's matrices.
  std::shared_ptr<const LineMatrices> matrices;

  /// The earth return, which scales in its own way away from the base frequency.
  double rg = 0.01805;
  double xg = 0.155081;
  double rho = 100;

  /// Each returns whether the property is of its kind.
  bool set_sequence(Key property, const Value& value, double hertz);
  bool set_matrix(Key property, const Value& value, int phases, double hertz);
  bool set_earth(Key property, const Value& value);

  /// A single conductor has the positive-sequence values.
  void drop_mutual() {
    z0 = z1;
    c0 = c1;
  }

  [[nodiscard]] LineMatrices sequence_matrices(int phases, double hertz) const;
};

struct LineCode {
  static constexpr std::string_view kProperties =
      "nphases r1 x1 r0 x0 c1 c0 units rmatrix xmatrix cmatrix basefreq normamps emergamps faultrate "
      "pctperm repair kron rg xg rho neutral b1 b0 seasons ratings linetype like";

  LineConstants constants;
  int phases = 3;
  int neutral = 3;  ///< The conductor that kron= removes, from 1.
  bool by_sequence = true;
  Unit unit = kNoUnit;
  double base_hertz = 60;
  double rated_amps = 400;

  void set(Key property, const Value& value, Circuit& circuit);
  void copy(const LineCode& model);
  void finish(Circuit& circuit);

 private:
  void remove_neutral();

  bool matrices_copied_ = false;
};

}  // namespace mase::opendss
