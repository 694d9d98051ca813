// The search for bad data on simulated readings of the example town.

#include <gmock/gmock.h>

#include "diagnosis/bad_data/area_evidence.hpp"
#include "estimation/residuals.hpp"
#include "opendss/reader.hpp"
#include "partitioned_testbed.hpp"
#include "simulation/noise.hpp"
#include "simulation/simulator.hpp"
#include "studies/bad_data_study.hpp"
#include "support/files.hpp"

namespace mase::test {
namespace {

constexpr SolveOptions kCold{.start = SolveOptions::Start::cold};

PartitionedTestbed testbed_of(const std::filesystem::path& path) {
  static const MpiSession kSession;
  Notes notes;
  return {Communicator::self(), read_opendss(path, notes)};
}

struct Town {
  explicit Town(const PlanOptions& options = {.transformer_meters = true})
      : plan(plan_meters(testbed.network(), testbed.levels(), options)) {}

  /// The reading of each of the plan's channels, with its sigma.
  [[nodiscard]] std::vector<Sample> samples(double noise) const {
    return read_meters(plan, truth.values, Random(1), noise);
  }

  [[nodiscard]] int channel(int area, int row) const {
    return estimator.places()[AreaIndex(area)].channels[ChannelIndex(row)].value();
  }

  BadDataResult clean(const std::vector<Sample>& readings, BadDataAction action) {
    estimator.load(readings);
    return estimate_despite_bad_data(*estimator, kCold, {.action = action});
  }

  /// Whether the finding is this reading, or lists it as a rival.
  [[nodiscard]] bool names(const BadRow& finding, int c) const {
    const std::string_view id = plan.ids[ChannelIndex(c)];
    return finding.name == id || std::ranges::count(finding.rivals, id) > 0;
  }

  /// 1 - K of each reading.
  std::vector<double> redundancies() {
    clean(samples(0), BadDataAction::report);
    std::vector<double> all(plan.readings());
    for (int a = 0; a < std::ssize(estimator->areas()); ++a) {
      for (int row = 0; row < estimator->areas()[a].model().readings; ++row)
        all[channel(a, row)] = residual_of(estimator->areas()[a], row).redundancy;
    }
    return all;
  }

