#include "load_flow_run.hpp"

#include <fmt/format.h>

#include "load_flow/mean_state.hpp"
#include "results/labels.hpp"
#include "results/whole_table.hpp"
#include "summary.hpp"

namespace mase::api {

LoadFlowRun::LoadFlowRun(Run& run, const std::function<Problem()>& read, bool with_reactive_limits)
    : run_(run) {
  const Communicator& world = run.world;
  Problem problem;
  world.on_first([&] {
    const Timed timed(run.timings.read);
    problem = read();
  });
  run.report({v2::Progress::Stage::reading});
  const Timed timed(run.timings.setup);
  ControlPlan controls;
  world.on_first([&] {
    const Network& network = problem.network;
    const Readings& readings = problem.readings;
    controls = plan_controls(network);
    has_given_settings_ = !readings.channels.empty() && is_setting(readings.channels.front().quantity);
    setting_channels_ =
        has_given_settings_ ? std::vector<Channel>(readings.channels) : lever_channels(network);
    for (const Channel& channel : setting_channels_) {
      setting_names_.emplace_back(channel.site == Site::device ? network.device_names[channel.device()]
                                                               : network.element_names[channel.element()]);
    }
    for (int snapshot = 0; has_given_settings_ && snapshot < std::ssize(readings.timestamps); ++snapshot)
      readings.stream->read(snapshot, setting_history_.emplace_back(setting_channels_.size()));
  });
  world.broadcast(controls);
  world.broadcast(has_given_settings_);
  part_ = distribute(world, std::move(problem));
  estimator_ = std::make_unique<ExactEstimator>(world, std::move(part_.layout), std::move(part_.areas));
  load_flow_ = std::make_unique<LoadFlow>(*estimator_, std::move(controls),
                                          LoadFlowOptions{.reactive_limits = with_reactive_limits});
}

void LoadFlowRun::solve_all(const std::filesystem::path& output, const std::function<Demand(int)>& demand_of,
                            const std::function<void(int, bool)>& after, int steps) {
  ResultsWriter writer = run_.open(*estimator_, part_.timestamps, output, {.with_statistics = false});
  MeanState mean(*estimator_);
  run_.for_each_snapshot({static_cast<int>(part_.timestamps.size())}, [&](int snapshot) {
    const int last = (snapshot + 1) * steps - 1;
    for (int step = snapshot * steps; step < last; ++step) {
      const Status status = solve(snapshot, demand_of(step)).status;
      mean.add();
      after(step, status == Status::converged);
    }
    const Outcome outcome = solve(snapshot, demand_of(last));
    if (run_.world.is_first() && !has_given_settings_) {
      std::vector<Sample>& samples = setting_history_.emplace_back();
      for (const double value : load_flow_->settings()) samples.push_back({value});
    }
    SnapshotRecord record{.outcome = outcome};
    if (steps == 1) {
      writer.write(snapshot, record);
    } else {
      if (!failed_.empty() && failed_.back() == snapshot) record.outcome.status = Status::not_converged;
      mean.add();
      mean.show([&] { writer.write(snapshot, record); });
    }
    after(last, outcome.status == Status::converged);
  });
  writer.add(settings_table());
  writer.finish(run_.timings);
  if (!settings_told_all_)
    run_.warn("a capacitor is on with other steps than the network file has, which its status does not tell");
}

Outcome LoadFlowRun::solve(int snapshot, const Demand& demand) {
  const Timed timed(run_.timings.solve);
  if (has_given_settings_) {
    std::vector<Sample> samples(part_.channels);
    part_.stream->read(snapshot, samples);
    load_flow_->fix_settings(samples);
  }
  const LoadFlowOutcome result = load_flow_->run(demand);
  iterations_ += result.outcome.iterations;
  solutions_ += result.solutions;
  limited_legs_ = std::max(limited_legs_, result.limited_legs);
  settings_told_all_ = settings_told_all_ && load_flow_->settings_tell_all();
  if (result.outcome.status == Status::converged) {
    note_voltages();
  } else {
    if (failed_.empty()) first_failure_hunted_ = result.hunting;
    if (failed_.empty() || failed_.back() != snapshot) failed_.push_back(snapshot);
  }
  return result.outcome;
}

void LoadFlowRun::note_voltages() {
  Findings found = gather_findings(*estimator_, kMostShown);
  if (std::isnan(lowest_.value) || found.lowest_voltage.value < lowest_.value)
    lowest_ = std::move(found.lowest_voltage);
  if (std::isnan(highest_.value) || found.highest_voltage.value > highest_.value)
    highest_ = std::move(found.highest_voltage);
  if (found.dead_buses.count > dead_buses_.count) dead_buses_ = std::move(found.dead_buses);
}

std::vector<WholeColumn> LoadFlowRun::settings_table() const {
  using Row = std::pair<int, std::size_t>;  // The snapshot and the setting.
  std::vector<Row> rows;
  for (int snapshot = 0; snapshot < std::ssize(setting_history_); ++snapshot) {
    for (std::size_t s = 0; s < setting_channels_.size(); ++s) rows.emplace_back(snapshot, s);
  }
  const auto channel = [&](Row row) { return setting_channels_[row.second]; };
  std::vector<WholeColumn> columns;
  WholeTable<Row> table("settings", rows, columns);
  table.add("snapshot", &Row::first);
  table.add("kind", [&](Row row) { return quantity_name(channel(row).quantity); });
  table.add("element", [&](Row row) { return setting_names_[row.second]; });
  table.add("terminal",
            [&](Row row) { return channel(row).site == Site::element ? channel(row).terminal + 1 : 0; });
  table.add("node", [&](Row row) { return std::max<int>(channel(row).phase, 0); });
  table.add("value", [&](Row row) { return setting_history_[row.first][row.second].value; });
  return rows.empty() ? std::vector<WholeColumn>() : columns;
}

std::vector<double> LoadFlowRun::gather_readings() const {
  std::vector<double> mine;
  for (const AreaState& area : estimator_->areas()) {
    const auto first = area.estimate().readings.begin();
    mine.insert(mine.end(), first, first + area.model().readings);
  }
  return run_.world.size() == 1 ? mine : run_.world.gather(mine);
}

std::string LoadFlowRun::summary() const {
  const Layout& layout = estimator_->layout();
  const auto total = std::ssize(part_.timestamps);
  std::string text = summary_line("Network", describe_network(layout) + ", " + describe_areas(layout));
  text += summary_line("Load flow", fmt::format("{} of {} converged; {} in {}", total - std::ssize(failed_),
                                                counted(total, "snapshot"), counted(iterations_, "iteration"),
                                                counted(solutions_, "solution")));
  if (!failed_.empty()) {
    text += summary_line(
        "Failed",
        fmt::format(
            "first in {}: {}", snapshot_name(part_.timestamps, failed_.front()),
            first_failure_hunted_
                ? "controls or reactive limits never settle; widen their bands, or fix them with --settings"
                : "no solution was found; the load may be more than the network can carry"));
  }
  if (!std::isnan(lowest_.value)) {
    text += summary_line("Voltages", fmt::format("{:.4f} to {:.4f} pu, at {} and {}", lowest_.value,
                                                 highest_.value, lowest_.name, highest_.name));
  }
  text += finding_line("De-energised", dead_buses_, "bus", "buses", total > 1 ? "at the worst time" : "");
  if (!setting_channels_.empty()) {
    text +=
        summary_line("Settings", counted(std::ssize(setting_channels_), "tap or state", "taps and states") +
                                     (has_given_settings_ ? ", as given" : ", set by the controls"));
  }
  if (limited_legs_ > 0)
    text += summary_line("Limits", counted(limited_legs_, "generator leg") + " at a reactive limit");
  return text;
}

}  // namespace mase::api
