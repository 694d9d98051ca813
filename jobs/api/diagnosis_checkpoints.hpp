#pragma once

#include "journal.hpp"
#include "run.hpp"
#include "series_sums.hpp"

namespace mase::api {

/// What a diagnosis keeps beside its partial results, so that it can stop and resume: the zones that are
/// done, and the sums of the balances. Without an output it keeps nothing. All ranks make each call.
class DiagnosisCheckpoints {
 public:
  /// The sums of the snapshots before `snapshot`.
  struct Sums {
    int snapshot = 0;
    std::vector<AreaSums> areas{};

    void serialize(auto& archive) { archive(snapshot, areas); }
  };

  /// Once the inputs are read. Without `resume`, it discards what an earlier run left.
  DiagnosisCheckpoints(Run& run, std::filesystem::path output, bool resume);

  /// Null on all ranks but the first.
  [[nodiscard]] Journal* zones() { return zones_ ? &*zones_ : nullptr; }

  [[nodiscard]] const EarlierRun& earlier() const { return earlier_; }

  /// From no further than the earlier run's results have come.
  [[nodiscard]] const Sums& earlier_sums() const { return sums_; }

  void keep(int snapshot, const SeriesSums& sums) const;

  /// When the results are complete.
  void remove() const;

 private:
  [[nodiscard]] std::filesystem::path side_file(const char* suffix) const;
  void look_back(bool resume);

  Run& run_;
  std::filesystem::path output_;
  std::optional<Journal> zones_;
  EarlierRun earlier_;
  Sums sums_;
};

}  // namespace mase::api
