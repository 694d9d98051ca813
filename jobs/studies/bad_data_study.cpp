#include "studies/bad_data_study.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

#include "estimation/residuals.hpp"
#include "simulation/draws.hpp"
#include "simulation/noise.hpp"
#include "simulation/simulator.hpp"
#include "support/errors.hpp"

namespace mase::inline studies {
namespace {

constexpr SolveOptions kCold{.start = SolveOptions::Start::cold};

/// The nodes of the reading's own phase whose voltages it is a function of.
std::vector<NodeIndex> involved_nodes(const Network& network, const Channel& channel) {
  std::vector<NodeIndex> nodes;
  if (channel.site == Site::bus) {
    nodes.push_back(network.find_node(channel.bus(), channel.phase));
  } else if (channel.site == Site::device) {
    nodes.push_back(
        network.legs[network.devices[channel.device()].first_leg + std::max<int>(channel.phase, 0)].from);
  } else {
    for (const Terminal& terminal : network.terminals_of(channel.element()))
      nodes.push_back(network.find_node(terminal.bus, channel.phase));
  }
  std::erase(nodes, kEarth);
  return nodes;
}

/// Chooses the readings that get gross errors.
class Placer {
 public:
  /// `leverages` is NaN for a reading that is not in the estimate.
  Placer(const Network& network, const MeterPlan& plan, std::span<const double> leverages)
      : nodes_(plan.readings()) {
    for (int c = 0; c < plan.readings(); ++c) {
      if (std::isnan(leverages[c])) continue;
      readings_.push_back(c);
      nodes_[c] = involved_nodes(network, plan.channels[ChannelIndex(c)]);
      for (const NodeIndex node : nodes_[c]) readings_at_[node].push_back(c);
    }
  }

  [[nodiscard]] std::vector<int> place(const ErrorPattern& pattern, Random& random) const {
    constexpr int kCluster = 3;
    std::vector<int> chosen;
    std::set<NodeIndex> taken;
    const auto is_free = [&](int c) {
      return !nodes_[c].empty() &&
             std::ranges::none_of(nodes_[c], [&](NodeIndex n) { return taken.contains(n); });
    };
    for (const int seed : random.choose(readings_, static_cast<int>(readings_.size()))) {
      const int missing = pattern.count - static_cast<int>(chosen.size());
      if (missing == 0) break;
      if (!is_free(seed)) continue;
      std::vector<int> group{seed};
      if (pattern.adjacent) {
        group = readings_at_.at(nodes_[seed].front());
        std::erase_if(group, [&](int c) { return !is_free(c); });
        if (std::ssize(group) < kCluster) continue;
        group = random.choose(group, std::min(kCluster, missing));
      }
      for (const int c : group) {
        chosen.push_back(c);
        taken.insert(nodes_[c].begin(), nodes_[c].end());
      }
    }
    if (std::ssize(chosen) < pattern.count)
      throw InputError(fmt::format(
          "the network is too small for {} gross errors that lie apart; ask for fewer", pattern.count));
    return chosen;
  }

 private:
  std::vector<int> readings_;
  std::vector<std::vector<NodeIndex>> nodes_;
  std::map<NodeIndex, std::vector<int>> readings_at_;
};

/// At the true state.
std::vector<double> true_leverages(WholeEstimator& estimator, const MeterPlan& plan, const Truth& truth) {
  estimator.load(read_meters(plan, truth.values, Random(0), 0));
  estimator->solve(kCold);
  estimator->compute_statistics();
  std::vector<double> leverages(plan.readings(), kNaN);
  for (const AreaIndex a : estimator.places().indices()) {
    const AreaState& area = estimator->areas()[a.value()];
    for (int row = 0; row < area.model().readings; ++row) {
      if (!is_testable(area, row)) continue;
      leverages[estimator.places()[a].channels[ChannelIndex(row)].value()] =
          1 - residual_of(area, row).redundancy;
    }
  }
  return leverages;
}

struct Trial {
  const Network& network;
  const MeterPlan& plan;
  const Truth& truth;
  std::span<const double> leverages;

  [[nodiscard]] double voltage_error(const WholeEstimator& estimator) const {
    const auto voltages = estimator.voltages();
    double sum = 0;
    int count = 0;
    for (const NodeIndex node : network.nodes.indices()) {
      if (truth.voltages[node] == Complex()) continue;
      sum += std::abs(magnitude(voltages[node]) - magnitude(truth.voltages[node])) /
             network.buses[network.nodes[node].bus].base_volts;
      ++count;
    }
    return sum / count;
  }

