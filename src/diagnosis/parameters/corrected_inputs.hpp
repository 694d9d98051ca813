#pragma once

#include <string>
#include <vector>

#include "diagnosis/parameters/cause.hpp"

// What the user is told: the causes by name, in the network's units.

namespace mase::inline parameters {

struct CorrectedParameter {
  std::string element;
  std::string name;  ///< r, x, b, length, tap, status or phase.
  std::string units;
  double original = 0;  ///< Of a matrix, the mean of its diagonal; of a phase, the node's number.
  double estimate = 0;
  double sigma = kNaN;        ///< NaN for a status or a phase.
  double score = kNaN;        ///< The root of the rise in J without it.
  int terminal = 0;           ///< Of a tap, from 0.
  bool is_setting = false;    ///< Rows of the readings set it, whatever the network file says.
  std::string rivals;         ///< What the readings cannot tell from it.
  std::string transformer{};  ///< That feeds a consumer whose record names another.

  void serialize(auto& archive) {
    archive(element, name, units, original, estimate, sigma, score, terminal, is_setting, rivals,
            transformer);
  }
};

struct MeterError {
  std::string id;
  std::string element;
  Quantity quantity = Quantity::voltage;
  CauseKind kind = CauseKind::meter_scale;
  int snapshot = -1;    ///< Of a gross error.
  double estimate = 0;  ///< A scale error as a share, the others in the Sample's unit.
  double sigma = kNaN;
  double score = kNaN;
  std::string rivals;

  void serialize(auto& archive) {
    archive(id, element, quantity, kind, snapshot, estimate, sigma, score, rivals);
  }
};

/// Each list has the strongest evidence first.
struct CorrectedInputs {
  std::vector<CorrectedParameter> parameters;
  std::vector<MeterError> meters;
};

/// "impedance", "gain", "gross error".
std::string_view cause_name(CauseKind kind);

class CorrectedModel;
struct Diagnosis;

/// On all ranks. A tap that settings move is given as of the first snapshot.
CorrectedInputs name_corrections(CorrectedModel& model, const Diagnosis& diagnosis);

}  // namespace mase::inline parameters
