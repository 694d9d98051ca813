#pragma once

#include "diagnosis/causes/network_diagnosis.hpp"
#include "run.hpp"

namespace mase::api {

/// Deals a diagnosis's zones from the first rank to all, batch by batch, and reports the progress.
class ZoneDealer {
 public:
  explicit ZoneDealer(Run& run) : run_(run) {}

  /// All ranks call it. The first runs `lead`, with options that have the others work for it.
  void serve(const std::function<void(DiagnosisOptions)>& lead);

 private:
  struct Batch {
    int round = -1;  ///< Negative when the first rank has finished.
    int done = 0;
    int total = 0;
  };

  std::vector<ZoneResult> deal(std::vector<Zone> zones, int round, int left);
  std::vector<ZoneResult> work(const std::vector<Zone>& zones, const Batch& batch);

  Run& run_;
  Batch batch_;
};

}  // namespace mase::api
