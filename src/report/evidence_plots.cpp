#include "report/evidence_plots.hpp"

#include <algorithm>
#include <cmath>

#include "report/grid.hpp"
#include "report/json.hpp"

namespace mase::inline report {
namespace {

// A week of half hours, and about a snapshot to a pixel. They are consecutive, since a sample of a longer
// series would alias the daily cycle and could miss a frozen stretch.
constexpr int kLongestTrace = 336;

/// A thousandth of a finding's effect is under a pixel.
double to_thousandths(double share) {
  return std::round(1000 * share) / 1000;
}

}  // namespace

EvidencePlots::EvidencePlots(const ResultsSource& file, int finished)
    : file_(file),
      finished_(finished),
      trace_length_(std::min(finished, kLongestTrace)),
      times_path_(file.has("series/time") ? "series/time" : "snapshots/time"),
      snapshots_(static_cast<int>(count_rows(file, times_path_))),
      labelled_{0, std::max(snapshots_ - 1, 0)} {
  const std::size_t count = count_rows(file, "evidence/list");
  const auto lists = read_texts(file, "evidence/list", count);
  const auto rows = read_numbers(file, "evidence/row", count);
  const auto snapshots = read_numbers(file, "evidence/snapshot", count);
  const auto shares = read_numbers(file, "evidence/share", count);
  const auto sigmas = read_numbers(file, "evidence/sigma", count);
  for (std::size_t k = 0; k < count; ++k) {
    if (!(rows[k] >= 0 && snapshots[k] >= 0 && snapshots[k] < snapshots_)) continue;
    runs_[{lists[k], rows[k]}].push_back(
        {static_cast<int>(snapshots[k]), to_thousandths(shares[k]), to_thousandths(sigmas[k])});
  }
}

std::string EvidencePlots::shares(const std::string& list, std::size_t row) {
  const auto found = runs_.find({list, static_cast<double>(row)});
  const auto is_known = [](const Run& run) { return std::isfinite(run.share) && std::isfinite(run.sigma); };
  if (found == runs_.end() || std::ranges::none_of(found->second, is_known)) return "";
  std::vector<Run>& runs = found->second;
  std::ranges::sort(runs, {}, &Run::snapshot);
  for (const Run& run : runs) labelled_.insert(run.snapshot);
  return json::object({{"snapshot", json::list(runs, &Run::snapshot)},
                       {"share", json::list(runs, &Run::share)},
                       {"sigma", json::list(runs, &Run::sigma)}});
}

std::size_t EvidencePlots::add(Trace trace) {
  labelled_.insert({trace.onset, first_snapshot(trace), first_snapshot(trace) + trace_length_ - 1});
  traces_.push_back(trace);
  return traces_.size() - 1;
}

// A quarter of the plot shows the time before the fault.
int EvidencePlots::first_snapshot(const Trace& trace) const {
  return std::clamp(trace.onset - trace_length_ / 4, 0, finished_ - trace_length_);
}

std::vector<std::string> EvidencePlots::read_traces(const std::string& path, bool of_flows) const {
  std::vector<Pick> picks;
  for (const Trace& trace : traces_) {
    if (trace.is_flow != of_flows) continue;
    for (int t = 0; t < trace_length_; ++t) picks.push_back({trace.row, first_snapshot(trace) + t});
  }
  const std::vector<std::string> cells = read_cells(file_, path, picks);
  std::vector<std::string> described(traces_.size(), "null");
  auto next = cells.begin();
  for (std::size_t k = 0; k < traces_.size(); ++k) {
    if (traces_[k].is_flow != of_flows) continue;
    described[k] = json::array({next, next + trace_length_});
    next += trace_length_;
  }
  return described;
}

std::string EvidencePlots::describe() const {
  std::vector<Pick> readings;
  for (const Trace& trace : traces_) readings.push_back({trace.is_flow ? 0 : trace.row});
  std::vector<Pick> timestamps;
  for (const int snapshot : labelled_) timestamps.push_back({static_cast<std::size_t>(snapshot)});
  const auto first = [&](const Trace& trace) { return first_snapshot(trace); };
  return json::object(
      {{"snapshots", json::of(snapshots_)},
       {"labels", json::object({{"snapshot", json::list(labelled_)},
                                {"time", json::array(read_cells(file_, times_path_, timestamps))}})},
       {"traces", json::object({{"first", json::list(traces_, first)},
                                {"id", json::array(read_cells(file_, "measurements/id", readings))},
                                {"kind", json::array(read_cells(file_, "measurements/kind", readings))},
                                {"value", json::array(read_traces("measurements/value", false))},
                                {"estimate", json::array(read_traces("measurements/estimate", false))},
                                {"flow", json::array(read_traces("branches/p_from", true))}})}});
}

}  // namespace mase::inline report
