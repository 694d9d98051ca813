#include "analysis_tables.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "estimation/residuals.hpp"
#include "results/labels.hpp"
#include "results/whole_table.hpp"

namespace mase::api {
namespace {

std::string_view cause_name(BadDataCause cause) {
  return cause == BadDataCause::gross ? "gross" : cause == BadDataCause::absurd ? "absurd" : "cut_off";
}

/// "a; b; and 5 more".
std::string rival_list(const BadRow& finding) {
  const auto more = finding.rival_count - std::ssize(finding.rivals);
  return fmt::format("{}{}", fmt::join(finding.rivals, "; "),
                     more > 0 ? fmt::format("; and {} more", more) : "");
}

}  // namespace

DetectionTable::Tests DetectionTable::tests_of(const std::string& group) {
  return {series({group + "/chi_square_probability"}), series({group + "/composed_error_probability"}),
          series({group + "/largest_normalized_residual"})};
}

void DetectionTable::Tests::add(const FitTests& tests) const {
  objective.add(tests.objective_probability());
  composed.add(tests.composed_probability());
  largest.add(tests.tested > 0 ? tests.largest : kNaN);
}

void DetectionTable::record(const AreaView& area) {
  const std::vector<FitTests>& areas = result_->detection.areas;
  areas_.add(areas.empty() ? FitTests() : areas[area.place]);
}

void DetectionTable::conclude(const SnapshotRecord& /*record*/) {
  whole_.add(result_->detection.whole);
  threshold_.add(result_->threshold);
  count_.add_integer(static_cast<std::int32_t>(*findings_));
  rounds_.add_integer(result_->rounds);
  complete_.add_integer(result_->complete ? 1 : 0);
}

std::vector<WholeColumn> finding_table(std::span<const PastBadRow> findings) {
  using Row = const PastBadRow&;
  const auto residual = [](Row row) {
    const double redundancy = 1 - row.finding.leverage;
    return Residual{row.finding.normalized_residual * std::sqrt(redundancy), redundancy};
  };
  std::vector<WholeColumn> columns;
  WholeTable<PastBadRow> table("bad_data", findings, columns);
  table.add("snapshot", &PastBadRow::snapshot);
  table.add("id", [](Row row) { return row.finding.name; });
  table.add("measurement", &PastBadRow::reading);
  table.add("area", [](Row row) { return row.finding.area.value(); });
  columns.back().rows_of = "areas/name";
  table.add("cause", [](Row row) { return cause_name(row.finding.cause); });
  table.add("round", [](Row row) { return row.finding.round; });
  table.add("left_out", [](Row row) { return row.left_out ? 1 : 0; });
  table.add(
      "value", [](Row row) { return row.scale * row.finding.original.value; }, kReadingUnits);
  table.add(
      "sigma", [](Row row) { return row.scale * row.finding.original.sigma; }, kReadingUnits);
  table.add(
      "corrected", [](Row row) { return row.scale * row.finding.corrected; }, kReadingUnits);
  table.add("normalized_residual", [](Row row) { return row.finding.normalized_residual; });
  table.add("leverage", [](Row row) { return row.finding.leverage; });
  table.add("innovation_index", [&](Row row) { return residual(row).innovation_index(); });
  table.add("error_sigmas", [&](Row row) { return residual(row).error(); });
  table.add("rivals", [](Row row) { return rival_list(row.finding); });
  return columns;
}

std::vector<WholeColumn> meter_table(std::span<const MeterRecord> meters) {
  std::vector<WholeColumn> columns;
  WholeTable<MeterRecord> table("bad_meters", meters, columns);
  table.add("id", &MeterRecord::name);
  table.add("measurement", &MeterRecord::reading);
  table.add("snapshots", &MeterRecord::snapshots);
  table.add("first", &MeterRecord::first);
  table.add("last", &MeterRecord::last);
  table.add("mean_error", &MeterRecord::mean_error, kReadingUnits);
  return columns;
}

}  // namespace mase::api
