#include "parameter_tables.hpp"

#include <fmt/core.h>

#include <cmath>
#include <functional>

#include "results/labels.hpp"
#include "summary.hpp"

namespace mase {
namespace {

constexpr int kMostLines = 20;
constexpr const char* kMeterUnits = "percent for a gain, else V, A, kW, kvar or degrees, by kind";

template <class Row, class Get>
WholeColumn column(std::string path, const std::vector<Row>& rows, Get get, std::string units = {}) {
  std::vector<std::decay_t<std::invoke_result_t<Get, const Row&>>> cells;
  cells.reserve(rows.size());
  for (const Row& row : rows) cells.push_back(std::invoke(get, row));
  return {std::move(path), std::move(cells), std::move(units)};
}

std::vector<MeterError> as_shown(std::vector<MeterError> meters, bool balanced) {
  const Network kind_of_network{.balanced = balanced};
  for (MeterError& meter : meters) {
    const double scale =
        meter.kind == CauseKind::meter_gain ? 100 : shown_scale(kind_of_network, meter.quantity);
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
  if (std::isnan(meter.estimate)) {
    return fmt::format("{} ({} on {}): absurd, and left out{}", meter.id, quantity_name(meter.quantity),
                       meter.element, evidence(kNaN, meter.score, meter.rivals));
  }
  const std::string when = meter.snapshot < 0 ? "" : fmt::format(" in snapshot {}", meter.snapshot + 1);
  return fmt::format("{} ({} on {}): {}{}{} {:+.4g}{}", meter.id, quantity_name(meter.quantity),
                     meter.element, cause_name(meter.kind),
                     meter.kind == CauseKind::meter_gain ? " in %" : "", when, meter.estimate,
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
  using P = CorrectedParameter;
  using M = MeterError;
  using S = SuspectBranch;
  const std::vector<P>& parameters = corrected.parameters;
  const std::vector<M> meters = as_shown(corrected.meters, balanced);
  std::vector<WholeColumn> all{
      column("parameters/element", parameters, &P::element),
      column("parameters/name", parameters, &P::name),
      column("parameters/original", parameters, &P::original, "as in unit"),
      column("parameters/estimate", parameters, &P::estimate, "as in unit"),
      column("parameters/sigma", parameters, &P::sigma, "as in unit"),
      column("parameters/unit", parameters, &P::units),
      column("parameters/score", parameters, &P::score),
      column("parameters/rivals", parameters, &P::rivals),
      column("meter_errors/id", meters, &M::id),
      column("meter_errors/element", meters, &M::element),
      column("meter_errors/kind", meters, [](const M& m) { return std::string(quantity_name(m.quantity)); }),
      column("meter_errors/name", meters, [](const M& m) { return std::string(cause_name(m.kind)); }),
      column("meter_errors/snapshot", meters, &M::snapshot),
      column("meter_errors/estimate", meters, &M::estimate, kMeterUnits),
      column("meter_errors/sigma", meters, &M::sigma, kMeterUnits),
      column("meter_errors/score", meters, &M::score),
      column("meter_errors/rivals", meters, &M::rivals)};
  if (tried.empty()) return all;
  all.insert(all.end(), {column("suspect_branches/element", tried, &S::element),
                         column("suspect_branches/list", tried, &S::list),
                         column("suspect_branches/visg", tried, &S::visg),
                         column("suspect_branches/vrng", tried, &S::vrng),
                         column("suspect_branches/visg_after", tried, &S::visg_after)});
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

}  // namespace mase
