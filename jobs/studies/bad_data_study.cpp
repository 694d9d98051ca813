#include "studies/bad_data_study.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "estimation/residuals.hpp"
#include "simulation/draws.hpp"
#include "simulation/noise.hpp"
#include "simulation/simulator.hpp"
#include "studies/study.hpp"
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

struct Figure {
  const char* title;
  std::string (*cell)(const BadDataTally&);
  std::string (*published)(const ErrorPattern&) = nullptr;
};

using Tally = const BadDataTally&;

// The thesis has one run of each pattern: eight with errors of 3 to 9 sigmas, and two of 27 errors of 20.
std::string published_rates(const ErrorPattern& pattern) {
  if (pattern.count == 0) return "-";
  return pattern.sigmas < 10 ? "100 / 0" : pattern.sigmas == 20 && pattern.count == 27 ? "100 / 55-60" : "-";
}

std::string published_remainder(const ErrorPattern& pattern) {
  return pattern.sigmas == 20 && pattern.count == 27 ? "0.52-0.68 / -" : "-";
}

constexpr Figure kFigures[] = {
    {"Errors identified, %", [](Tally t) { return ratio(100.0 * t.identified, t.errors, 1); },
     published_rates},
    {"Errors identified on readings with a leverage under 0.9, %",
     [](Tally t) { return ratio(100.0 * t.checkable_identified, t.checkable, 1); }},
    {"Errors identified or listed as a rival, %",
     [](Tally t) { return ratio(100.0 * t.named, t.errors, 1); }},
    {"Snapshots with a good reading flagged, %",
     [](Tally t) { return ratio(100.0 * t.draws_with_false_flag, t.draws, 1); }},
    {"Mean error of an identified reading's final estimate, %",
     [](Tally t) { return ratio(t.remaining_percent, t.identified, 2); }, published_remainder},
    {"Mean voltage error, pu", [](Tally t) { return ratio(t.voltage_error_pu, t.draws, 5); }},
};

std::string pattern_name(const ErrorPattern& pattern) {
  if (pattern.count == 0) return "none";
  return fmt::format("{:g} sigmas, {} {}", pattern.sigmas, pattern.count,
                     pattern.adjacent ? "adjacent" : "scattered");
}

class BadDataStudyCommand final : public Study {
 public:
  BadDataStudyCommand() : Study(BadDataStudyOptions().draws) {}

 private:
  void declare_own(api::OptionTable& options) override {
    options.number("--sigmas", sizes_, {0, 1e6},
                   "The size of the errors; may be repeated (default 3, 5, 10 and 20)");
    options.number("--errors", counts_, {.least = 1}, "In each snapshot; may be repeated (default 9 and 27)");
    options.flag("--default-only", default_only_, "Leave out the published methods");
  }

  void conduct(const Testbed& testbed, const Print& print) override {
    if (sizes_.empty()) sizes_ = {3, 5, 10, 20};
    if (counts_.empty()) counts_ = {9, 27};

    // No errors; then each count, scattered and adjacent, at each of the sizes.
    BadDataStudyOptions options{.patterns = {ErrorPattern()}, .draws = draws_, .seed = seed_};
    for (const double size : sizes_) {
      for (const int count : counts_) {
        for (const bool adjacent : {false, true}) options.patterns.push_back({count, size, adjacent});
      }
    }
    if (default_only_) options.contenders.resize(1);
    const BadDataStudy study = study_bad_data(testbed, options);

    int failed = 0;
    for (const auto& tallies : study.tallies) {
      for (const BadDataTally& tally : tallies) failed += tally.failed;
    }
    std::string text = fmt::format("{}: {}, {} of each pattern, seed {}; {} not converged\n",
                                   testbed.network().name, counted(study.readings, "reading"),
                                   counted(draws_, "draw"), seed_, counted(failed, "estimate"));
    for (const Figure& figure : kFigures)
      text += fmt::format("\n{}\n\n{}", figure.title, table(figure, options, study));
    print(text);
  }

  static std::string table(const Figure& figure, const BadDataStudyOptions& options,
                           const BadDataStudy& study) {
    std::vector<Cells> rows{{"Errors"}};
    for (const Contender& contender : options.contenders) rows[0].emplace_back(contender.name);
    if (figure.published != nullptr) rows[0].emplace_back("thesis: geometric / residual");
    for (std::size_t p = 0; p < options.patterns.size(); ++p) {
      Cells& cells = rows.emplace_back(Cells{pattern_name(options.patterns[p])});
      for (const BadDataTally& tally : study.tallies[p]) cells.push_back(figure.cell(tally));
      if (figure.published != nullptr) cells.push_back(figure.published(options.patterns[p]));
      if (options.patterns[p].count == 0 && cells[1] == "-") rows.pop_back();
    }
    return study_table(rows);
  }

  std::vector<double> sizes_;
  std::vector<int> counts_;
  bool default_only_ = false;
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

std::unique_ptr<Study> make_bad_data_study() {
  return std::make_unique<BadDataStudyCommand>();
}

}  // namespace mase::inline studies
