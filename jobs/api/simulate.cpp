#include <fmt/format.h>

#include "load_flow_run.hpp"
#include "opendss/reader.hpp"
#include "opendss/records_writer.hpp"
#include "outputs.hpp"
#include "partitioned_testbed.hpp"
#include "readings/writer.hpp"
#include "results/labels.hpp"
#include "simulated_tables.hpp"
#include "simulation/field.hpp"
#include "simulation/field_demand.hpp"
#include "simulation/noise.hpp"
#include "simulation/simulator.hpp"
#include "summary.hpp"

namespace mase::api {
namespace {

constexpr const char* kMeasurements = "measurements.csv";
constexpr const char* kTruth = "truth.h5";
constexpr const char* kThefts = "thefts.csv";
constexpr const char* kGrossErrors = "gross_errors.csv";
constexpr const char* kFlaws = "flaws.csv";
constexpr const char* kRecords = "recorded.dss";

/// The options' check takes the names in any letter case.
Texts in_lower_case(Texts words) {
  for (std::string& word : words) word = lower_case(word);
  return words;
}

/// All ranks solve the load flows. The first alone has the plan, adds the noise and keeps the readings.
struct Simulation {
  Run& run;
  Inputs inputs;
  const v2::SimulateOptions& options;
  const PlanOptions meters = plan_options(options.meters, options.plan, options.seed);
  const Random random{options.seed};
  const Flaws flaws{in_lower_case(options.flaws), in_lower_case(options.without), random.fork("flaws")};
  const v2::Timetable timetable = flaws.any() ? with_intervals(options.timetable) : options.timetable;

  MeterPlan plan{};
  std::vector<int> order{};  ///< The plan's readings and the field's probes, area after area.
  std::optional<Field> field{};
  int measured = 0;  ///< Snapshots. Slow clocks keep them behind the load flows.
  SimulatedTables tables{};
  std::optional<TextOutput> measurements{};
  std::optional<ReadingsWriter> writer{};

  v2::Results simulate() {
    LoadFlowRun flows(
        run, [&] { return real_world(); }, !options.no_reactive_limits);
    const auto timestamps = flows.timestamps();
    const Cadence cadence = cadence_of(flaws, static_cast<int>(timestamps.size()), step_seconds(timetable));
    Names<DeviceIndex> households = field ? field->households() : Names<DeviceIndex>();
    run.world.broadcast(households);
    FieldDemand field_demand(flaws, std::move(households));
    const auto demand = [&](int step) {
      const int snapshot = step / cadence.steps;
      const Demand usual =
          varied_demand(timestamps[snapshot].hour - cadence.hours_before_snapshot(step), options.load_scale,
                        options.load_spread, random.fork("loads").fork(snapshot));
      return flaws.any() ? field_demand.of(usual) : usual;
    };
    const auto after = [&](int, bool converged) {
      const std::vector<double> by_area = flows.gather_readings();
      run.world.on_first([&] { take_step(flows, converged ? by_area : std::span<const double>()); });
    };
    flows.solve_all(path(kTruth), demand, after, cadence.steps);
    if (field) list_flaws();
    if (!options.output.empty()) run.world.on_first([&] { publish(); });
    if (run.context.with_tables) tables.add_to(run, timestamps);
    return run.finish(flows.summary() + summary(), flows.all_converged(), path(kTruth));
  }

  [[nodiscard]] std::filesystem::path path(const char* name) const {
    return options.output.empty() ? "" : options.output / name;
  }

