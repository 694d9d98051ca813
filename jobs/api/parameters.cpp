#include <algorithm>
#include <cmath>

#include "analysis_tables.hpp"
#include "diagnosis/search/significance.hpp"
#include "diagnosis_view.hpp"
#include "exact/exact_estimator.hpp"
#include "inputs.hpp"
#include "matpower/patch_writer.hpp"
#include "opendss/patch_writer.hpp"
#include "opendss/reader.hpp"
#include "outputs.hpp"
#include "patch_file.hpp"
#include "results/classification.hpp"
#include "series.hpp"
#include "snapshot_partition.hpp"
#include "summary.hpp"

namespace mase::api {
namespace {

constexpr double kCastilloThreshold = 3;

/// Whether J is beyond what chance, and sigmas that are a fifth too small, would give.
bool is_misfit(const Fit& fit) {
  const auto degrees = static_cast<double>(fit.degrees_of_freedom);
  return fit.snapshots == 0 || fit.objective > 1.5 * degrees + 5 * std::sqrt(2 * degrees) + 1;
}

/// The search knows no switch but a capacitor's, and no phase but a device's own.
bool is_beyond_search(const WorkList& work) {
  return has_untimely_meter(work) || std::ranges::any_of(work.records, [](const CorrectedParameter& row) {
           const bool is_branch = row.element.starts_with("line.") || row.element.starts_with("transformer.");
           return row.name == "transformer" || row.name == "generation" ||
                  (is_branch && (row.name == "status" || row.name == "phase"));
         });
}

/// Whether the search has blamed a meter, where the diagnosis mends a record that the search has not.
bool spares_a_meter(const WorkList& work, const CorrectedInputs& searched) {
  const auto is_new = [&](const CorrectedParameter& row) {
    return row.name != "length" &&
           std::ranges::count(searched.parameters, row.element, &CorrectedParameter::element) == 0;
  };
  const auto is_spared = [&](const MeterError& meter) {
    return meter.snapshot < 0 && std::ranges::count(work.meters, meter.id, &MeterFault::id) == 0;
  };
  return std::ranges::any_of(work.records, is_new) && std::ranges::any_of(searched.meters, is_spared);
}

/// Only the first rank names and writes the patch: the corrections, in the network's own format.
struct ParameterRun {
  Run& run;
  Inputs inputs;
  const v2::ParametersOptions& options;
  const bool is_castillo = options.method == v2::ParameterMethod::castillo;
  const bool is_plain = !is_castillo && !options.no_pseudo && !options.threshold &&
                        options.max_causes == v2::ParametersOptions().max_causes;
  DiagnosisView view{
      run,
      inputs,
      {.output = options.output, .false_alarm_rate = options.false_alarm_rate, .tap_step = options.tap_step},
      is_plain};
  bool is_overtaken = false;
  std::filesystem::path patch{};
  Diagnosis diagnosis{};
  std::vector<SuspectBranch> tried{};
  double search_seconds = 0;

  v2::Results correct() {
    run.world.on_first([&] { patch = name_patch(inputs.format(), options.patch, options.output); });
    inputs.will_write(patch);
    inputs.will_write(options.output);
    RankPartition part = view.load();
    if (is_castillo && !part.layout.balanced)
      throw SharedFailure("--method castillo is for balanced networks; leave it out for a three-phase one",
                          true);
    const std::unique_ptr<SnapshotStream> stream = std::move(part.stream);
    part.stream = std::make_unique<WatchedSeries>(run, *stream, part.layout, part.timestamps.size());
    auto* watched = static_cast<WatchedSeries*>(part.stream.get());
    watched->is_searched = true;
    // The search widens the pseudo-measurements itself, from the flat sigma.
    const Series series{watched, part.timestamps,
                        options.no_pseudo ? PseudoPolicy::none : PseudoPolicy::flat};

    const bool by_snapshots =
        !is_castillo && shares_snapshots(static_cast<Sharing>(options.share), part, run.world);
    if (by_snapshots) {
      ExactEstimator whole(Communicator::self(), part.layout, run.world.gather(part.areas));
      StoredSnapshots mine = own_snapshots(run.world, part);
      const Series in_turn{&mine, part.timestamps, series.policy, &run.world};
      CorrectedModel model(whole, in_turn);
      diagnose(model);
    }
    ExactEstimator estimator(run.world, std::move(part.layout), std::move(part.areas));
    CorrectedModel model(estimator, series);
    if (!by_snapshots) diagnose(model);
    watched->is_searched = false;
    if (is_overtaken) return show_diagnosis();

    ParameterTables tables{name_corrections(model, diagnosis), tried, estimator.layout().balanced};
    const bool has_misfit = is_misfit(diagnosis.after);
    const auto is_better = [&](const WorkList& work) {
      return has_misfit || is_beyond_search(work) || spares_a_meter(work, tables.corrected);
    };
    const bool blames_meter = std::ranges::count(tables.corrected.meters, -1, &MeterError::snapshot) > 0;
    if ((has_misfit || blames_meter) && view.finds(is_better)) return show_diagnosis();
    run.world.on_first([&] { write_patch(tables.corrected.parameters); });
    const bool all_converged = write_results(estimator, model, tables);
    return run.finish(summary_line("Network", describe_network(estimator.layout())) +
                          tables.summary(diagnosis, series.count()) + watched->warnings() +
                          (has_misfit && !is_castillo ? view.warning() : "") + file_line("Patch", patch) +
                          file_line("Results", options.output),
                      all_converged, options.output);
  }

