#include "inputs.hpp"

#if __has_include(<malloc.h>)
#include <malloc.h>
#endif

#include "areas/area_file.hpp"
#include "matpower/matpower_reader.hpp"
#include "measurement/injections.hpp"
#include "opendss/reader.hpp"
#include "outputs.hpp"
#include "power_grid_model/power_grid_model_reader.hpp"
#include "prepared.hpp"

namespace mase::api {
namespace {

namespace fs = std::filesystem;

/// Of readings that are one snapshot, or none at all.
Readings copy_of_sensors(const Readings& sensors) {
  std::vector<std::vector<Sample>> samples(1, std::vector<Sample>(sensors.channels.size()));
  if (sensors.stream) sensors.stream->read(0, samples.front());
  return {sensors.channels, sensors.ids, sensors.stream ? sensors.timestamps : std::vector<Timestamp>(1),
          std::make_unique<StoredSnapshots>(std::move(samples))};
}

/// A copy that reads the problem's own stream.
Problem borrowed(const Problem& problem) {
  struct Borrowed final : SnapshotStream {
    explicit Borrowed(SnapshotStream& lent) : stream(&lent) {}
    void read(int snapshot, std::span<Sample> samples) override { stream->read(snapshot, samples); }
    SnapshotStream* stream;
  };
  const Readings& readings = problem.readings;
  return {
      problem.network,
      problem.partition,
      {readings.channels, readings.ids, readings.timestamps, std::make_unique<Borrowed>(*readings.stream)}};
}

}  // namespace

Inputs::Inputs(Run& run, const v2::Network& network, const v2::Readings& readings, bool needs_readings)
    : run_(run), network_(network.state), readings_(readings), needs_readings_(needs_readings) {
  run.world.together([&] {
    for (const OptionTable& table :
         {checked(network_->options), checked(readings.options, readings_options_)}) {
      std::ranges::copy(table.essentials(), std::back_inserter(run.essentials));
      for (const OptionRow& row : table.rows) {
        if (!row.given.empty()) given_options_.push_back(row.name);
      }
    }
  });
  readings_options_->encoding = network_->options.encoding;
}

NetworkFormat Inputs::format() const {
  return network_->parsed ? network_->parsed->format : detect_format(network_->file);
}

void Inputs::check_outputs() const {
  std::vector<fs::path> inputs = readings_.files;
  for (const auto* more : {&readings_.options.meters, &readings_.options.layout})
    inputs.insert(inputs.end(), more->begin(), more->end());
  for (const InputFile& file : run_.inputs) inputs.emplace_back(file.path);
  inputs.insert(inputs.end(), {network_->file, network_->options.areas});
  for (const fs::path& output : outputs_) {
    if (!output.empty()) check_output(output, inputs);
  }
}

ParsedNetwork Inputs::parse_network(const fs::path& updates) {
  const fs::path& file = network_->file;
  const v2::NetworkOptions& options = network_->options;
  ParsedNetwork parsed{format()};
  if (parsed.format == NetworkFormat::prepared)
    throw InputError(file.string(), 0, "this command needs the network's own files, not a prepared one");
  std::vector<fs::path> paths{file};
  if (parsed.format == NetworkFormat::power_grid_model) {
    PowerGridModelCase read =
        read_power_grid_model(file, notes_, {options.balanced, options.frequency.value_or(50), updates});
    parsed.network = std::move(read.network);
    parsed.sensors = std::move(read.readings);
  } else {
    if (options.balanced) throw InputError("--balanced is only for a network in power-grid-model's JSON");
    if (options.frequency)
      notes_.emplace_back("--frequency is passed over: it is only for a network in power-grid-model's JSON");
    parsed.network = parsed.format == NetworkFormat::opendss
                         ? read_opendss(file, notes_, {options.encoding, &paths})
                         : read_matpower(file, notes_);
  }
  for (const fs::path& path : paths) parsed.files.push_back(hash_file(path));
  return parsed;
}

void Inputs::read_areas(ParsedNetwork& parsed) {
  const v2::NetworkOptions& options = network_->options;
  parsed.areas.most_nodes = options.max_area_nodes.value_or(parsed.areas.most_nodes);
  if (options.areas.empty()) return;
  parsed.areas.named = read_area_file(options.areas, parsed.network, notes_, options.encoding);
  parsed.area_file = {hash_file(options.areas)};
}

std::shared_ptr<const ParsedNetwork> Inputs::hold() {
  if (network_->parsed) return network_->parsed;
  auto parsed = std::make_shared<ParsedNetwork>(parse_network({}));
  read_areas(*parsed);
  parsed->partition = partition_network(parsed->network, parsed->areas);
  run_.note(std::exchange(notes_, {}));
  return parsed;
}

Readings Inputs::read_series(const Network& network, Notes& notes) {
  return read_readings(network, readings_.files, *readings_options_, notes, Frames(readings_.tables).frames,
                       &account);
}

void Inputs::draft_layout(const fs::path& file) {
  if (readings_.files.empty()) throw InputError("--draft-layout needs a file of readings");
  if (fs::exists(file))
    throw InputError(file.string(), 0,
                     "it exists, and a draft would undo its edits; remove it, or name another");
  check_output(file, {});
  write_text(file, mase::draft_layout(hold()->network, readings_.files, *readings_options_, notes_));
}

ParsedNetwork Inputs::read_text() {
  check_outputs();
  const std::vector<fs::path>& files = readings_.files;
  const std::size_t sources = files.size() + readings_.tables.size();
  const bool has_updates = format() == NetworkFormat::power_grid_model && std::ranges::any_of(files, is_json);
  if (has_updates && sources > 1) throw InputError("a file of updates must be the only READINGS");
  if (needs_readings_ && sources == 0 && (network_->parsed || fs::exists(network_->file)) &&
      format() != NetworkFormat::power_grid_model && format() != NetworkFormat::prepared)
    throw InputError("READINGS is required: name one or more files of readings after the network");

  // Updates are read together with the network that they change.
  const ParsedNetwork* held = has_updates ? nullptr : network_->parsed.get();
  ParsedNetwork parsed = held ? ParsedNetwork{held->format,   held->network,   copy_of_sensors(held->sensors),
                                              held->files,    held->area_file, held->areas,
                                              held->partition}
                              : parse_network(has_updates ? files.front() : "");
  if (sources > 0 && !has_updates) {
    if (!parsed.sensors.channels.empty())
      notes_.push_back(network_->file.string() +
                       ": its sensors are passed over, since files of readings are given");
    parsed.sensors = read_series(parsed.network, notes_);
  }
  if (!parsed.sensors.stream) parsed.sensors = copy_of_sensors({});
  if (!held) read_areas(parsed);

  run_.inputs = parsed.files;
  for (const fs::path& path : has_updates ? files : account.files) run_.inputs.push_back(hash_file(path));
  for (const v2::Table& table : readings_.tables) run_.inputs.push_back(hash_table(table));
  std::ranges::copy(parsed.area_file, std::back_inserter(run_.inputs));
  check_outputs();
  return parsed;
}

Problem Inputs::partitioned(ParsedNetwork parsed) {
  if (!parsed.partition) parsed.partition = partition_network(parsed.network, parsed.areas);
  partition_options_ = parsed.areas;
  const int recorded = parsed.network.devices.count();
  add_unrecorded_loads(parsed.network, parsed.sensors);
  if (const int added = parsed.network.devices.count() - recorded; added > 0) {
    notes_.push_back("an injection is read where the network has no load, so one of unknown size is added: " +
                     std::string(parsed.network.device_names[DeviceIndex(recorded)]) +
                     (added > 1 ? " and " + std::to_string(added - 1) + " more" : ""));
  }
  run_.note(std::exchange(notes_, {}));
  return {std::move(parsed.network), std::move(*parsed.partition), std::move(parsed.sensors)};
}

Problem Inputs::read() {
  return partitioned(read_text());
}

RankPartition Inputs::load(Problem* whole) {
  const Communicator& world = run_.world;
  bool is_prepared = false;
  ParsedNetwork parsed;
  {
    const Timed timed(run_.timings.read);
    world.on_first([&] {
      is_prepared = format() == NetworkFormat::prepared;
      if (!is_prepared) return void(parsed = read_text());
      if (!readings_.tables.empty()) given_options_ = {"the readings"};
      if (!readings_.files.empty()) given_options_ = {readings_.files.front().string()};
      if (given_options_.empty()) return check_outputs();
      throw InputError(network_->file.string(), 0,
                       "it is prepared, with its readings and areas; give " + given_options_.front() +
                           " to mase prepare instead");
    });
    world.broadcast(is_prepared);
    if (is_prepared) return read_prepared(world, network_->file, run_.inputs);
  }
  run_.report({v2::Progress::Stage::reading});
  const Timed timed(run_.timings.setup);
  Problem problem;
  world.on_first([&] {
    problem = partitioned(std::move(parsed));
    if (whole != nullptr) problem = borrowed(*whole = std::move(problem));
  });
  RankPartition part = distribute(world, std::move(problem));
#ifdef __GLIBC__
  // The whole network was many small blocks, which the C library would keep for itself.
  if (world.is_first() && world.size() > 1) malloc_trim(0);
#endif
  return part;
}

}  // namespace mase::api
