#include <fmt/format.h>

#include "load_flow_run.hpp"
#include "outputs.hpp"
#include "readings/writer.hpp"
#include "summary.hpp"

namespace mase::api {
namespace {

/// The settings alone. At the times of a timetable, the only snapshot of those given holds at each.
Readings settings_of(const Readings& all, const v2::Timetable& timetable, const std::string& name, Run& run) {
  if (is_given(timetable) && all.timestamps.size() > 1)
    throw InputError(
        name, 0, "it has several times, which are the snapshots; leave out --time, --snapshots and --every");
  Readings settings{.timestamps = is_given(timetable) ? timestamps_of(timetable) : all.timestamps};
  std::vector<int> kept;
  for (const ChannelIndex channel : all.channels.indices()) {
    if (!is_setting(all.channels[channel].quantity)) continue;
    kept.push_back(channel.value());
    settings.channels.add(all.channels[channel]);
    settings.ids.add(all.ids[channel]);
  }
  if (const auto others = all.channels.count() - std::ssize(kept); others > 0)
    run.note(
        {fmt::format("{}: passed over {}; only taps and states count", name, counted(others, "reading"))});
  std::vector<std::vector<Sample>> snapshots(settings.timestamps.size());
  std::vector<Sample> samples(all.channels.size());
  for (int snapshot = 0; snapshot < std::ssize(snapshots); ++snapshot) {
    if (snapshot < std::ssize(all.timestamps)) all.stream->read(snapshot, samples);
    for (const int channel : kept) snapshots[snapshot].push_back(samples[channel]);
  }
  settings.stream = std::make_unique<StoredSnapshots>(std::move(snapshots));
  return settings;
}

v2::Results run_powerflow(Run& run, const v2::Network& network, const v2::PowerflowOptions& options,
                          v2::Readings given) {
  if (!options.settings.empty()) given.files = {options.settings};
  const bool has_settings = !given.files.empty() || !given.tables.empty();
  Inputs inputs(run, network, given);
  std::optional<TextOutput> settings_file;
  std::optional<ReadingsWriter> writer;
  const auto read = [&] {
    if (is_same_output(options.write_settings, options.output))
      throw InputError("--write-settings and --output name the same file");
    inputs.will_write(options.output);
    inputs.will_write(options.write_settings);
    Problem problem = inputs.read();
    Readings& readings = problem.readings;
    readings = has_settings ? settings_of(readings, options.timetable,
                                          given.files.empty() ? "settings" : options.settings, run)
                            : Readings{.timestamps = timestamps_of(options.timetable)};
    if (options.no_controls) problem.network.controls = {};
    if (has_settings) problem.network.controls.fix_taps_and_states();
    if (!options.write_settings.empty()) {
      writer.emplace(settings_file.emplace(options.write_settings).stream(), problem.network,
                     has_settings ? readings.channels : lever_channels(problem.network),
                     Names<ChannelIndex>());
    }
    return problem;
  };
  LoadFlowRun flows(run, read, !options.no_reactive_limits);
  const auto demand = [&](int snapshot) { return Demand{flows.timestamps()[snapshot].hour}; };
  flows.solve_all(options.output, demand, [&](int snapshot, bool /*converged*/) {
    run.world.on_first([&] {
      if (writer) writer->write(flows.timestamps()[snapshot].label, flows.settings(snapshot));
    });
  });
  run.world.on_first([&] {
    if (settings_file) settings_file->publish();
  });
  return run.finish(flows.summary() + file_line("Results", options.output), flows.all_converged(),
                    options.output);
}

}  // namespace
}  // namespace mase::api

mase::v2::Results mase::v2::powerflow(const Network& network, const PowerflowOptions& options,
                                      const Context& context, const std::vector<Table>& settings) {
  return api::conduct(context, options, [&](api::Run& run) {
    return api::run_powerflow(run, network, options, {.tables = settings});
  });
}