  v2::Results show_diagnosis() {
    note_view(run, "parameters");
    DiagnosisRun& made = view.diagnosis();
    made.options.patch = patch;
    const int is_complete = made.found.blind_spots.empty() ? 1 : 0;
    return made.write(DiagnosisCheckpoints(run, {}, false), {{"method", "search", "parameters"},
                                                             {"source", "diagnosis", "parameters"},
                                                             {"complete", is_complete, "parameters"}});
  }

  /// Also gives the parameters the units of the network's file.
  void write_patch(std::span<CorrectedParameter> parameters) const {
    const v2::Network::State& source = inputs.network();
    Notes told_before, notes;
    if (inputs.format() == NetworkFormat::matpower) {
      const matpower::CaseFile file(source.file, told_before);
      matpower::to_file_units(file, parameters);
      if (!patch.empty()) write_text(patch, matpower::patched_case(file, parameters, notes));
    } else if (!patch.empty()) {
      const Network network = parameters.empty() ? Network()
                              : source.parsed
                                  ? source.parsed->network
                                  : read_opendss(source.file, told_before, {source.options.encoding});
      write_text(patch, opendss::patch_script(network, parameters));
    }
    run.note(notes);
  }

  void diagnose(CorrectedModel& model) {
    const Timed timed(search_seconds);
    ParameterOptions search{options.false_alarm_rate, options.threshold.value_or(0), options.tap_step,
                            options.max_causes};
    search.progress = [&](int pass, int causes) {
      run.report({v2::Progress::Stage::passes, pass, 0, causes});
    };
    search.is_overtaken = [&](const Fit& as_recorded) {
      return is_overtaken = is_misfit(as_recorded) && view.finds(is_beyond_search);
    };
    diagnosis = is_castillo ? castillo_method(model, options.threshold.value_or(kCastilloThreshold), tried)
                            : search_parameters(model, search);
  }

  /// Returns whether every snapshot converged.
  bool write_results(Scheme& estimator, CorrectedModel& model, const ParameterTables& tables) {
    const Significance significance{options.false_alarm_rate,
                                    static_cast<double>(count_readings(estimator.layout()))};
    const double threshold =
        options.threshold.value_or(is_castillo ? kCastilloThreshold : significance.least_score());
    ResultsWriter writer =
        run.open(estimator, model.series().timestamps, options.output,
                 {.attributes = {{"coordination", "exact"}, {"threshold", threshold, "measurements"}}});
    bool all_converged = true;
    run.for_each_snapshot({model.series().count()}, [&](int snapshot) {
      model.load(snapshot, diagnosis.corrections);
      SnapshotRecord record{.samples = model.samples(), .threshold = threshold};
      {
        const Timed timed(run.timings.solve);
        record.outcome = estimator.solve({.start = SolveOptions::Start::cold});
      }
      {
        const Timed timed(run.timings.statistics);
        estimator.compute_statistics();
      }
      const std::vector<std::uint8_t> flags = flag_readings(model, snapshot, threshold);
      record.flags = flags;
      writer.write(snapshot, record);
      all_converged = all_converged && record.outcome.status == Status::converged;
    });
    writer.add(tables.columns());
    writer.add(Attribute{"method", is_castillo ? "castillo" : "search", "parameters"});
    writer.add(Attribute{"source", "search", "parameters"});
    writer.add(Attribute{"complete", diagnosis.is_complete ? 1 : 0, "parameters"});
    run.timings.others.emplace_back("parameters", search_seconds);
    writer.finish(run.timings);
    return all_converged;
  }

  /// Those that were corrected, and those that still do not fit.
  [[nodiscard]] std::vector<std::uint8_t> flag_readings(const CorrectedModel& model, int snapshot,
                                                        double threshold) const {
    std::vector<std::uint8_t> flags;
    std::vector<std::size_t> firsts;
    for (const AreaState& area : model.estimator().areas()) {
      firsts.push_back(flags.size());
      for (int c = 0; c < area.model().readings; ++c)
        flags.push_back(std::abs(judge_reading(area, c).normalized_residual) > threshold ? 1 : 0);
      flags.resize(firsts.back() + area.model().channels.size());
    }
    for (const Chosen& chosen : diagnosis.causes) {
      const PossibleCause& cause = chosen.cause;
      const int place = model.place_of(cause);
      if (place < 0 || is_in_network(cause.kind) ||
          (cause.kind == CauseKind::gross_error && cause.choice != snapshot))
        continue;
      const std::size_t at = firsts[place] + cause.target;
      flags[at] = std::isnan(model.samples()[at].value) ? 0 : 1;
    }
    return flags;
  }
};

}  // namespace
}  // namespace mase::api

mase::v2::Results mase::v2::parameters(const Network& network, const Readings& readings,
                                       const ParametersOptions& options, const Context& context) {
  return api::conduct(context, options, [&](api::Run& run) {
    return api::ParameterRun{run, {run, network, readings, true}, options}.correct();
  });
}
