#pragma once

#include <deque>
#include <memory>
#include <span>

#include "estimation/area_solver.hpp"
#include "estimation/tap_states.hpp"
#include "results/column.hpp"

namespace mase::inline results {

/// What results say of a snapshot beyond the areas' estimates. The spans follow Estimator::load().
struct SnapshotRecord {
  Outcome outcome;

  /// The readings as they were read. Empty: as the areas hold them.
  std::span<const Sample> samples{};

  /// Nonzero for a reading to be flagged. Empty: those whose normalised residual is beyond `threshold`.
  std::span<const std::uint8_t> flags{};
  double threshold = kInfinity;
};

/// One area, and where it stands in the results.
struct AreaView {
  const AreaSolver& solver;
  AreaIndex index;
  int place = 0;         ///< Among this rank's areas.
  int first_node = 0;    ///< Its first row of /nodes.
  int first_branch = 0;  ///< Its first row of /branches.

  /// By shared bus, the row of /nodes of its first node; negative for an EMF bus.
  std::span<const int> shared_rows;

  /// With the spans cut to this area's channels.
  SnapshotRecord record{};

  /// For each node of the area's network, its neighbours' included. Empty if all is observable.
  std::span<const char> unobservable{};

  [[nodiscard]] const AreaModel& model() const { return solver.model(); }
  [[nodiscard]] const Network& network() const { return solver.model().network; }
  [[nodiscard]] const AreaEstimate& estimate() const { return solver.estimate(); }
  [[nodiscard]] bool is_unobservable(NodeIndex node) const {
    return !unobservable.empty() && node.valid() && unobservable[node.value()] != 0;
  }
};

/// Some columns of the results, whose rows come area after area. A table may add columns to another's group:
///
///     struct Rounds : ResultTable {
///       ResultColumn& round = series({"measurements/round", CellType::integer});
///       void record(const AreaView& area) override { /* round.add_integer() for each reading */ }
///     };
class ResultTable {
 public:
  ResultTable() = default;
  virtual ~ResultTable() = default;
  ResultTable(const ResultTable&) = delete;
  ResultTable& operator=(const ResultTable&) = delete;

  /// Adds the area's cells to the fixed columns. It is called more than once, and must give the same texts.
  virtual void describe(const AreaView& /*area*/) {}

  /// Adds the area's cells of one snapshot to the series.
  virtual void record(const AreaView& /*area*/) {}

  /// After all areas, and on the first rank only: adds one cell to each series of the group "snapshots".
  virtual void conclude(const SnapshotRecord& /*record*/) {}

  [[nodiscard]] std::deque<ResultColumn>& columns() { return columns_; }

 protected:
  ResultColumn& fixed(ColumnSpec spec) { return columns_.emplace_back(std::move(spec)); }
  ResultColumn& series(ColumnSpec spec) {
    spec.per_snapshot = true;
    return columns_.emplace_back(std::move(spec));
  }

  /// Fixed row numbers, which stand for the names in another dataset.
  ResultColumn& rows_of(std::string names, std::string path) {
    return fixed({.path = std::move(path), .type = CellType::integer, .rows_of = std::move(names)});
  }

 private:
  std::deque<ResultColumn> columns_;
};

// The groups of docs/reference/results.md. Without statistics, their columns read as NaN.
std::unique_ptr<ResultTable> make_node_table(bool with_statistics);
std::unique_ptr<ResultTable> make_measurement_table(bool with_statistics, bool with_intervals);
std::unique_ptr<ResultTable> make_branch_table();
std::unique_ptr<ResultTable> make_load_table();
std::unique_ptr<ResultTable> make_tap_table(const TapStates& states);

}  // namespace mase::inline results