  /// Plans the meters of the network as it was read, and turns the problem into the real world's.
  Problem real_world() {
    std::error_code error;
    if (!options.output.empty() && (inputs.network().parsed || exists(inputs.network().file, error))) {
      create_directories(options.output, error);
      if (error) throw InputError(options.output.string(), 0, "cannot make this folder: " + error.message());
      for (const char* name : {kMeasurements, kTruth, kThefts, kGrossErrors, kFlaws})
        inputs.will_write(path(name));
      if (writes_records()) inputs.will_write(path(kRecords));
    }
    Problem problem = inputs.read();
    check_records();
    Network& network = problem.network;
    if (options.no_controls) network.controls = {};
    const Table<BusIndex, Level> levels = bus_levels(problem.partition);
    plan = plan_meters(network, levels, meters);
    check_plan(network);
    TheftOptions theft = theft_options(options.theft);
    theft.unmetered = meters.unmetered;
    theft.unmetered.emplace_back(kStreetLights);
    const std::vector<Theft> thefts = draw_thefts(network, levels, theft, random.fork("thefts"));
    Readings& readings = problem.readings;
    readings = {.timestamps = timestamps_of(timetable)};
    if (flaws.any()) {
      const auto snapshots = static_cast<int>(readings.timestamps.size());
      field.emplace(flaws, cadence_of(flaws, snapshots, step_seconds(timetable)), network, levels,
                    theft.unmetered, plan);
      plan = field->plan();
      tables.omissions = {.sigmas = flaws.has(Flaw::no_sigma), .single_phases = true};
      tables.kw_per_watt = shown_scale(network, Quantity::active_power);
    }
    add_thefts(network, thefts);
    tables.describe_thefts(network, thefts);
    if (!options.output.empty())
      writer.emplace(measurements.emplace(path(kMeasurements)).stream(), network, plan.channels, plan.ids,
                     tables.omissions);
    if (run.context.with_tables) tables.describe_channels(network, plan);

    list_channels(readings);
    const Splitter splitter(network, problem.partition, readings.channels, readings.ids);
    order.assign(splitter.channel_order().begin(), splitter.channel_order().end());
    return problem;
  }

  /// Those that the load flows give.
  void list_channels(Readings& readings) const {
    for (const ChannelIndex reading : plan.precisions.indices()) {
      readings.channels.add(plan.channels[reading]);
      readings.ids.add(plan.ids[reading]);
    }
    for (const Channel& probe : field ? field->probes() : std::vector<Channel>()) {
      readings.channels.add(probe);
      readings.ids.add(fmt::format("u{}", readings.channels.count() - plan.readings()));
    }
  }

  [[nodiscard]] bool writes_records() const {
    return flaws.any() && !options.output.empty() && inputs.format() == NetworkFormat::opendss &&
           !inputs.network().temporary_folder;
  }

  void check_records() const {
    if (!flaws.spoil_records() || writes_records()) return;
    const char* need = inputs.format() != NetworkFormat::opendss ? "a network in OpenDSS's format"
                       : options.output.empty()                  ? "an --output folder"
                                                                 : "a network in a file, not in a text";
    throw InputError(
        fmt::format("the flaws of the records go to the script {}, which needs {}; or leave them out by "
                    "--without records",
                    kRecords, need));
  }

  void check_plan(const Network& network) const {
    if (plan.readings() == 0)
      throw InputError("the plan has no meter in this network; choose another --plan");
    if (options.gross_errors > plan.readings()) {
      throw InputError(fmt::format("--gross-errors: {} is more than the plan's {}", options.gross_errors,
                                   counted(plan.readings(), "reading")));
    }
    bool matched = meters.unmetered.empty();
    for (const DeviceIndex device : network.devices.indices())
      matched = matched || matches_any(network, device, meters.unmetered);
    if (!matched)
      run.note(
          {"--unmetered matches no device; names start with their class, as in load.s1a, and lights go by "
           "their load shape"});
    if (is_given(options.timetable) && options.load_spread == 0 && !flaws.has(Flaw::spikes) &&
        network.shapes.empty())
      run.note({"the network has no load shapes, so its loads are the same at all times; see --load-spread"});
  }

