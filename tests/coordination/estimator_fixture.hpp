#pragma once

#include <memory>
#include <random>
#include <string>
#include <vector>

#include "diagnosis/bad_data/bad_data.hpp"
#include "exact/exact_estimator.hpp"
#include "rank_partition.hpp"

namespace mase::test {

/// Reads OpenDSS text.
Network network_from(const std::string& script);

/// An exact estimator on one rank, with everything numbered as in the whole network.
class EstimatorFixture {
 public:
  /// The rows are "kind,element,terminal,phase" for a reading, with ",value" for a setting.
  EstimatorFixture(Network given, const std::vector<std::string>& given_rows,
                   const PartitionOptions& options = {});

  /// Runs a load flow with each leg's nominal power times a seeded factor around `level`, keeps its voltages
  /// as the truth, and makes the samples its values with `noise` times their sigma added.
  void simulate(double level = 1, double noise = 0, unsigned seed = 1);

  Outcome solve(PseudoPolicy policy = PseudoPolicy::load_model, const SolveOptions& options = {});

  /// As `mase estimate` does it, with the search for bad data.
  BadDataResult search(const BadDataOptions& options = {}, PseudoPolicy policy = PseudoPolicy::load_model);

  [[nodiscard]] Sample& sample(const std::string& row);
  [[nodiscard]] NodeIndex node(const std::string& bus, int number) const;
  [[nodiscard]] std::vector<Complex> voltages();
  [[nodiscard]] std::vector<NodeState> states();
  [[nodiscard]] std::vector<PhasorVariance> node_variances();
  [[nodiscard]] std::vector<Complex> leg_currents();
  [[nodiscard]] std::vector<double> estimates();
  [[nodiscard]] std::vector<double> leverages();

  /// The largest distance of an observable node from the truth, in pu.
  [[nodiscard]] double error();

  Network network;
  std::vector<std::string> rows;
  Readings readings;
  std::vector<Sample> samples;
  std::vector<Complex> truth;
  Partition partition;
  std::unique_ptr<Splitter> splitter;
  std::unique_ptr<ExactEstimator> estimator;

 private:
  void load(const std::vector<Sample>& given, PseudoPolicy policy);
  template <class T, class Get>
  std::vector<T> by_node(Get get);
  template <class Get>
  std::vector<double> by_channel(Get get);
};

/// Rows of `kinds` (letters of "pqvi") on each phase a to c.
void read_phases(std::vector<std::string>& rows, const std::string& kinds, const std::string& element,
                 int terminal = 0);

/// Rows of `kinds` on every leg of every device.
void read_legs(std::vector<std::string>& rows, const std::string& kinds, const Network& network);

}  // namespace mase::test
