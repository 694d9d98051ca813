#pragma once

#include <map>
#include <string>
#include <vector>

#include "diagnosis/causes/network_diagnosis.hpp"
#include "diagnosis/parameters/corrected_inputs.hpp"

// What the user is told of a diagnosis: the causes by name, in the network's units.

namespace mase::inline causes {

/// A meter to visit.
struct MeterFault {
  std::string id;  ///< Of one reading; a fault of a whole meter has a row for each.
  std::string element;
  Quantity quantity = Quantity::voltage;
  std::string name;     ///< gain, reversed, clock, frozen, absurd or noise.
  int snapshot = -1;    ///< Where it begins; -1 if it lasts.
  double estimate = 0;  ///< See docs/guide/diagnosis.md.
  double sigma = kNaN;
  double score = kNaN;
  std::string rivals{};
  Timeline timeline{};
};

/// A door to inspect.
struct Door {
  std::string bus;
  std::string consumer;             ///< Only if the evidence singles it out.
  std::vector<std::string> others;  ///< The other consumers on the bus.
  std::string cause;                ///< bypass or hook.
  std::string phases;
  Complex power;  ///< The mean over the series.
  double sigma_watts = kNaN;
  double score = 0;
  Timeline timeline;
  std::vector<double> by_hour{};            ///< As in Pick.
  std::vector<std::string> neighbours{};    ///< Other buses that explain the readings almost as well.
  std::vector<std::string> other_causes{};  ///< Other consumers and faults that do.
};

/// Each list has the strongest evidence first.
struct WorkList {
  std::vector<CorrectedParameter> records;
  std::vector<MeterFault> meters;
  std::vector<Door> doors;
  std::map<std::pair<std::string, std::string>, Timeline> timelines{};  ///< Of records, by element and name.
};

/// Under noise alone, a consumer is named with no more than `false_alarm_rate`.
WorkList list_work(const Network& recorded, const Readings& readings, const NetworkDiagnosis& diagnosis,
                   double false_alarm_rate);

}  // namespace mase::inline causes
