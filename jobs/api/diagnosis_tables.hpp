#pragma once

#include <string>
#include <vector>

#include "diagnosis/causes/findings.hpp"
#include "results/column.hpp"

namespace mase::api {

/// What `mase diagnose` adds to the results and to the summary; see docs/guide/diagnosis.md.
struct DiagnosisTables {
  struct Reach {
    std::string consumer;
    double watts = kNaN;
  };
  struct Blind {
    std::string bus;
    std::string reason;
  };

  WorkList work;
  std::vector<Reach> reaches;
  std::vector<Blind> blind_spots;
  std::vector<std::string> times;
  double hours = kNaN;  ///< That the series covers.
  std::string evidence;

  static DiagnosisTables of(const Network& recorded, const Readings& readings,
                            const NetworkDiagnosis& diagnosis, double false_alarm_rate);

  [[nodiscard]] std::vector<WholeColumn> columns() const;
  [[nodiscard]] std::string summary() const;
};

}  // namespace mase::api
