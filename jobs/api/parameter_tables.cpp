#include "analysis_tables.hpp"

#include <fmt/format.h>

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
  WholeTable<CorrectedParameter> parameters("parameters", corrected.parameters, all);
  parameters.add("element", &CorrectedParameter::element);
  parameters.add("name", &CorrectedParameter::name);
  parameters.add("original", &CorrectedParameter::original, "as in unit");
  parameters.add("estimate", &CorrectedParameter::estimate, "as in unit");
  parameters.add("sigma", &CorrectedParameter::sigma, "as in unit");
  parameters.add("unit", &CorrectedParameter::units);
  parameters.add("score", &CorrectedParameter::score);
  parameters.add("rivals", &CorrectedParameter::rivals);

  const std::vector<MeterError> shown = as_shown(corrected.meters, balanced);
  WholeTable<MeterError> meters("meter_errors", shown, all);
  meters.add("id", &MeterError::id);
  meters.add("element", &MeterError::element);
  meters.add("kind", [](const MeterError& meter) { return quantity_name(meter.quantity); });
  meters.add("name", [](const MeterError& meter) { return cause_name(meter.kind); });
  meters.add("snapshot", &MeterError::snapshot);
  meters.add("estimate", &MeterError::estimate, kMeterUnits);
  meters.add("sigma", &MeterError::sigma, kMeterUnits);
  meters.add("score", &MeterError::score);
  meters.add("rivals", &MeterError::rivals);
  if (tried.empty()) return all;

  WholeTable<SuspectBranch> branches("suspect_branches", tried, all);
  branches.add("element", &SuspectBranch::element);
  branches.add("list", &SuspectBranch::list);
  branches.add("visg", &SuspectBranch::visg);
  branches.add("vrng", &SuspectBranch::vrng);
  branches.add("visg_after", &SuspectBranch::visg_after);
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
  if (diagnosis.is_complete) return text;
  text += summary_line("Warning", diagnosis.has_most_causes
                                      ? "the search stopped at its limit of causes, and more may be wrong; "
                                        "check the sigmas, or raise --max-causes"
                                      : "the search did not settle, and more may be wrong; check the sigmas");
  return text;
}

}  // namespace mase::api
