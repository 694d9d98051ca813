#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "diagnosis/bad_data/detection.hpp"
#include "diagnosis/bad_data/lasting_residuals.hpp"
#include "estimation/estimator.hpp"
#include "estimation/tap_states.hpp"

namespace mase::inline bad_data {

enum class BadDataAction : std::uint8_t {
  report,   ///< Flags, but leaves out only absurd readings and refuted pseudo-measurements.
  correct,  ///< Replaces each bad value by what the other readings imply.
  remove,
};

enum class BadDataMethod : std::uint8_t {
  search,            ///< The scored search, many errors a round.
  largest_residual,  ///< While J fails its chi-square test, the largest normalised residual.
  b_hat,             ///< The largest normalised residual, if its estimated error is gross.
  geometric,         ///< Braunstein's: in each phase, the largest composed error.
};

struct BadDataOptions {
  BadDataAction action = BadDataAction::report;
  BadDataMethod method = BadDataMethod::search;
  double false_alarm_rate = 0.005;  ///< For each snapshot.
  double threshold = 0;             ///< If positive, a fixed one in place of the rate's.

  bool keeps_absurd = false;  ///< With `report`, the estimate is then the optimum of all readings.

  /// Without statistics, only absurd and cut-off readings are found.
  bool statistics = true;

  /// If set, these are fitted once absurd readings are set aside, and held during the search.
  TapStates* taps = nullptr;

  /// If set, it has seen the snapshots before this one, and takes this one too.
  LastingResiduals* lasting = nullptr;
};

enum class BadDataCause : std::uint8_t {
  gross,    ///< It contradicts the other readings.
  absurd,   ///< No estimate could follow it.
  cut_off,  ///< It is clearly not zero, on something open or dead.
};

/// A bad reading or pseudo-measurement, in SI units.
struct BadRow {
  AreaIndex area;
  int row = 0;  ///< Among the area's Observations.
  BadDataCause cause = BadDataCause::gross;
  int round = 0;  ///< 0 for what needs no statistics.
  Sample original;
  double corrected = kNaN;  ///< What the other readings imply.

  // As if it alone were put back among the readings that were found sound.
  double leverage = kNaN;
  double normalized_residual = kNaN;

  std::string name;
  std::vector<std::string> rivals;  ///< Readings of which any may be the bad one in its place; the likeliest.
  int rival_count = 0;              ///< Also those that are not listed.

  void add_rival(std::string rival) {
    constexpr std::size_t kMostListed = 20;
    ++rival_count;
    if (rivals.size() < kMostListed) rivals.push_back(std::move(rival));
  }

  void serialize(auto& archive) {
    archive(area, row, cause, round, original, corrected, leverage, normalized_residual, name, rivals,
            rival_count);
  }
};

struct BadDataResult {
  Outcome outcome;      ///< Of the estimate that the estimator now holds.
  Detection detection;  ///< Before any but absurd readings were touched; empty without statistics.
  double threshold = kNaN;
  int rounds = 0;  ///< That changed something.

  /// False if the method gave up with errors left, as it does when the network model is wrong.
  bool complete = true;

  std::vector<BadRow> findings;  ///< Of this rank's areas, by area and row.
  std::vector<ModelFit> fits;    ///< Of this rank's areas. Only the default search tests the model.

  // Wall time of the first estimate, of its statistics, and of all the rest.
  double solve_seconds = 0;
  double statistics_seconds = 0;
  double search_seconds = 0;
};

/// Estimates the loaded snapshot and deals with its bad data, in place of solve() and compute_statistics().
/// All ranks call it together. A scheme that does not reach the optimum has no residuals to test: the search
/// then works at the optimum, and the scheme makes the last estimate with the readings as they are left.
BadDataResult estimate_despite_bad_data(Estimator& estimator, const SolveOptions& solve,
                                        const BadDataOptions& options);

}  // namespace mase::inline bad_data
