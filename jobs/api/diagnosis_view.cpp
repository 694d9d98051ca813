#include "diagnosis_view.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "summary.hpp"

namespace mase::api {

RankPartition DiagnosisView::load() {
  Problem& problem = diagnosis_.problem;
  RankPartition part = diagnosis_.inputs.load(is_wanted_ ? &problem : nullptr);
  is_wanted_ = diagnosis_.run.world.any(problem.readings.stream && !is_transmission_grid(problem.network));
  return part;
}

bool DiagnosisView::finds(const std::function<bool(const WorkList&)>& test) {
  if (!is_wanted_) return false;
  if (!std::exchange(is_made_, true)) {
    diagnosis_.find(nullptr);
    is_whole_ = std::ranges::none_of(diagnosis_.found.blind_spots, &BlindSpot::has_failed);
  }
  const Communicator& world = diagnosis_.run.world;
  return world.any(world.is_first() && is_whole_ && test(diagnosis_.tables.work));
}

std::string DiagnosisView::warning() const {
  return is_made_
             ? ""
             : summary_line("Warning",
                            "the readings fit the records poorly, and this search knows few causes; on a "
                            "distribution network, check its answer with mase diagnose");
}

bool has_untimely_meter(const WorkList& work) {
  return std::ranges::any_of(work.meters,
                             [](const MeterFault& m) { return m.name == "clock" || m.name == "frozen"; });
}

void note_view(Run& run, std::string_view command) {
  run.note(
      {fmt::format("the readings show faults that the search of mase {} does not know, so these are the "
                   "findings of mase diagnose",
                   command)});
}

}  // namespace mase::api