  /// A load flow without a solution has no values, and leaves every reading absent.
  void take_step(const LoadFlowRun& flows, std::span<const double> by_area) {
    std::vector<double> truth(order.size(), kNaN);
    for (std::size_t k = 0; k < by_area.size(); ++k) truth[order[k]] = by_area[k];
    if (!field) return measure(flows, std::move(truth));
    field->add_step(std::move(truth));
    while (auto sensed = field->take_snapshot()) measure(flows, std::move(*sensed));
  }

  /// `truth` is what the meters sense in the next snapshot.
  void measure(const LoadFlowRun& flows, std::vector<double> truth) {
    const int snapshot = measured++;
    const std::string& time = flows.timestamps()[snapshot].label;
    for (const Sample& setting : flows.settings(snapshot)) truth.push_back(setting.value);
    std::vector<Sample> samples =
        read_meters(plan, truth, random.fork("noise").fork(snapshot), options.noise);
    for (const GrossError& error :
         draw_gross_errors(plan, truth, options.gross_errors, options.gross_sigmas.from,
                           options.gross_sigmas.to, random.fork("gross errors").fork(snapshot))) {
      plant(error, truth, samples);
      tables.gross_errors.push_back({time, std::string(plan.ids[error.channel]), error.sigmas});
    }
    if (field) field->store(snapshot, truth, samples);
    if (writer) writer->write(time, samples);
    if (run.context.with_tables) tables.add_snapshot(samples);
  }

  void list_flaws() {
    tables.flaws = field->planted();
    Texts missing;
    for (int k = 0; k < kFlawCount; ++k) {
      const auto flaw = static_cast<Flaw>(k);
      if (flaws.has(flaw) && is_listed(flaw) &&
          std::ranges::count(*tables.flaws, flaw, &PlantedFlaw::kind) == 0)
        missing.emplace_back(flaw_name(flaw));
    }
    if (!missing.empty())
      run.note({"these flaws found no place, and are not planted: " + joined(missing, ", ")});
  }

  /// A list from an earlier run would not describe these readings.
  void publish() {
    measurements->publish();
    const auto list = [&](const char* name, bool is_planted, const std::string& csv) {
      is_planted ? write_text(path(name), csv) : void(remove(path(name)));
    };
    list(kThefts, !tables.thefts.empty(), tables.thefts_csv());
    list(kGrossErrors, options.gross_errors > 0, tables.gross_errors_csv());
    list(kFlaws, flaws.any(), flaws.any() ? tables.flaws_csv() : "");
    if (writes_records()) write_records();
  }

  /// The file is read again, since the run's network has no nameplates.
  void write_records() const {
    const v2::Network::State& source = inputs.network();
    Notes told_before;
    opendss::Nameplates plates;
    if (flaws.has(Flaw::lengths))
      read_opendss(source.file, told_before, {.encoding = source.options.encoding, .nameplates = &plates});
    write_text(path(kRecords), opendss::records_script(source.file, field->wrong_records(), plates));
  }

  [[nodiscard]] std::string summary() const {
    const auto line = [&](std::string_view label, const std::string& what, const char* name) {
      return summary_line(label, options.output.empty() ? what : what + ", in " + path(name).string());
    };
    std::string text = line("Simulated", counted(plan.readings(), "reading") + " a snapshot", kMeasurements);
    if (options.gross_errors > 0)
      text += line("Planted", counted(options.gross_errors, "gross error") + " a snapshot", kGrossErrors);
    if (!tables.thefts.empty()) text += line("Planted", counted(std::ssize(tables.thefts), "theft"), kThefts);
    if (field) text += line("Planted", counted(std::ssize(*tables.flaws), "flaw"), kFlaws);
    if (field && writes_records()) text += file_line("Records", path(kRecords));
    return text + file_line("Truth", path(kTruth));
  }
};

}  // namespace
}  // namespace mase::api

mase::v2::Results mase::v2::simulate(const Network& network, const SimulateOptions& options,
                                     const Context& context) {
  const Readings none;
  return api::conduct(context, options, [&](api::Run& run) {
    return api::Simulation{run, {run, network, none}, options}.simulate();
  });
}
