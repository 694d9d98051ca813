// The ordinary search believes a record to within a few times its size, or else a load that nothing reads
// could take the blame for any meter. This one is tried only where no meters can explain the misfit.

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>

#include "diagnosis/bad_data/area_evidence.hpp"
#include "diagnosis/bad_data/methods.hpp"
#include "estimation/residuals.hpp"

namespace mase::inline bad_data {
namespace {

/// Each is an area, and costs an estimate.
constexpr int kMostRecordRounds = 4;

/// Both powers of four devices with three legs.
constexpr int kMostRecordPicks = 24;

/// Of the excess of J: what the linear model must promise before an estimate is spent on it.
constexpr double kLeastExplainedShare = 0.9;

struct RecordPicks {
  std::vector<int> rows;
  double delta_chi2 = 0;
};

RecordPicks pick_records(SuspectSet& book, int a, double threshold) {
  AreaEvidence rows(book.area(a), {}, book.estimator().workspace(), AreaEvidence::Suspects::records);
  const SearchOptions options{.significance = {.threshold = threshold},
                              .most_picks = kMostRecordPicks,
                              .admits = [&](int c, double error) { return rows.is_credible(c, error); },
                              .revise = false,
                              .start = {}};
  const std::vector<Pick> picks = scored_search(rows.evidence(), options);
  RecordPicks found;
  for (const Pick& pick : picks) {
    if (!rows.is_credible(pick.candidate, pick.estimates[0])) return {};
    found.rows.push_back(rows.row(pick.candidate));
  }
  found.delta_chi2 = rows.delta_chi2(picks);
  return found;
}

/// The wrong records may have had readings set aside.
void release_sound(SuspectSet& book, double threshold) {
  bool any = false;
  for (int a = 0; a < book.area_count(); ++a) {
    for (const auto& [row, entry] : SuspectSet::Cases(book.cases(a))) {
      if (row >= book.area(a).model().readings || !entry.excluded) continue;
      if (!(std::abs(normalized_residual(book.area(a), row)) < threshold)) continue;
      book.release(a, row);
      any = true;
    }
  }
  if (book.communicator().any(any)) book.reestimate();
}

}  // namespace

bool overrule_records(SuspectSet& book, std::span<const ModelFit> fits, double threshold, int round) {
  const Status before = book.outcome().status;
  std::vector<std::pair<int, int>> excluded;
  Detection detection = detect(book.estimator());
  for (int turn = 0; turn < kMostRecordRounds; ++turn) {
    std::vector<RecordPicks> picks(book.area_count());
    std::vector<double> mine(book.area_count());
    for (int a = 0; a < book.area_count(); ++a) {
      if (!is_wrong(fits[a]) || detection.areas[a].largest <= threshold) continue;
      if (book.area(a).observations().unread_legs() > 0) picks[a] = pick_records(book, a, threshold);
      mine[a] = picks[a].delta_chi2;
    }

    // Only the strongest area goes ahead, since the others may see its echo.
    std::vector<double> falls = book.communicator().gather(mine);
    const AreaIndex strongest(std::ranges::max_element(falls) - falls.begin());
    std::ranges::sort(falls, std::greater());
    falls.resize(kMostRecordRounds - turn);
    const double excess = std::max(detection.whole.objective - detection.whole.redundancy, 0.0);
    if (std::accumulate(falls.begin(), falls.end(), 0.0) <= kLeastExplainedShare * excess) break;
    if (const int a = book.place_of(strongest); a >= 0) {
      for (const int row : picks[a].rows) {
        book.exclude(a, row, BadDataCause::gross, round);
        excluded.emplace_back(a, row);
      }
    }
    book.reestimate();
    if (book.outcome().status > before) break;
    detection = detect(book.estimator());
    if (detection.whole.largest > threshold) continue;
    release_sound(book, threshold);
    return true;
  }
  for (const auto& [a, row] : excluded) book.release(a, row);
  if (book.communicator().any(!excluded.empty())) book.reestimate();
  return false;
}

}  // namespace mase::inline bad_data