  PartitionedTestbed testbed = testbed_of(source_folder() / "inputs/examples/town/Master.dss");
  MeterPlan plan;
  Truth truth = Simulator(testbed, testbed.network(), plan).run({});
  WholeEstimator estimator = testbed.estimator(settled_network(testbed), plan);
};

/// I - K, column by column, from how the optimum follows each reading.
std::vector<std::vector<double>> dense_residual_matrix(Town& town) {
  constexpr double kSigmas = 0.01;
  std::vector<std::vector<double>> columns;
  for (int j = 0; j < town.plan.readings(); ++j) {
    std::vector<double>& column = columns.emplace_back(town.plan.readings());
    for (const double step : {kSigmas, -kSigmas}) {
      std::vector<Sample> samples = town.samples(0);
      samples[j].value += step * samples[j].sigma;
      town.estimator.load(samples);
      town.estimator->solve({.start = SolveOptions::Start::cold, .tolerance_pu = 1e-12});
      const std::vector<double> estimates = town.estimator.readings();
      for (int i = 0; i < town.plan.readings(); ++i)
        column[i] += (samples[i].value - estimates[i]) / (2 * step * samples[i].sigma);
    }
  }
  return columns;
}

TEST(AreaEvidence, MatchesTheDenseMatrixWithReadingsExcluded) {
  Town town;
  const auto dense = dense_residual_matrix(town);
  for (int a = 0; a < std::ssize(town.estimator->areas()); ++a) {
    AreaState& area = town.estimator->areas()[a];
    if (area.model().readings < 3) continue;
    town.estimator.load(town.samples(0));
    SuspectSet book(*town.estimator, kCold);
    book.solve(kCold.start);
    for (const int row : {0, area.model().readings - 1}) book.exclude(a, row, BadDataCause::gross, 1);
    book.reestimate();

    AreaEvidence rows(area, book.cases(a), town.estimator->workspace());
    ASSERT_EQ(rows.excluded().size(), 2);
    std::vector<double> column(rows.evidence().candidates.size());
    for (int j = 0; j < std::ssize(column); ++j) {
      rows.evidence().column(j, column);
      for (int i = 0; i < std::ssize(column); ++i)
        ASSERT_NEAR(column[i], dense[town.channel(a, rows.row(j))][town.channel(a, rows.row(i))], 1e-5);
    }
  }
}

TEST(AreaEvidence, BoundsEveryCorrelationAcrossAreas) {
  Town town;
  const auto dense = dense_residual_matrix(town);
  town.clean(town.samples(0), BadDataAction::report);
  std::vector<std::pair<int, ErrorReach>> reaches(town.plan.readings());
  for (int a = 0; a < std::ssize(town.estimator->areas()); ++a) {
    AreaEvidence rows(town.estimator->areas()[a], {}, town.estimator->workspace());
    for (int c = 0; c < std::ssize(rows.evidence().candidates); ++c)
      reaches[town.channel(a, rows.row(c))] = {a, rows.reach(c)};
  }
  int pairs = 0;
  int independent = 0;
  for (int i = 0; i < town.plan.readings(); ++i) {
    for (int j = 0; j < i; ++j) {
      if (reaches[i].first == reaches[j].first) continue;
      const double bound = most_correlation(reaches[i].second, reaches[j].second);
      ASSERT_LE(std::abs(dense[i][j]), bound * std::sqrt(dense[i][i] * dense[j][j]) + 1e-5) << i << ' ' << j;
      ++pairs;
      independent += bound < 0.5 ? 1 : 0;
    }
  }
  EXPECT_GT(independent, 0.9 * pairs);
}

TEST(BadDataSearch, BlamesNoNeighbourForAnyOneError) {
  for (const bool transformer_meters : {false, true}) {
    Town town({.transformer_meters = transformer_meters});
    const std::vector<double> redundancies = town.redundancies();
    for (int c = 0; c < town.plan.readings(); ++c) {
      if (redundancies[c] < 0.1) continue;
      std::vector<Sample> samples = town.samples(1);
      samples[c].value += 30 * samples[c].sigma;
      const BadDataResult result = town.clean(samples, BadDataAction::remove);
      ASSERT_EQ(result.findings.size(), 1) << c;
      EXPECT_TRUE(town.names(result.findings[0], c)) << c;
    }
  }
}

TEST(BadDataSearch, CatchesAbsurdValuesInEveryMode) {
  Town town;
  const std::vector<double> redundancies = town.redundancies();
  const std::vector<std::pair<double, double>> factors{{-1, 1},   {1000, 1},    {1000, 1000},
                                                       {1e-3, 1}, {1e-3, 1e-3}, {0, 0.1}};
  for (int c = 0; c < town.plan.readings(); c += 5) {
    if (redundancies[c] < 0.1) continue;
    for (const auto& [of_value, of_sigma] : factors) {
      std::vector<Sample> samples = town.samples(1);
      if (std::abs(samples[c].value) < 50 * samples[c].sigma) continue;
      samples[c] = {samples[c].value * of_value, samples[c].sigma * of_sigma};
      for (const BadDataAction action : {BadDataAction::report, BadDataAction::correct}) {
        const BadDataResult result = town.clean(samples, action);
        EXPECT_EQ(result.outcome.status, Status::converged) << c << " times " << of_value;
        ASSERT_EQ(result.findings.size(), 1) << c << " times " << of_value << ", " << of_sigma;
        EXPECT_TRUE(town.names(result.findings[0], c)) << c << " times " << of_value << ", " << of_sigma;
      }
    }
  }
}

TEST(BadDataSearch, SurvivesEveryActivePowerInTheWrongUnit) {
  for (const double metered_share : {1.0, 0.5}) {
    Town town({.metered_share = metered_share});
    std::vector<Sample> samples = town.samples(1);
    for (int c = 0; c < town.plan.readings(); ++c) {
      if (town.plan.channels[ChannelIndex(c)].quantity == Quantity::active_power)
        samples[c] = {1000 * samples[c].value, 1000 * samples[c].sigma};
    }
    ASSERT_EQ(town.clean(samples, BadDataAction::report).outcome.status, Status::converged);
    const Network& network = town.testbed.network();
    const auto voltages = town.estimator.voltages();
    for (const NodeIndex node : voltages.indices()) {
      ASSERT_NEAR(magnitude(voltages[node]), magnitude(town.truth.voltages[node]),
                  0.02 * network.buses[network.nodes[node].bus].base_volts);
    }
  }
}

TEST(BadDataSearch, ScalesUnmeteredLoadsAgainWithoutAnAbsurdFlow) {
  Town town({.kind = PlanKind::heads});
  town.clean(town.samples(1), BadDataAction::report);
  const auto sound = town.estimator.voltages();
  for (int c = 0; c < town.plan.readings(); ++c) {
    std::vector<Sample> samples = town.samples(1);
    samples[c] = {1000 * samples[c].value, 1000 * samples[c].sigma};
    const BadDataResult result = town.clean(samples, BadDataAction::report);
    ASSERT_EQ(result.outcome.status, Status::converged) << c;
    ASSERT_EQ(result.findings.size(), 1) << c;
    EXPECT_TRUE(town.names(result.findings[0], c)) << c;
    const auto voltages = town.estimator.voltages();
    for (const NodeIndex node : sound.indices()) {
      const Network& network = town.testbed.network();
      ASSERT_LT(magnitude(voltages[node] - sound[node]),
                0.01 * network.buses[network.nodes[node].bus].base_volts)
          << c;
    }
  }
}

TEST(BadDataStudy, FindsLargeErrorsOnIeee123) {
  MASE_REQUIRE_DATA();
  const BadDataStudy study =
      study_bad_data(testbed_of(data_folder() / "networks/ieee123/123Bus/IEEE123Master.dss"),
                     {.patterns = {{}, {9, 20}}, .draws = 6});
  EXPECT_EQ(study.tallies[0][0].false_flags, 0);
  for (const BadDataTally& tally : study.tallies[1]) {
    EXPECT_EQ(tally.failed, 0);
    EXPECT_GT(tally.checkable, 45);
    EXPECT_EQ(tally.checkable_identified, tally.checkable);
    EXPECT_LT(tally.remaining_percent / tally.identified, 1);
  }
}

}  // namespace
}  // namespace mase::test
