#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "estimation/estimator.hpp"

namespace mase::inline results {

/// How many there are of something, and the names of the first.
struct NameList {
  std::int64_t count = 0;
  std::vector<std::string> names;

  /// Calls `name()` only if the name is kept, since a city has a million candidates.
  void add(std::size_t most_names, const auto& name) {
    ++count;
    if (names.size() < most_names) names.emplace_back(name());
  }
  void serialize(auto& archive) { archive(count, names); }
};

struct Extreme {
  double value = kNaN;
  std::string name;

  void serialize(auto& archive) { archive(value, name); }
};

/// What a user should know of one snapshot's estimate.
struct Findings {
  NameList dead_buses;
  NameList unobservable_buses;
  NameList unobservable_legs;
  NameList pseudo_legs;
  NameList critical_readings;
  NameList cut_off_readings;
  Extreme lowest_voltage;  ///< In pu, of a phase to earth.
  Extreme highest_voltage;
  Extreme largest_residual;  ///< The size of a normalised one.

  void serialize(auto& archive) {
    archive(dead_buses, unobservable_buses, unobservable_legs, pseudo_legs, critical_readings,
            cut_off_readings, lowest_voltage, highest_voltage, largest_residual);
  }
};

/// Of the last estimate, over all ranks, which must all call it. Each list keeps up to `most_names`.
Findings gather_findings(Estimator& estimator, std::size_t most_names);

/// The buses without any voltage, in groups that closed elements join. All ranks must call it.
std::vector<std::vector<std::string>> gather_dead_parts(Estimator& estimator);

}  // namespace mase::inline results
