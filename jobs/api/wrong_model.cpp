#include "wrong_model.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <functional>
#include <numeric>

#include "results/results_file.hpp"
#include "summary.hpp"
#include "support/raw_file.hpp"

namespace mase::api {

void ModelFitTable::record(const AreaView& area) {
  fit_.add_code(result_->fits[area.place]);
}

bool ModelFitTable::is_in_partial(const Communicator& world, const std::filesystem::path& output) {
  bool found = false;
  world.on_first([&] { found = ResultsFile(partial_path(output)).has(kPath); });
  return world.any(found);
}

void withhold_sigmas(Estimator& estimator, const BadDataResult& result) {
  for (int a = 0; a < std::ssize(result.fits); ++a) {
    if (is_wrong(result.fits[a]))
      std::ranges::fill(estimator.areas()[a].estimate().node_variances, PhasorVariance{kNaN, kNaN, kNaN});
  }
}

void WrongAreas::add(Estimator& estimator, const BadDataResult& result) {
  ++snapshots_;
  if (!estimator.communicator().any(std::ranges::any_of(result.fits, is_wrong))) return;
  ++wrong_snapshots_;
  const std::vector<ModelFit> fits = estimator.communicator().gather(result.fits);
  const std::vector<FitTests> tests = estimator.communicator().gather(result.detection.areas);
  areas_.resize(fits.size());
  for (std::size_t a = 0; a < fits.size(); ++a) {
    areas_[a].worst = std::max(areas_[a].worst, fits[a]);
    if (is_wrong(fits[a])) areas_[a].excess += tests[a].objective - tests[a].redundancy;
  }
}

std::string WrongAreas::describe(const Layout& layout) const {
  if (wrong_snapshots_ == 0) return {};
  std::vector<int> order(areas_.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](int a) { return areas_[a].excess; });
  NameList wrong;
  NameList affected;
  for (const int a : order) {
    if (!is_wrong(areas_[a].worst)) continue;
    NameList& list = areas_[a].worst == ModelFit::affected ? affected : wrong;
    list.add(kMostShown, [&] { return std::string(layout.area_names[AreaIndex(a)]); });
  }
  const std::string when =
      snapshots_ > 1 ? fmt::format(", in {} of {} snapshots of this run", wrong_snapshots_, snapshots_) : "";
  return summary_line(
             "Wrong model",
             fmt::format("the model is wrong: the misfit is too widespread or too lasting for bad data{}",
                         when)) +
         finding_line("", wrong, "area", "", "by misfit") +
         finding_line("", affected, "area", "", "affected") +
         summary_line(
             "",
             "nothing is corrected there, and the voltages have no sigmas; `mase diagnose` looks for "
             "the cause in the records, the meters and unmetered load");
}

}  // namespace mase::api
