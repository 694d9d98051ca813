#pragma once

#include "readings/writer.hpp"
#include "run.hpp"
#include "simulation/flaws.hpp"

namespace mase::api {

/// What a simulation has read and planted, as tables and as CSV. Only the first rank fills it.
struct SimulatedTables {
  struct PlantedTheft {
    std::string element, bus, consumer, phases;
    Complex kva;
    DailyHours hours;
  };
  struct PlantedError {
    std::string time, id;
    double sigmas = 0;
  };
  std::vector<PlantedTheft> thefts;
  std::vector<PlantedError> gross_errors;
  std::optional<std::vector<PlantedFlaw>> flaws;  ///< Only in a run with flaws.
  Omissions omissions;
  double kw_per_watt = 0;
  std::vector<WholeColumn> channels;
  std::vector<double> factors, values, sigmas;

  void describe_channels(const Network& network, const MeterPlan& plan);
  void add_snapshot(std::span<const Sample> samples);

  /// `network` has the thefts, as add_thefts() left it.
  void describe_thefts(const Network& network, std::span<const Theft> planted);

  [[nodiscard]] std::string thefts_csv() const;
  [[nodiscard]] std::string gross_errors_csv() const;
  [[nodiscard]] std::string flaws_csv() const;

  /// All ranks call it, once.
  void add_to(Run& run, std::span<const Timestamp> timestamps);
};

}  // namespace mase::api
