#pragma once

#include <algorithm>
#include <iterator>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "measurement/readings.hpp"
#include "output/shared_results.hpp"
#include "results/provenance.hpp"
#include "results/result_table.hpp"
#include "scheme.hpp"

namespace mase::inline output {

struct ResultsOptions {
  Provenance provenance;  ///< The first rank's counts, as do its attributes.
  std::vector<Attribute> attributes{};
  bool with_statistics = true;
  bool with_flows = true;              ///< As the estimator has it.
  bool resume = false;                 ///< Go on with the partial file; see find_earlier_run().
  std::vector<ResultTable*> tables{};  ///< Further columns. They must outlive the writer.
};

/// A rank's wall seconds in each stage of a run. The writer adds its own.
struct Timings {
  double read = 0;
  double setup = 0;
  double solve = 0;
  double statistics = 0;
  std::vector<std::pair<std::string, double>> others{};
};

/// Writes the results of docs/reference/results.md from an estimator's areas, snapshot by snapshot. All ranks
/// of the estimator's communicator, which may have only one, make every call; a failure is a SharedFailure.
class ResultsWriter {
 public:
  ResultsWriter(Scheme& estimator, std::span<const Timestamp> timestamps,
                std::shared_ptr<SharedResults> results, ResultsOptions options);

  /// The estimator's present estimate.
  void write(int snapshot, const SnapshotRecord& record);

  /// A snapshot that gave no estimate at all.
  void write_failure(int snapshot);

  // Written by finish(), as the first rank gave them. A new group needs no more than its columns.
  void add(std::vector<WholeColumn> columns) {
    std::ranges::move(columns, std::back_inserter(whole_columns_));
  }
  void add(Attribute attribute) { attributes_.push_back(std::move(attribute)); }

  /// Completes the file, and gives it the output's name.
  void finish(const Timings& timings);

  [[nodiscard]] double seconds() const { return seconds_; }

 private:
  enum class Pass : std::uint8_t { fixed, series, totals };

  void number_rows();
  void measure();
  [[nodiscard]] AreaView view(int place) const;
  template <class Fill>
  void pass(Pass which, int snapshot, std::span<ResultTable* const> tables, Fill&& fill);
  void describe(std::span<ResultTable* const> tables);
  void conclude(int snapshot, const SnapshotRecord& record, std::span<ResultTable* const> tables);
  void add_timings(const Timings& timings);

  Scheme* estimator_;
  Communicator communicator_;
  std::shared_ptr<SharedResults> results_;
  std::vector<std::unique_ptr<ResultTable>> own_tables_;
  std::vector<ResultTable*> tables_;  ///< The areas' first, and the snapshots' last.
  std::vector<FilePiece> pieces_;
  std::vector<int> first_nodes_;  ///< For each of this rank's areas.
  std::vector<int> first_branches_;
  std::vector<int> shared_rows_;
  std::vector<WholeColumn> whole_columns_;
  std::vector<Attribute> attributes_;
  double seconds_ = 0;
};

/// The group /areas, with the costs that the estimator has counted so far. It must not outlive the estimator.
std::unique_ptr<ResultTable> make_area_table(const Scheme& estimator);

/// The series of the group /snapshots.
std::unique_ptr<ResultTable> make_snapshot_table();

}  // namespace mase::inline output
