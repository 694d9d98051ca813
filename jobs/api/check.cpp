#include <fmt/format.h>

#include "check_results.hpp"
#include "exact/exact_estimator.hpp"
#include "inputs.hpp"
#include "results/labels.hpp"
#include "summary.hpp"

namespace mase::api {
namespace {

struct KindCount {
  std::string label, word;
  std::int64_t count = 0;

  template <class Archive>
  void serialize(Archive& archive) {
    archive(label, word, count);
  }
};

/// Counts elements, devices and channels by kind.
std::string describe_contents(const Communicator& world, const RankPartition& part) {
  std::map<std::pair<std::string_view, std::string_view>, std::int64_t> counts;
  for (const AreaModel& area : part.areas) {
    for (const Element& element : area.network.elements) ++counts[{"Elements", kind_name(element.kind)}];
    for (const Device& device : area.network.devices) ++counts[{"Devices", kind_name(device.kind)}];
    for (const Channel& channel : area.channels) {
      ++counts[{is_setting(channel.quantity) ? "Settings" : "Readings", quantity_name(channel.quantity)}];
      if (!is_setting(channel.quantity)) ++counts[{"Classes", class_name(channel.meter_class)}];
    }
  }
  std::vector<KindCount> mine;
  for (const auto& [key, count] : counts)
    mine.push_back({std::string(key.first), std::string(key.second), count});
  std::map<std::string, std::map<std::string, std::int64_t>> all;
  for (const KindCount& each : world.gather(mine)) all[each.label][each.word] += each.count;

  std::string text;
  for (const char* label : {"Elements", "Devices", "Readings", "Classes", "Settings"}) {
    Texts kinds;
    for (const auto& [word, count] : all[label]) kinds.push_back(counted(count, word, word));
    if (!kinds.empty()) text += summary_line(label, joined(kinds, ", "));
  }
  return text;
}

std::string describe_times(std::span<const Timestamp> times, int snapshot) {
  if (times.size() == 1) return times[0].label.empty() ? "" : summary_line("Time", times[0].label);
  return summary_line("Snapshots",
                      fmt::format("{}, from {} to {}; checking {}", times.size(), times.front().label,
                                  times.back().label, snapshot_name(times, snapshot)));
}

std::string or_none(std::string_view label, const std::string& line) {
  return line.empty() ? summary_line(label, "none") : line;
}

v2::Results run_check(Run& run, Inputs inputs, const v2::CheckOptions& options) {
  if (!options.draft_layout.empty()) {
    run.world.on_first([&] { inputs.draft_layout(options.draft_layout); });
    return run.finish(
        summary_line("Draft", options.draft_layout.string() + "; complete it, and pass it with --layout"));
  }
  inputs.account.wants_text = true;
  RankPartition part = inputs.load();
  run.world.broadcast(inputs.account.text);
  if (options.snapshot >= std::ssize(part.timestamps))
    throw SharedFailure(
        fmt::format("--snapshot: the readings have snapshots 0 to {}", part.timestamps.size() - 1), true);
  std::string text = summary_line("Network", describe_network(part.layout)) +
                     summary_line("Areas", describe_areas(part.layout)) + describe_contents(run.world, part) +
                     describe_times(part.timestamps, options.snapshot);
  std::vector<Sample> samples(part.channels);
  part.stream->read(options.snapshot, samples);
  ExactEstimator estimator(run.world, std::move(part.layout), std::move(part.areas), false);
  const bool has_readings = count_readings(estimator.layout()) > 0;
  const auto solve = [&](PseudoPolicy policy) {
    estimator.load(samples, part.timestamps[options.snapshot].hour, policy);
    return estimator.solve({.start = SolveOptions::Start::cold, .start_only = !has_readings});
  };
  const Outcome outcome = solve(PseudoPolicy::load_model);

  // The table has every name, and the text only the first of each list.
  const std::size_t most_shown = options.all ? SIZE_MAX : 50;
  Texts kinds, names;
  const auto found = [&](const char* kind, NameList list) {
    std::ranges::copy(list.names, std::back_inserter(names));
    kinds.resize(names.size(), kind);
    list.names.resize(std::min(list.names.size(), most_shown));
    return list;
  };
  const std::vector<Texts> dead = gather_dead_parts(estimator);
  text += summary_line("De-energised", dead.empty() ? "none" : counted(std::ssize(dead), "part"));
  for (std::size_t k = 0; k < dead.size(); ++k) {
    const NameList buses = found("de_energised_bus", {std::ssize(dead[k]), dead[k]});
    if (k < most_shown) text += finding_line("", buses, "bus", "buses");
  }
  if (has_readings) {
    const auto findings = [&] {
      estimator.compute_statistics();
      return gather_findings(estimator, run.context.with_tables ? SIZE_MAX : most_shown);
    };
    const Findings usual = findings();
    solve(PseudoPolicy::none);
    const Findings alone = findings();
    constexpr std::string_view kAlone = "from the readings alone";
    const std::string buses = finding_line(
        "Unobservable", found("unobservable_bus", alone.unobservable_buses), "bus", "buses", kAlone);
    text += or_none("Unobservable",
                    buses + finding_line("Unobservable", found("unobservable_leg", alone.unobservable_legs),
                                         "load leg", "", kAlone));
    text += or_none("Pseudo", finding_line("Pseudo", found("pseudo_leg", usual.pseudo_legs), "load leg", "",
                                           "will take pseudo-measurements"));
    text += or_none("Critical", finding_line("Critical", found("critical_reading", alone.critical_readings),
                                             "reading", "", "that no other checks"));
    text += or_none("Cut off", finding_line("Cut off", found("cut_off_reading", usual.cut_off_readings),
                                            "reading", "", "on dead or open equipment"));
    text += summary_line("Estimate",
                         fmt::format("{}, J = {:.6g} with {} of freedom", status_name(outcome.status),
                                     outcome.objective, counted(outcome.degrees_of_freedom, "degree")));
  }
  run.add_tables({{"findings/kind", std::move(kinds)}, {"findings/name", std::move(names)}});
  return run.finish(text + (inputs.account.text.empty() ? "" : "\n") + inputs.account.text);
}

}  // namespace
}  // namespace mase::api

mase::v2::Results mase::v2::check(const Network& network, const Readings& readings,
                                  const CheckOptions& options, const Context& context) {
  return api::conduct(context, options, [&](api::Run& run) {
    if (api::names_results(run, network)) return api::check_results(run, network, readings);
    return api::run_check(run, api::Inputs(run, network, readings), options);
  });
}
