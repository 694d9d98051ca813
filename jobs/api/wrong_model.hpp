#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "diagnosis/bad_data/bad_data.hpp"
#include "rank_partition.hpp"
#include "results/result_table.hpp"

// Where an estimate finds the network's model wrong, in the results and in the summary.

namespace mase::api {

class ModelFitTable final : public ResultTable {
 public:
  /// The result is that of the snapshot that is being written.
  explicit ModelFitTable(const BadDataResult& result) : result_(&result) {}

  void record(const AreaView& area) override;

  /// A partial file's layout is fixed, and that of an earlier release lacks this table.
  static bool is_in_partial(const Communicator& world, const std::filesystem::path& output);

 private:
  static constexpr const char* kPath = "areas/model";

  const BadDataResult* result_;
  ResultColumn& fit_ =
      series({kPath, CellType::code, "", {"untested", "fits", "affected", "lasting", "widespread"}});
};

/// Makes the voltages' variances unknown in the areas whose model is wrong.
void withhold_sigmas(Estimator& estimator, const BadDataResult& result);

/// The areas whose model was wrong in a run. All ranks add each snapshot.
class WrongAreas {
 public:
  void add(Estimator& estimator, const BadDataResult& result);

  /// Empty if there are none.
  [[nodiscard]] std::string describe(const Layout& layout) const;

 private:
  struct Area {
    ModelFit worst = ModelFit::untested;
    double excess = 0;  ///< The sum of J beyond its expected value.
  };

  std::vector<Area> areas_;
  int snapshots_ = 0;
  int wrong_snapshots_ = 0;
};

}  // namespace mase::api
