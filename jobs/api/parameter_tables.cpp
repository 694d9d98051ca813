#include "analysis_tables.hpp"

#include <fmt/core.h>

#include <cmath>

#include "results/labels.hpp"
#include "results/whole_table.hpp"
#include "summary.hpp"

namespace mase::api {
namespace {

constexpr int kMostLines = 20;
constexpr const char* kMeterUnits = "percent for a gain, else V, A, kW, kvar or degrees, by kind";

std::vector<MeterError> as_shown(std::vector<MeterError> meters, bool balanced) {
  const Network kind_of_network{.balanced = balanced};
  for (MeterError& meter : meters) {
    const double scale =
        meter.kind == CauseKind::meter_scale ? 100 : shown_scale(kind_of_network, meter.quantity);
    meter.estimate *= scale;
    meter.sigma *= scale;
  }
  return meters;
}

void add_parameters(std::span<const CorrectedParameter> parameters, std::vector<WholeColumn>& columns) {
  WholeTable<CorrectedParameter> table("parameters", parameters, columns);
  table.add("element", &CorrectedParameter::element);
  table.add("name", &CorrectedParameter::name);
  table.add("original", &CorrectedParameter::original, "as in unit");
  table.add("estimate", &CorrectedParameter::estimate, "as in unit");
  table.add("sigma", &CorrectedParameter::sigma, "as in unit");
  table.add("unit", &CorrectedParameter::units);
  table.add("score", &CorrectedParameter::score);
  table.add("rivals", &CorrectedParameter::rivals);
}

void add_meters(std::span<const MeterError> meters, std::vector<WholeColumn>& columns) {
  WholeTable<MeterError> table("meter_errors", meters, columns);
  table.add("id", &MeterError::id);
  table.add("element", &MeterError::element);
  table.add("kind", [](const MeterError& meter) { return std::string(quantity_name(meter.quantity)); });
  table.add("name", [](const MeterError& meter) { return std::string(cause_name(meter.kind)); });
  table.add("snapshot", &MeterError::snapshot);
  table.add("estimate", &MeterError::estimate, kMeterUnits);
  table.add("sigma", &MeterError::sigma, kMeterUnits);
  table.add("score", &MeterError::score);
  table.add("rivals", &MeterError::rivals);
}

void add_suspects(std::span<const SuspectBranch> branches, std::vector<WholeColumn>& columns) {
  WholeTable<SuspectBranch> table("suspect_branches", branches, columns);
  table.add("element", &SuspectBranch::element);
  table.add("list", &SuspectBranch::list);
  table.add("visg", &SuspectBranch::visg);
  table.add("vrng", &SuspectBranch::vrng);
  table.add("visg_after", &SuspectBranch::visg_after);
}

std::string evidence(double sigma, double score, const std::string& rivals) {
  return (std::isnan(sigma) ? "" : fmt::format(" +- {:.2g}", sigma)) +
         (std::isnan(score) ? "" : fmt::format(", score {:.1f}", score)) +
         (rivals.empty() ? "" : "; the readings cannot tell it from " + rivals);
}

std::string describe(const CorrectedParameter& p) {
  return fmt::format("{} {}: {:.6g} -> {:.6g}{}", p.element, p.name, p.original, p.estimate,
                     evidence(p.sigma, p.score, p.rivals));
}

std::string describe(const MeterError& meter) {
  const std::string when = meter.snapshot < 0 ? "" : fmt::format(" in snapshot {}", meter.snapshot);
  if (std::isnan(meter.estimate)) {
    return fmt::format("{} ({} on {}): absurd{}, and left out{}", meter.id, quantity_name(meter.quantity),
                       meter.element, when, evidence(kNaN, meter.score, meter.rivals));
  }
  return fmt::format("{} ({} on {}): {}{}{} {:+.4g}{}", meter.id, quantity_name(meter.quantity),
                     meter.element, cause_name(meter.kind),
                     meter.kind == CauseKind::meter_scale ? " in %" : "", when, meter.estimate,
                     evidence(meter.sigma, meter.score, meter.rivals));
}

std::string describe(const SuspectBranch& branch) {
  return fmt::format("{}: VISG {} -> {}, VRNG {:.1f}, {}", branch.element, branch.visg, branch.visg_after,
                     branch.vrng, branch.visg_after < branch.visg ? "accepted" : "rejected");
}

template <class Row>
std::string lines(std::string_view label, const std::vector<Row>& rows) {
  std::string text;
  for (int k = 0; k < std::ssize(rows) && k < kMostLines; ++k)
    text += summary_line(k == 0 ? label : "", describe(rows[k]));
  if (std::ssize(rows) > kMostLines)
    text += summary_line("", fmt::format("and {} more", rows.size() - kMostLines));
  return text;
}

}  // namespace

std::vector<WholeColumn> ParameterTables::columns() const {
  std::vector<WholeColumn> all;
  add_parameters(corrected.parameters, all);
  add_meters(as_shown(corrected.meters, balanced), all);
  if (!tried.empty()) add_suspects(tried, all);
  return all;
}

std::string ParameterTables::summary(const Diagnosis& diagnosis, int snapshots) const {
  std::string text = summary_line(
      "Evidence", fmt::format("{} of {} converged; {}", diagnosis.after.snapshots,
                              counted(snapshots, "snapshot"), counted(diagnosis.passes, "pass", "passes")));
  text += summary_line("Fit", fmt::format("J {:.6g} as recorded and {:.6g} as corrected, for {}",
                                          diagnosis.before.objective, diagnosis.after.objective,
                                          counted(diagnosis.after.degrees_of_freedom, "degree of freedom",
                                                  "degrees of freedom")));
  text += lines("Suspects", tried);
  text += corrected.parameters.empty() ? summary_line("Parameters", "none changed")
                                       : lines("Parameters", corrected.parameters);
  text += lines("Meters", as_shown(corrected.meters, balanced));
  if (!diagnosis.is_complete)
    text += summary_line(
        "Warning",
        "the search stopped at its limit, and more may be wrong; check the sigmas, or raise --max-causes");
  return text;
}

}  // namespace mase::api
