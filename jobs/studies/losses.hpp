#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "diagnosis/losses/losses.hpp"
#include "simulation/field.hpp"
#include "simulation/simulator.hpp"
#include "simulation/theft.hpp"

namespace mase::inline studies {

/// The defaults are the protocol of Garcia (2022).
struct LossStudyOptions {
  PlanOptions plan{.accuracies = {.scada = 1, .scada_voltage = 0.2, .meter = 1, .meter_voltage = 0.2},
                   .transformer_meters = true,
                   .unmetered = {kStreetLights}};
  TheftOptions theft{.count = 20};
  std::vector<Timestamp> timestamps{{}};
  double noise = 1;                         ///< Multiplies every meter's error, and its stated sigma.
  double impedance_error = 0;               ///< The relative standard deviation of each line's true length.
  double load_spread = 0;                   ///< That of each load about its shape, from snapshot to snapshot.
  std::vector<std::string> flaws, without;  ///< As Flaws takes them. They are drawn anew in each draw.
  double interval_seconds = 0;              ///< Between the timestamps; only flaws need it.
  std::vector<LossMethod> methods{LossMethod::v_pac, LossMethod::qv, LossMethod::psi, LossMethod::search};
  LossOptions losses;
  int draws = 300;
  std::uint64_t seed = 1;
};

/// One method's counts, over all draws. A theft is found only if its own bus is listed.
struct LossTally {
  int thefts = 0;
  int found = 0;
  int near = 0;  ///< Not found, but among a suspect's neighbours.
  int false_suspects = 0;
  int flawless_draws = 0;  ///< All thefts found, and no false suspect.
  int falsely_accusing_draws = 0;
  int within_three_sigmas = 0;  ///< Of the powers of those found.
  double stolen_watts = 0;      ///< By those found.
  double error_watts = 0;       ///< The sum of their absolute errors.

  void add(const LossTally& other);
};

/// Readings of a network with thefts, which a search can be run on.
class TheftTrial {
 public:
  /// `records` is the network as the utility knows it, without controls. It must outlive the trial.
  TheftTrial(const Testbed& testbed, const Network& records, const MeterPlan& plan,
             const LossStudyOptions& options, std::vector<Theft> thefts, const Random& random);

  /// For each snapshot, in the plan's order.
  [[nodiscard]] std::vector<std::vector<Sample>>& snapshots() { return snapshots_; }

  /// With flaws, the estimator of the wrong records and of what is left of the plan.
  [[nodiscard]] std::optional<WholeEstimator>& flawed_estimator() { return flawed_estimator_; }

  /// `estimator` is that one, or else one of the records and the plan.
  [[nodiscard]] LossReport search(WholeEstimator& estimator, const LossOptions& options) const;
  [[nodiscard]] LossTally score(const LossReport& report) const;

 private:
  void read_field(const Testbed& testbed, const Network& world, Field& field, const Flaws& flaws,
                  Cadence cadence, const LossStudyOptions& options, const Random& random);
  void count_as_theft(const PlantedFlaw& flaw);

  const Network* records_;
  std::vector<Timestamp> timestamps_;
  std::vector<Theft> thefts_;
  std::vector<double> stolen_watts_;  ///< Each theft's mean.
  std::vector<std::vector<Sample>> snapshots_;
  std::optional<WholeEstimator> flawed_estimator_;
};

/// A tally for each of the methods, which all see the same draws. All ranks of the testbed call it together.
std::vector<LossTally> study_losses(const Testbed& testbed, const LossStudyOptions& options);

}  // namespace mase::inline studies
