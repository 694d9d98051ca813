#pragma once

#include "report/grid.hpp"
#include "report/report.hpp"

namespace mase::inline report {

/// The figures of one snapshot, or the worst of each over several.
struct Figures {
  double lowest_pu = kNaN;
  double highest_pu = kNaN;
  double unbalance_percent = kNaN;
  double loading_percent = kNaN;
  double outside = kNaN;  ///< Buses beyond the voltage limits.
  double flagged = kNaN;
  double demand_kw = kNaN;
  double losses_kw = kNaN;
  double iterations = kNaN;
  double fit = kNaN;     ///< J over its degrees of freedom.
  double failed = kNaN;  ///< 1 unless it converged.

  void merge(const Figures& other);
};

/// Consecutive finished snapshots.
struct Period {
  int last = 0;
  int worst = 0;  ///< One that failed, else the one whose voltage is furthest from the middle of the limits.
  double concern = -kInfinity;  ///< Ranks `worst`.
  Figures figures{};

  void merge(const Period& later);
};

/// How often a bus, a branch or a reading was at fault, and its worst case.
struct Fault {
  int snapshots = 0;
  int worst_snapshot = 0;
  int phase = 0;
  double severity = 0;
  double value = kNaN;
  double sigma = kNaN;
};

/// What all finished snapshots come to.
struct SeriesStatistics {
  int snapshots = 0;
  int finished = 0;
  bool has_statistics = false;
  int unknown_demands = 0;   ///< Snapshots in which a load is unobservable, or did not converge.
  int without_readings = 0;  ///< Snapshots that were estimated from the model alone.
  std::vector<int> failed;
  std::vector<int> poor_fits;  ///< Snapshots whose J is too large for sound readings.
  std::vector<Period> periods;
  std::vector<Figures> areas;  ///< Voltages, unbalance and loading only.

  // By bus.
  std::vector<Fault> voltages;
  std::vector<Fault> unbalances;
  std::vector<Fault> unobservable;
  std::vector<Fault> de_energised;

  std::vector<Fault> overloads;     ///< By branch.
  std::vector<Fault> wrong_models;  ///< By area.
  std::vector<Fault> flags;         ///< By reading.
};

SeriesStatistics series_statistics(const ResultsSource& file, const Grid& grid,
                                   const OperatingLimits& limits);

/// Into at most `most` periods of nearly equal length.
std::vector<Period> merge_periods(const std::vector<Period>& periods, std::size_t most);

inline double middle_pu(const OperatingLimits& limits) {
  return (limits.lowest_pu + limits.highest_pu) / 2;
}

}  // namespace mase::inline report
