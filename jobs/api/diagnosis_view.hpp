#pragma once

#include <functional>

#include "diagnosis_run.hpp"

namespace mase::api {

/// `parameters` and `losses` begin with a search that knows few causes, and takes the rest of the records and
/// the meters' sigmas as stated. Where that holds, it sees smaller faults than the diagnosis, and sooner.
/// Where it meets a misfit, the command has the diagnosis made, and shows that if it finds what the search
/// cannot.
///
/// All ranks make each call.
class DiagnosisView {
 public:
  /// Unless `is_wanted`, there is never a diagnosis. The run and the inputs must outlive it.
  DiagnosisView(Run& run, Inputs& inputs, v2::DiagnoseOptions options, bool is_wanted)
      : diagnosis_{run, inputs, std::move(options)}, is_wanted_(is_wanted) {}

  /// In place of Inputs::load().
  RankPartition load();

  /// Whether the findings pass this test, which the first rank makes. The first call makes the diagnosis.
  /// There is none of a prepared file or a transmission grid, nor one that fails in any zone.
  bool finds(const std::function<bool(const WorkList&)>& test);

  /// Once finds() has been true.
  DiagnosisRun& diagnosis() { return diagnosis_; }

  /// For the summary of a search that has met a misfit.
  [[nodiscard]] std::string warning() const;

 private:
  DiagnosisRun diagnosis_;
  bool is_wanted_;
  bool is_made_ = false;
  bool is_whole_ = false;
};

/// Whether it has a meter that is late or frozen, which no search knows.
bool has_untimely_meter(const WorkList& work);

/// Says that a command shows the diagnosis.
void note_view(Run& run, std::string_view command);

}  // namespace mase::api
