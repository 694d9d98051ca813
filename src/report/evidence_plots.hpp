#pragma once

#include <map>
#include <set>

#include "report/page_table.hpp"

namespace mase::inline report {

/// A reading beside its estimate, or the estimate of a branch's flow.
struct Trace {
  bool is_flow = false;
  std::size_t row = 0;  ///< Of /branches for a flow, else of /measurements.
  int onset = 0;        ///< The snapshot that the plot must hold.
};

/// The numbers behind the work list's plots. Traces are gathered first, so that they share their reads.
class EvidencePlots {
 public:
  EvidencePlots(const ResultsSource& file, int finished);

  /// JSON of the runs of snapshots that /evidence has for a row of a list; empty if it has none.
  std::string shares(const std::string& list, std::size_t row);

  /// Returns its place among the traces of describe().
  std::size_t add(Trace trace);

  /// JSON of the traces, of the times that label the plots, and of the length of the series.
  [[nodiscard]] std::string describe() const;

 private:
  struct Run {
    int snapshot = 0;
    double share = 0;
    double sigma = 0;
  };

  [[nodiscard]] int first_snapshot(const Trace& trace) const;

  /// For each trace, JSON of its part of a dataset; null for the traces of the other kind.
  [[nodiscard]] std::vector<std::string> read_traces(const std::string& path, bool of_flows) const;

  const ResultsSource& file_;
  int finished_;
  int trace_length_;
  std::string times_path_;
  int snapshots_;  ///< Those that the search used, which may be more than the file has estimates of.
  std::map<std::pair<std::string, double>, std::vector<Run>> runs_;  ///< By list and row.
  std::vector<Trace> traces_;
  std::set<int> labelled_;
};

}  // namespace mase::inline report
