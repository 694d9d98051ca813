#include "bad_data_run.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "readings/targets.hpp"
#include "results/labels.hpp"
#include "results/results_file.hpp"
#include "summary.hpp"

namespace mase::api {
namespace {

Quantity quantity_of(const AreaState& area, int row) {
  using Form = Observations::Form;
  const Form form = area.observations().form(row);
  return form == Form::modelled_active     ? Quantity::active_power
         : form == Form::modelled_reactive ? Quantity::reactive_power
                                           : static_cast<Quantity>(form);
}

/// "p in kW on load.shop". Empty for a pseudo-measurement, whose name says it.
std::string subject_of(const AreaModel& model, int row) {
  if (row >= model.readings) return {};
  const Channel& channel = model.channels[ChannelIndex(row)];
  return fmt::format("{} in {} on {}", quantity_name(channel.quantity), shown_unit(channel.quantity),
                     target_name(model.network, {channel.site, channel.target}));
}

std::size_t count_earlier_findings(const std::filesystem::path& output, int finished) {
  if (finished == 0) return 0;
  const ResultsFile partial(partial_path(output));
  std::size_t count = 0;
  for (const double each :
       partial.numbers(DetectionTable::kCountPath, {.count = static_cast<std::uint64_t>(finished)}))
    count += each > 0 ? static_cast<std::size_t>(each) : 0;
  return count;
}

std::string describe(const PastBadRow& past, const std::string& subject) {
  const BadRow& finding = past.finding;
  std::string text =
      fmt::format("{}{} reads {:.6g} for {:.6g}", finding.name, subject.empty() ? "" : " (" + subject + ")",
                  past.scale * finding.original.value, past.scale * finding.corrected);
  if (finding.cause != BadDataCause::gross)
    text += finding.cause == BadDataCause::absurd ? " (absurd)" : " (on open or dead equipment)";
  if (finding.rival_count == 0) return text;
  NameList rivals{finding.rival_count, finding.rivals};
  rivals.names.resize(std::min(rivals.names.size(), kMostShown));
  return text + ", or the fault is with " + listed(rivals);
}

}  // namespace

BadDataRun::BadDataRun(Scheme& estimator, const BadDataOptions& options, int snapshots)
    : options_(options), estimator_(&estimator), snapshots_(snapshots) {
  int readings = 0;
  for (int a = 0; a < estimator.first_area().value(); ++a)
    readings += estimator.layout().areas[AreaIndex(a)].readings;
  int channels = 0;
  for (const AreaState& area : estimator.areas()) {
    first_readings_.push_back(std::exchange(readings, readings + area.model().readings));
    first_channels_.push_back(std::exchange(channels, channels + area.model().channels.count()));
  }
  flags_.resize(channels);
}

std::vector<ResultTable*> BadDataRun::tables(const std::filesystem::path& output, int finished) {
  if (finished > 0 && !ModelFitTable::is_in_partial(estimator_->communicator(), output)) return {&table_};
  return {&table_, &fit_table_};
}

void BadDataRun::open_history(const std::filesystem::path& output, int finished) {
  estimator_->communicator().on_first([&] {
    history_.emplace(snapshots_ > 1 && !output.empty() ? partial_path(output).string() + ".bad-data" : "",
                     count_earlier_findings(output, finished));
  });
}

SnapshotRecord BadDataRun::estimate(const SolveOptions& solve, std::span<const Sample> samples,
                                    Timings& timings) {
  result_ = estimate_despite_bad_data(*estimator_, solve, options_);
  withhold_sigmas(*estimator_, result_);
  timings.solve += result_.solve_seconds;
  timings.statistics += result_.statistics_seconds;
  seconds_ += result_.search_seconds;
  std::ranges::fill(flags_, 0);
  for (const BadRow& finding : result_.findings) {
    const int a = finding.area - estimator_->first_area();
    if (finding.row < estimator_->areas()[a].model().readings) flags_[first_channels_[a] + finding.row] = 1;
  }
  return {.outcome = result_.outcome, .samples = samples, .flags = flags_, .threshold = result_.threshold};
}

void BadDataRun::keep(int snapshot) {
  wrong_areas_.add(*estimator_, result_);
  std::vector<PastBadRow> mine;
  subjects_.clear();
  for (const BadRow& finding : result_.findings) {
    const int a = finding.area - estimator_->first_area();
    const AreaState& area = estimator_->areas()[a];
    subjects_.push_back(subject_of(area.model(), finding.row));
    mine.push_back({.snapshot = snapshot,
                    .reading = finding.row < area.model().readings ? first_readings_[a] + finding.row : -1,
                    .scale = shown_scale(area.model().network, quantity_of(area, finding.row)),
                    .left_out = options_.action != BadDataAction::report ||
                                finding.cause != BadDataCause::gross ||
                                area.observations().is_excluded(finding.row),
                    .finding = finding});
  }
  std::vector<PastBadRow> all = estimator_->communicator().gather(mine);
  findings_ = std::ssize(all);
  if (findings_ == 0) return;
  subjects_ = estimator_->communicator().gather(subjects_);
  estimator_->communicator().on_first([&] { history_->add(std::move(all)); });
}

void BadDataRun::finish(ResultsWriter& writer, Timings timings) {
  if (history_) {
    meters_ = rank_meters(history_->findings());
    writer.add(finding_table(history_->findings()));
    writer.add(meter_table(meters_));
  }
  timings.others.emplace_back("bad_data", seconds_);
  writer.finish(timings);
  if (history_) history_->discard_journal();
}

std::span<const PastBadRow> BadDataRun::latest() const {
  return history_ ? history_->findings().last(findings_) : std::span<const PastBadRow>();
}

NameList BadDataRun::flagged() const {
  NameList list;
  for (const PastBadRow& past : latest()) {
    if (past.reading >= 0) list.add(kMostShown, [&] { return past.finding.name; });
  }
  return list;
}

std::string BadDataRun::describe_snapshot() const {
  std::vector<const PastBadRow*> worst;
  for (const PastBadRow& past : latest()) worst.push_back(&past);
  std::string text;
  const FitTests& tests = result_.detection.whole;
  if (tests.objective_probability() < options_.false_alarm_rate) {
    text += summary_line(
        "Chi-square", fmt::format("J = {:.6g} is too large for {} of freedom{}", tests.objective,
                                  counted(std::llround(tests.redundancy), "degree"),
                                  options_.action == BadDataAction::report ? "" : ", before the cleaning"));
  }
  if (!result_.complete)
    text += summary_line("Incomplete", "the search for bad data stopped with misfit left");
  if (worst.empty()) return text;
  constexpr int kManyShare = 10;
  const auto absurd = std::ranges::count_if(
      worst, [](const PastBadRow* past) { return past->finding.cause == BadDataCause::absurd; });
  if (absurd > 2 && kManyShare * absurd > count_readings(estimator_->layout()))
    text += summary_line("Absurd",
                         counted(absurd, "reading") + "; so many speak of a wrong unit or sign in the file");

  const auto left_out = std::ranges::count_if(worst, &PastBadRow::left_out);
  const auto pseudo = std::ranges::count_if(worst, [](const PastBadRow* past) { return past->reading < 0; });
  text += summary_line(
      "Bad data",
      fmt::format("{}{} after {}; {}", counted(findings_, "finding"),
                  pseudo > 0 ? fmt::format(" ({} on pseudo-measurements)", pseudo) : "",
                  counted(result_.rounds, "round"),
                  left_out < findings_
                      ? fmt::format("{} still in the estimate, see --bad-data correct", findings_ - left_out)
                  : options_.action == BadDataAction::correct ? "all corrected"
                                                              : "all left out"));
  std::ranges::stable_sort(worst, std::greater(), [](const PastBadRow* past) {
    return std::isnan(past->finding.normalized_residual) ? kInfinity
                                                         : std::abs(past->finding.normalized_residual);
  });
  worst.resize(std::min(worst.size(), kMostShown));
  for (const PastBadRow* past : worst)
    text += summary_line("", describe(*past, subjects_[past - latest().data()]));
  return text;
}

std::string BadDataRun::describe_series() const {
  NameList repeated;
  for (const MeterRecord& meter : meters_) {
    if (meter.snapshots < 2) break;
    repeated.add(kMostShown,
                 [&] { return fmt::format("{} ({} of {})", meter.name, meter.snapshots, snapshots_); });
  }
  return finding_line("Repeatedly", repeated, "meter", "", "flagged in more than one snapshot") +
         wrong_areas_.describe(estimator_->layout());
}

}  // namespace mase::api
