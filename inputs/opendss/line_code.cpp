#include "opendss/line_code.hpp"

#include <utility>

#include "opendss/circuit.hpp"
#include "opendss/limits.hpp"

namespace mase::opendss {

bool LineConstants::set_sequence(Key property, const Value& value, double hertz) {
  switch (property) {
    case "r1"_key:
      z1.real(value.number());
      return true;
    case "x1"_key:
      z1.imag(value.number());
      return true;
    case "r0"_key:
      z0.real(value.number());
      return true;
    case "x0"_key:
      z0.imag(value.number());
      return true;
    case "c1"_key:
      c1 = value.number() * 1e-9;
      return true;
    case "c0"_key:
      c0 = value.number() * 1e-9;
      return true;
    case "b1"_key:
      c1 = value.number() * 1e-6 / (kTwoPi * hertz);
      return true;
    case "b0"_key:
      c0 = value.number() * 1e-6 / (kTwoPi * hertz);
      return true;
    default:
      return false;
  }
}

bool LineConstants::set_matrix(Key property, const Value& value, int phases, double hertz) {
  if (property != "rmatrix"_key && property != "xmatrix"_key && property != "cmatrix"_key) return false;
  const std::vector<double> given = value.matrix(phases);
  auto changed = std::make_shared<LineMatrices>(matrices ? *matrices : sequence_matrices(phases, hertz));
  for (std::size_t k = 0; k < given.size(); ++k) {
    if (property == "rmatrix"_key) changed->impedance.values[k].real(given[k]);
    if (property == "xmatrix"_key) changed->impedance.values[k].imag(given[k]);
    if (property == "cmatrix"_key) changed->admittance.values[k].imag(given[k] * 1e-9 * kTwoPi * hertz);
  }
  matrices = std::move(changed);
  return true;
}

bool LineConstants::set_earth(Key property, const Value& value) {
  switch (property) {
    case "rg"_key:
      rg = value.number();
      return true;
    case "xg"_key:
      xg = value.number();
      return true;
    case "rho"_key:
      rho = value.positive();
      return true;
    default:
      return false;
  }
}

LineMatrices LineConstants::sequence_matrices(int phases, double hertz) const {
  const Complex y1(0, kTwoPi * hertz * c1);
  const Complex y0(0, kTwoPi * hertz * c0);
  return {from_sequences(phases, z0, z1), from_sequences(phases, y0, y1)};
}

void LineCode::set(Key property, const Value& value, Circuit& /*circuit*/) {
  if (property == "nphases"_key) {
    const int count = value.integer(1, kMostConductors);
    if (count != phases) {
      phases = neutral = count;
      constants.matrices.reset();
    }
  }
  // A matrix that follows in the same command starts from the sequence values that held before it.
  if (!constants.matrices)
    constants.matrices = std::make_shared<LineMatrices>(constants.sequence_matrices(phases, base_hertz));
  if (constants.set_sequence(property, value, base_hertz) || property == "nphases"_key) by_sequence = true;
  if (constants.set_matrix(property, value, phases, base_hertz)) by_sequence = false;
  constants.set_earth(property, value);
  switch (property) {
    case "units"_key:
      unit = value.unit();
      break;
    case "basefreq"_key:
      base_hertz = value.positive();
      break;
    case "normamps"_key:
      rated_amps = value.number();
      break;
    case "neutral"_key:
      neutral = value.integer(0, kMostConductors);
      break;
    case "kron"_key:
      if (value.yes() && !by_sequence && neutral > 0) remove_neutral();
      break;
    default:
      break;
  }
}

void LineCode::copy(const LineCode& model) {
  // OpenDSS leaves the unit behind, and drops the matrices unless the same command gives one.
  const LineCode own = std::exchange(*this, model);
  unit = own.unit;
  by_sequence = own.by_sequence;
  matrices_copied_ = !model.by_sequence;
}

void LineCode::finish(Circuit& circuit) {
  if (std::exchange(matrices_copied_, false) && by_sequence) {
    circuit.workspace->note("like= does not carry a line code's matrices over, as in OpenDSS; repeat them");
  }
  if (by_sequence) constants.matrices.reset();
}

void LineCode::remove_neutral() {
  if (phases < 2 || neutral > phases) throw Mistake("cannot remove conductor {} of {}", neutral, phases);
  constants.matrices =
      std::make_shared<LineMatrices>(LineMatrices{eliminate(constants.matrices->impedance, neutral - 1),
                                                  strike_out(constants.matrices->admittance, neutral - 1)});
  --phases;
  neutral = 0;
}

}  // namespace mase::opendss
