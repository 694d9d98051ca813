#include <unordered_map>

#include "estimate.hpp"
#include "inputs.hpp"
#include "measurement/injections.hpp"

namespace mase::api {

/// Every channel that has been seen so far, and the readings that came last. Only the first rank fills it.
struct KnownChannels {
  Readings all, latest;
  std::unordered_map<std::string, int> place_by_key;
  std::vector<int> places;   ///< Of the latest readings' channels, among all.
  std::vector<Sample> held;  ///< The snapshot that was read last.

  /// Returns whether any channel is new.
  bool take(Readings arrived) {
    latest = std::move(arrived);
    places.clear();
    for (const ChannelIndex c : latest.channels.indices()) {
      const Bytes address = to_bytes(latest.channels[c]);
      const std::string key = std::string(address.begin(), address.end()).append(latest.ids[c]);
      const auto [known, is_new] = place_by_key.try_emplace(key, all.channels.count());
      places.push_back(known->second);
      if (!is_new) continue;
      all.channels.add(latest.channels[c]);
      all.ids.add(latest.ids[c]);
    }
    const bool has_grown = held.size() < all.channels.size();
    held.resize(all.channels.size());
    return has_grown;
  }
};

struct LatestSnapshots final : SnapshotStream {
  explicit LatestSnapshots(KnownChannels& channels) : known(channels) {}

  void read(int snapshot, std::span<Sample> samples) override {
    std::vector<Sample> given(known.places.size());
    known.latest.stream->read(snapshot, given);
    for (const ChannelIndex c : known.all.channels.indices()) {
      if (!is_setting(known.all.channels[c].quantity)) known.held[c.value()] = {};
    }
    for (std::size_t k = 0; k < given.size(); ++k) known.held[known.places[k]] = given[k];
    std::ranges::copy(known.held, samples.begin());
  }

  KnownChannels& known;
};

}  // namespace mase::api

namespace mase::v2 {

struct Estimator::State {
  api::Run run;
  Network network;
  EstimateOptions options;
  api::Texts own_essentials = run.essentials;
  std::shared_ptr<const api::ParsedNetwork> parsed{};  ///< On the first rank, once readings have arrived.
  api::KnownChannels known{};
  RankPartition part{};
  std::unique_ptr<Scheme> solver{};
  api::SeriesMemory memory{};
  std::size_t next_snapshot = 0;  ///< Of the given readings: the one that would continue the series.
  Results contents{};
  api::CalibrationFile calibration{};

  /// Gives each rank its areas of the first rank's network, with all known channels.
  void start(Problem problem) {
    problem.readings = {known.all.channels, known.all.ids, known.latest.timestamps, nullptr};
    add_unrecorded_loads(problem.network, problem.readings);  // Any injection may come to be other than zero.
    problem.readings.stream = std::make_unique<api::LatestSnapshots>(known);
    solver.reset();
    part = distribute(run.world, std::move(problem));
    solver = make_scheme(api::word_of(api::kSchemeWords, options.coordination), run.world, part,
                         !options.no_flows);
    memory = {};
    const Notes earlier = std::exchange(contents, estimate(0, 0)).notes;
    contents.notes.insert(contents.notes.begin(), earlier.begin(), earlier.end());
  }

  Results estimate(int first, int count) {
    api::WatchedSeries series(run, *part.stream, solver->layout(), count, first);
    return api::estimate_series(run, options, *solver, series,
                                std::span(part.timestamps).subspan(first, count), calibration, {}, memory);
  }
};

Estimator::Estimator(const Network& network, const Readings& readings, const EstimateOptions& options,
                     const Context& context) {
  api::with_public_errors([&] {
    state.reset(new State{{context, options}, network, options});
    state->run.world.together([&] {
      api::bad_data_options(options);
      if (!options.output.empty() || options.resume || options.time_limit)
        throw mase::InputError(
            "an Estimator keeps its results in memory; leave out --output, --resume and --time-limit");
    });
    api::Inputs inputs(state->run, network, readings);
    Problem problem;
    state->run.world.on_first([&] {
      problem = inputs.read();
      if (readings.files.empty() && readings.tables.empty() &&
          inputs.format() != NetworkFormat::power_grid_model)
        problem.readings.timestamps.clear();
      state->known.take(std::move(problem.readings));
    });
    state->calibration = api::CalibrationFile::read(state->run, options.calibration, {});
    state->start(std::move(problem));
  });
}

Results Estimator::estimate(const Readings& arrived) {
  return api::with_public_errors([&, &live = *state] {
    live.run.essentials = live.own_essentials;
    api::Inputs inputs(live.run, live.network, arrived);
    Notes notes;
    std::optional<Problem> changed;
    live.run.world.on_first([&] {
      if (arrived.files.empty() && arrived.tables.empty()) throw mase::InputError("no readings are given");
      if (!live.parsed) live.parsed = inputs.hold();
      if (live.known.take(inputs.read_series(live.parsed->network, notes)) || !live.solver)
        changed = Problem{live.parsed->network, *live.parsed->partition};
      live.part.timestamps = live.known.latest.timestamps;
    });
    live.run.world.broadcast(live.part.timestamps);
    if (live.run.world.any(changed.has_value())) live.start(changed ? std::move(*changed) : Problem());
    live.run.note(notes);
    return live.estimate(static_cast<int>(live.part.timestamps.size()) - 1, 1);
  });
}

Results Estimator::estimate(std::size_t snapshot) {
  const std::size_t count = state->solver ? state->part.timestamps.size() : 0;
  if (snapshot >= count)
    throw InputError("there is no snapshot " + std::to_string(snapshot) + ": " +
                     (count == 0 ? "no readings were given" : "the last is " + std::to_string(count - 1)));
  if (std::exchange(state->next_snapshot, snapshot + 1) != snapshot) state->memory.lasting = {};
  return api::with_public_errors([&] { return state->estimate(static_cast<int>(snapshot), 1); });
}

std::vector<std::string> Estimator::times() const {
  std::vector<std::string> labels;
  for (const Timestamp& timestamp : state->part.timestamps) labels.push_back(timestamp.label);
  return labels;
}

const Results& Estimator::contents() const {
  return state->contents;
}

}  // namespace mase::v2
