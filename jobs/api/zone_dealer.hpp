#pragma once

#include "diagnosis/causes/network_diagnosis.hpp"
#include "journal.hpp"
#include "run.hpp"

namespace mase::api {

/// Deals a diagnosis's zones from the first rank to all, batch by batch, and reports the progress.
class ZoneDealer {
 public:
  /// The first rank's `journal`, if there is one, keeps each zone's result, and gives those of an earlier
  /// run. The order of the zones does not depend on the ranks, so that run may have had any number of them.
  ZoneDealer(Run& run, Journal* journal, std::optional<v2::Seconds> time_limit)
      : run_(run), journal_(journal), time_limit_(time_limit) {}

  /// All ranks call it. The first runs `lead`, with options that have the others work for it.
  void serve(const std::function<void(DiagnosisOptions)>& lead);

 private:
  struct Batch {
    int round = -1;  ///< Negative when the first rank has finished.
    int done = 0;
    int total = 0;
  };

  std::vector<ZoneResult> deal(std::vector<Zone> zones, int round, int left);
  std::vector<ZoneResult> share_out(std::vector<Zone> zones);
  std::vector<ZoneResult> work(const std::vector<Zone>& zones);
  void conclude(const Batch& batch, std::span<const ZoneResult> results);

  Run& run_;
  Journal* journal_;
  std::optional<v2::Seconds> time_limit_;
  bool can_resume_ = false;
  double longest_seconds_ = 0;  ///< Of a batch.
  Batch batch_;
};

}  // namespace mase::api
