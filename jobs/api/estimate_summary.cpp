#include "estimate_summary.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <tuple>

#include "summary.hpp"

namespace mase::api {
namespace {

auto need_for_attention(const Outcome& outcome, const NameList& flagged, const Findings& findings) {
  return std::tuple(outcome.status, flagged.count, findings.dead_buses.count);
}

}  // namespace

void EstimateSummary::add(Scheme& estimator, const SnapshotRecord& record, const BadDataRun& bad_data) {
  Findings findings = gather_findings(estimator, kMostShown);
  NameList flagged = bad_data.flagged();
  flagged_snapshots_ += flagged.count > 0 ? 1 : 0;
  if (shown_ < 0 || need_for_attention(record.outcome, flagged, findings) >
                        need_for_attention(outcome_, flagged_, findings_)) {
    shown_ = static_cast<int>(statuses_.size());
    outcome_ = record.outcome;
    threshold_ = record.threshold;
    flagged_ = std::move(flagged);
    findings_ = std::move(findings);
    bad_data_ = bad_data.describe_snapshot();
  }
  statuses_.push_back(record.outcome.status);
}

bool EstimateSummary::all_converged() const {
  return std::ranges::all_of(statuses_, [](Status status) { return status == Status::converged; });
}

std::string EstimateSummary::describe_statuses(std::span<const Timestamp> timestamps) const {
  std::string text =
      fmt::format("{} of {} converged", std::ranges::count(statuses_, Status::converged), timestamps.size());
  for (const Status status : {Status::unobservable, Status::not_converged}) {
    const auto first = std::ranges::find(statuses_, status);
    if (first == statuses_.end()) continue;
    text += fmt::format("; {} {}, first {}", std::ranges::count(statuses_, status), status_name(status),
                        snapshot_name(timestamps, static_cast<int>(first - statuses_.begin())));
  }
  if (flagged_snapshots_ > 0)
    text += fmt::format("; {} with flagged readings in this run", flagged_snapshots_);
  return summary_line("Snapshots", text);
}

std::string EstimateSummary::describe_shown() const {
  const Findings& found = findings_;
  std::string text = summary_line(
      "Estimate", fmt::format("{} after {}; J = {:.6g} with {} of freedom", status_name(outcome_.status),
                              counted(outcome_.iterations, "iteration"), outcome_.objective,
                              counted(outcome_.degrees_of_freedom, "degree")));
  if (!std::isnan(found.lowest_voltage.value)) {
    text += summary_line("Voltages", fmt::format("{:.4f} pu at {} to {:.4f} pu at {}",
                                                 found.lowest_voltage.value, found.lowest_voltage.name,
                                                 found.highest_voltage.value, found.highest_voltage.name));
  }
  if (!std::isnan(found.largest_residual.value)) {
    text += summary_line("Residuals",
                         fmt::format("the largest normalised one is {:.2f}, at {}; the threshold is {:.2f}",
                                     found.largest_residual.value, found.largest_residual.name, threshold_));
  }
  return text + finding_line("Flagged", flagged_, "reading") + bad_data_ +
         finding_line("Unobservable", found.unobservable_buses, "bus", "buses") +
         finding_line("Unobservable", found.unobservable_legs, "load leg") +
         finding_line("De-energised", found.dead_buses, "bus", "buses") +
         finding_line("Pseudo", found.pseudo_legs, "load leg", "", "on pseudo-measurements") +
         finding_line("Critical", found.critical_readings, "reading") +
         finding_line("Cut off", found.cut_off_readings, "reading", "",
                      "on dead or open equipment, left out");
}

std::string EstimateSummary::text(const Scheme& estimator, std::span<const Timestamp> timestamps) const {
  const Layout& layout = estimator.layout();
  const int ranks = estimator.communicator().size();
  const int idle = ranks - layout.areas.count();
  std::string text =
      summary_line("Network", fmt::format("{}; {}", describe_network(layout),
                                          counted(count_readings(layout), "reading"))) +
      summary_line("Areas", fmt::format("{} on {}{}", describe_areas(layout), counted(ranks, "rank"),
                                        idle > 0 ? fmt::format(", {} idle", idle) : ""));
  if (timestamps.size() > 1 || shown_ < 0) text += describe_statuses(timestamps);
  if (shown_ < 0) return text;
  if (timestamps.size() > 1) text += summary_line("Shown below", snapshot_name(timestamps, shown_));
  return text + describe_shown();
}

}  // namespace mase::api
