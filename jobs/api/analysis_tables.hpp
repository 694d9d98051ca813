#pragma once

#include "diagnosis/bad_data/history.hpp"
#include "diagnosis/losses/losses.hpp"
#include "diagnosis/parameters/castillo.hpp"
#include "diagnosis/parameters/corrected_inputs.hpp"
#include "results/result_table.hpp"

// What the analyses of bad data, losses and parameters add to the results and to the summary.

namespace mase::api {

/// The tests for bad data, in the groups "areas" and "snapshots".
class DetectionTable final : public ResultTable {
 public:
  /// Both are those of the snapshot that is being written.
  DetectionTable(const BadDataResult& result, const std::int64_t& findings)
      : result_(&result), findings_(&findings) {}

  void record(const AreaView& area) override;
  void conclude(const SnapshotRecord& record) override;

  static constexpr const char* kCountPath = "snapshots/bad_data";

 private:
  struct Tests {
    ResultColumn& objective;
    ResultColumn& composed;
    ResultColumn& largest;

    void add(const FitTests& tests) const;
  };

  Tests tests_of(const std::string& group);

  const BadDataResult* result_;
  const std::int64_t* findings_;
  Tests areas_ = tests_of("areas");
  Tests whole_ = tests_of("snapshots");
  ResultColumn& threshold_ = series({"snapshots/threshold"});
  ResultColumn& count_ = series({kCountPath, CellType::integer});
  ResultColumn& rounds_ = series({"snapshots/bad_data_rounds", CellType::integer});
  ResultColumn& complete_ = series({"snapshots/bad_data_complete", CellType::integer});
};

/// The group "bad_data", with a row for each finding.
std::vector<WholeColumn> finding_table(std::span<const PastBadRow> findings);

/// The group "bad_meters".
std::vector<WholeColumn> meter_table(std::span<const MeterRecord> meters);

/// The groups that `mase losses` adds to a results file; see docs/guide/losses.md.
std::vector<WholeColumn> loss_columns(const LossReport& report, std::span<const Timestamp> timestamps);
std::vector<Attribute> loss_attributes(const LossReport& report);

/// The totals, and the head of the inspection list.
std::string loss_summary(const LossReport& report);

/// What `mase parameters` found.
struct ParameterTables {
  CorrectedInputs corrected;
  std::vector<SuspectBranch> tried;
  bool balanced = false;

  [[nodiscard]] std::vector<WholeColumn> columns() const;
  [[nodiscard]] std::string summary(const Diagnosis& diagnosis, int snapshots) const;
};

}  // namespace mase::api