  [[nodiscard]] BadDataTally judge(const WholeEstimator& estimator, const BadDataResult& result,
                                   std::span<const int> planted) const {
    constexpr double kCheckableLeverage = 0.9;
    std::set<std::string_view> flagged;
    std::set<std::string_view> rivals;
    for (const BadRow& finding : result.findings) {
      flagged.insert(finding.name);
      rivals.insert(finding.rivals.begin(), finding.rivals.end());
    }
    BadDataTally tally{.draws = 1,
                       .failed = result.outcome.status == Status::converged ? 0 : 1,
                       .errors = static_cast<int>(planted.size()),
                       .voltage_error_pu = voltage_error(estimator)};
    const std::vector<double> estimates = estimator.readings();
    for (const int c : planted) {
      const ChannelIndex channel(c);
      const bool found = flagged.contains(plan.ids[channel]);
      const int checkable = leverages[c] < kCheckableLeverage ? 1 : 0;
      tally.checkable += checkable;
      tally.named += found || rivals.contains(plan.ids[channel]) ? 1 : 0;
      if (!found) continue;
      ++tally.identified;
      tally.checkable_identified += checkable;
      tally.remaining_percent += 100 * std::abs(estimates[c] - truth.values[c]) /
                                 std::max(std::abs(truth.values[c]), plan.precisions[channel].floor);
    }
    tally.false_flags = static_cast<int>(flagged.size()) - tally.identified;
    tally.draws_with_false_flag = tally.false_flags > 0 ? 1 : 0;
    return tally;
  }
};

}  // namespace

void BadDataTally::add(const BadDataTally& other) {
  draws += other.draws;
  failed += other.failed;
  errors += other.errors;
  identified += other.identified;
  named += other.named;
  checkable += other.checkable;
  checkable_identified += other.checkable_identified;
  false_flags += other.false_flags;
  draws_with_false_flag += other.draws_with_false_flag;
  remaining_percent += other.remaining_percent;
  voltage_error_pu += other.voltage_error_pu;
}

std::vector<Contender> bad_data_contenders() {
  using enum BadDataAction;
  using enum BadDataMethod;
  return {{"search", {.action = correct}},
          {"search, 4", {.action = correct, .threshold = 4}},
          {"largest-residual, 3", {.action = remove, .method = largest_residual, .threshold = 3}},
          {"b-hat, 4", {.action = correct, .method = b_hat, .threshold = 4}},
          {"geometric, 4", {.action = correct, .method = geometric, .threshold = 4}}};
}

std::vector<ErrorPattern> braunstein_patterns(std::span<const double> sigmas, std::span<const int> counts) {
  std::vector<ErrorPattern> patterns(1);
  for (const double size : sigmas) {
    for (const int count : counts) {
      for (const bool adjacent : {false, true}) patterns.push_back({count, size, adjacent});
    }
  }
  return patterns;
}

BadDataStudy study_bad_data(const Testbed& testbed, const BadDataStudyOptions& options) {
  constexpr double kThreeSigmas = 3;
  const MeterPlan plan = plan_meters(
      testbed.network(), testbed.levels(),
      {.kind = PlanKind::everything, .accuracies = {kThreeSigmas, kThreeSigmas, kThreeSigmas, kThreeSigmas}});
  Simulator simulator(testbed, testbed.network(), plan);
  const Truth truth = simulator.run({});
  Network settled = testbed.network();
  simulator.load_flow().controller().copy_to(settled);
  WholeEstimator estimator = testbed.estimator(settled, plan);
  const std::vector<double> leverages = true_leverages(estimator, plan, truth);
  const Placer placer(settled, plan, leverages);
  const Trial trial{settled, plan, truth, leverages};

  BadDataStudy study{.readings = plan.readings()};
  for (const ErrorPattern& pattern : options.patterns) {
    const auto draws = run_draws(testbed.communicator(), options.draws, [&](int number) {
      const Random draw = Random(options.seed).fork(number);
      std::vector<Sample> samples = read_meters(plan, truth.values, draw.fork("noise"));
      Random random = draw.fork("errors");
      const std::vector<int> planted = placer.place(pattern, random);
      for (const int c : planted)
        samples[c].value += (random.below(2) == 0 ? -1 : 1) * pattern.sigmas * samples[c].sigma;
      std::vector<BadDataTally> tallies;
      for (const Contender& contender : options.contenders) {
        estimator.load(samples);
        const BadDataResult result = estimate_despite_bad_data(*estimator, kCold, contender.options);
        tallies.push_back(trial.judge(estimator, result, planted));
      }
      return tallies;
    });
    std::vector<BadDataTally>& sums = study.tallies.emplace_back(options.contenders.size());
    for (const std::vector<BadDataTally>& draw : draws) {
      for (std::size_t k = 0; k < sums.size(); ++k) sums[k].add(draw[k]);
    }
  }
  return study;
}

}  // namespace mase::inline studies
