#include <algorithm>
#include <map>

#include "diagnosis/bad_data/absurd.hpp"
#include "diagnosis/parameters/parameter_search.hpp"

namespace mase::inline parameters {
namespace {

/// As gross errors, whose delta chi^2 is that of a reading far beyond its estimate.
std::vector<CandidateCause> scan(CorrectedModel& model) {
  const Series& series = model.series();
  std::vector<CandidateCause> found;
  for (int snapshot = series.first(); snapshot < series.count(); snapshot += series.stride()) {
    model.load(snapshot, {});
    AreaIndex index = model.estimator().first_area();
    for (const AreaState& area : model.estimator().areas()) {
      for (int c = 0; c < area.model().readings; ++c) {
        const Sample sample = area.observations().samples()[c];
        if (is_impossible_power(area.model().network, area.model().channels[ChannelIndex(c)], sample.value))
          found.push_back(
              {{index, CauseKind::gross_error, c, snapshot}, squared(sample.value / sample.sigma)});
      }
      index = index + 1;
    }
  }
  found = series.pool(found);
  std::ranges::sort(found, {}, &CandidateCause::cause);
  return found;
}

PossibleCause meter_of(const PossibleCause& reading) {
  return {reading.area, CauseKind::meter_scale, reading.target};
}

}  // namespace

std::vector<Chosen> find_impossible_powers(CorrectedModel& model) {
  const std::vector<CandidateCause> readings = scan(model);
  std::map<PossibleCause, double> reductions;
  for (std::size_t k = 1; k < readings.size(); ++k) {
    const PossibleCause meter = meter_of(readings[k].cause);
    if (meter != meter_of(readings[k - 1].cause)) continue;
    reductions.try_emplace(meter, 0);
    if (const auto other = paired_with(model.estimator().areas()[model.place_of(meter)].model(), meter))
      reductions.try_emplace(*other, 0);
  }
  for (const CandidateCause& reading : readings) {
    const PossibleCause meter = meter_of(reading.cause);
    reductions[reductions.contains(meter) ? meter : reading.cause] += reading.delta_chi2;
  }
  std::vector<CandidateCause> mine;
  for (const auto& [cause, delta_chi2] : reductions) mine.push_back({cause, delta_chi2});
  std::vector<Chosen> causes;
  for (const CandidateCause& one : model.estimator().communicator().gather(mine))
    causes.push_back({.cause = one.cause, .amounts = {kNaN}, .delta_chi2 = one.delta_chi2});
  return causes;
}

}  // namespace mase::inline parameters
