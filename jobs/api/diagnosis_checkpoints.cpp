#include "diagnosis_checkpoints.hpp"

#include "results/results_file.hpp"

namespace mase::api {

DiagnosisCheckpoints::DiagnosisCheckpoints(Run& run, std::filesystem::path output, bool resume)
    : run_(run), output_(std::move(output)) {
  if (output_.empty()) return;
  run.world.on_first([&] { look_back(resume); });
  run.world.broadcast(earlier_);
  run.world.broadcast(sums_);
}

std::filesystem::path DiagnosisCheckpoints::side_file(const char* suffix) const {
  return partial_path(output_).string() + suffix;
}

void DiagnosisCheckpoints::look_back(bool resume) {
  const Provenance provenance = run_.provenance();
  if (resume && !std::filesystem::exists(side_file(".zones"))) {
    // Another command may have written the output from the same inputs.
    const EarlierRun found = find_earlier_run(output_, provenance);
    if (found.complete && ResultsFile(output_).has("calibrations/id")) {
      earlier_ = found;
      return;
    }
  }
  if (!zones_.emplace(side_file(".zones"), provenance, resume).is_resumed()) {
    const PartialFile discarded(output_);
    std::filesystem::remove(side_file(".sums"));
    return;
  }
  if (std::filesystem::exists(partial_path(output_))) earlier_ = find_earlier_run(output_, provenance);
  if (const std::optional<Bytes> kept = Journal(side_file(".sums"), provenance, true).next())
    sums_ = from_bytes<Sums>(*kept);
  if (sums_.snapshot > std::ssize(earlier_.statuses)) sums_ = {};
  run_.tell("resuming from " + side_file(".zones").string());
}

void DiagnosisCheckpoints::keep(int snapshot, const SeriesSums& sums) const {
  if (output_.empty()) return;
  const Sums all{snapshot, sums.all()};
  run_.world.on_first([&] { Journal(side_file(".sums"), run_.provenance(), false).append(to_bytes(all)); });
}

void DiagnosisCheckpoints::remove() const {
  if (output_.empty()) return;
  run_.world.on_first([&] {
    for (const char* suffix : {".zones", ".sums"}) std::filesystem::remove(side_file(suffix));
  });
}

}  // namespace mase::api
