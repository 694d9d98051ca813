#pragma once

#include "balance_table.hpp"
#include "diagnosis_checkpoints.hpp"
#include "diagnosis_tables.hpp"
#include "inputs.hpp"

namespace mase::api {

/// A diagnosis and its outputs. The first rank holds the whole problem and the findings. The others diagnose
/// zones for it, and then take their areas of the mended network. All ranks make each call.
struct DiagnosisRun {
  Run& run;
  Inputs& inputs;
  v2::DiagnoseOptions options;  ///< It writes a patch and a calibration file only if these name them.

  // On the first rank.
  Problem problem{};
  NetworkDiagnosis found{};
  DiagnosisTables tables{};

  /// `zones` keeps the finished zones, and may be null.
  void find(Journal* zones);

  /// Estimates every snapshot with the mended network, and ends the run.
  v2::Results write(const DiagnosisCheckpoints& checkpoints, const std::vector<Attribute>& attributes = {});

  /// Each rank's share of the mended network. It consumes the problem, and gives every rank the calibrations.
  RankPartition distribute_mended();
};

}  // namespace mase::api
