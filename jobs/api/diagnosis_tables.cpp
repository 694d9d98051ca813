#include "diagnosis_tables.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <map>
#include <set>

#include "results/labels.hpp"
#include "results/whole_table.hpp"
#include "summary.hpp"

namespace mase::api {
namespace {

constexpr std::size_t kMostListed = 10;

auto joined_items(auto list, std::string_view separator = " ") {
  return [=](const auto& row) { return fmt::format("{}", fmt::join(row.*list, separator)); };
}

/// Empty for a cause that lasts through the series.
std::string since(const DiagnosisTables& tables, const Timeline& timeline) {
  return timeline.onset > 0 ? tables.times[timeline.onset] : "";
}

Timeline timeline_of(const WorkList& work, const CorrectedParameter& record) {
  const auto found = work.timelines.find({record.element, record.name});
  return found == work.timelines.end() ? Timeline() : found->second;
}

void add_evidence(const WorkList& work, std::vector<WholeColumn>& columns) {
  struct Row : EffectShare {
    std::string list;
    int row = 0;
  };
  std::vector<Row> rows;
  const auto add = [&](const char* list, int row, const Timeline& timeline) {
    for (const EffectShare& share : timeline.shares) rows.push_back({share, list, row});
  };
  for (int k = 0; k < std::ssize(work.records); ++k) add("parameters", k, timeline_of(work, work.records[k]));
  for (int k = 0; k < std::ssize(work.meters); ++k) add("meter_errors", k, work.meters[k].timeline);
  for (int k = 0; k < std::ssize(work.doors); ++k) add("suspects", k, work.doors[k].timeline);
  WholeTable<Row> table("evidence", rows, columns);
  table.add("list", &Row::list);
  table.add("row", &Row::row);
  table.add("snapshot", &Row::snapshot);
  table.add("share", &Row::share);
  table.add("sigma", &Row::sigma);
}

void add_records(const DiagnosisTables& tables, std::vector<WholeColumn>& columns) {
  WholeTable<CorrectedParameter> table("parameters", tables.work.records, columns);
  table.add("element", &CorrectedParameter::element);
  table.add("name", &CorrectedParameter::name);
  table.add("original", &CorrectedParameter::original, "as in unit");
  table.add("estimate", &CorrectedParameter::estimate, "as in unit");
  table.add("sigma", &CorrectedParameter::sigma, "as in unit");
  table.add("unit", &CorrectedParameter::units);
  table.add("score", &CorrectedParameter::score);
  table.add("rivals", &CorrectedParameter::rivals);
  table.add("transformer", &CorrectedParameter::transformer);
  table.add("since",
            [&](const CorrectedParameter& row) { return since(tables, timeline_of(tables.work, row)); });
}

void add_meters(std::span<const MeterFault> meters, std::vector<WholeColumn>& columns) {
  constexpr const char* kUnits =
      "percent for a gain, minutes for a clock, snapshots for a frozen or absurd meter, a factor for noise";
  WholeTable<MeterFault> table("meter_errors", meters, columns);
  table.add("id", &MeterFault::id);
  table.add("element", &MeterFault::element);
  table.add("kind", [](const MeterFault& meter) { return quantity_name(meter.quantity); });
  table.add("name", &MeterFault::name);
  table.add("snapshot", &MeterFault::snapshot);
  table.add("estimate", &MeterFault::estimate, kUnits);
  table.add("sigma", &MeterFault::sigma, kUnits);
  table.add("score", &MeterFault::score);
  table.add("rivals", &MeterFault::rivals);
}

void add_doors(const DiagnosisTables& tables, std::vector<WholeColumn>& columns) {
  WholeTable<Door> table("suspects", tables.work.doors, columns);
  table.add("bus", &Door::bus);
  table.add("element", &Door::consumer);
  table.add("consumers", [](const Door& door) { return door.consumer.empty() ? 0 : 1; });
  table.add("others", joined_items(&Door::others));
  table.add("cause", &Door::cause);
  table.add("phases", &Door::phases);
  table.add("since", [&](const Door& door) { return since(tables, door.timeline); });
  table.add(
      "power", [](const Door& door) { return door.power.real() / 1000; }, "kW");
  table.add(
      "power_sigma", [](const Door& door) { return door.sigma_watts / 1000; }, "kW");
  table.add(
      "reactive_power", [](const Door& door) { return door.power.imag() / 1000; }, "kvar");
  table.add(
      "energy", [&](const Door& door) { return door.power.real() * tables.hours / 1000; }, "kWh");
  table.add(
      "energy_sigma", [&](const Door& door) { return door.sigma_watts * tables.hours / 1000; }, "kWh");
  table.add("score", &Door::score);
  table.add("neighbours", joined_items(&Door::neighbours));
  table.add("other_causes", joined_items(&Door::other_causes, "; "));
}

/// "phase 12, tap 3": how many elements each name has.
template <class Row>
std::string by_name(const std::vector<Row>& rows) {
  std::map<std::string, std::set<std::string>> elements;
  for (const Row& row : rows) elements[row.name].insert(row.element);
  std::string text;
  for (const auto& [name, some] : elements)
    text += fmt::format("{}{} {}", text.empty() ? "" : ", ", name, some.size());
  return text.empty() ? "none" : text;
}

std::string describe_door(const Door& door) {
  std::string text = fmt::format("{} at bus {}, {:.2f} +- {:.2f} kW, score {:.1f}",
                                 door.consumer.empty() ? door.cause : door.consumer, door.bus,
                                 door.power.real() / 1000, door.sigma_watts / 1000, door.score);
  if (!door.neighbours.empty())
    text += "; or " + counted(std::ssize(door.neighbours), "other bus", "other buses");
  return door.other_causes.empty() ? text : text + "; or " + door.other_causes.front();
}

}  // namespace

DiagnosisTables DiagnosisTables::of(const Network& recorded, const Readings& readings,
                                    const NetworkDiagnosis& diagnosis, double false_alarm_rate) {
  constexpr double kScoreSeen = 6;  // A theft with this score on average is listed nine times in ten.
  DiagnosisTables tables{list_work(recorded, readings, diagnosis, false_alarm_rate)};
  for (const DeviceIndex d : diagnosis.smallest_thefts.indices()) {
    const double watts = kScoreSeen * diagnosis.smallest_thefts[d] * (recorded.balanced ? 3 : 1);
    if (!std::isnan(watts)) tables.reaches.push_back({std::string(recorded.device_names[d]), watts});
  }
  for (const BlindSpot& spot : diagnosis.blind_spots)
    tables.blind_spots.push_back({std::string(recorded.bus_names[spot.head]), spot.reason});
  const std::vector<Timestamp>& times = readings.timestamps;
  for (const Timestamp& time : times) tables.times.push_back(time.label);
  const auto count = static_cast<double>(times.size());
  tables.hours = (times.back().hour - times.front().hour) * count / (count - 1);
  tables.evidence =
      fmt::format("{} of {}; {} in {}", diagnosis.snapshots, counted(std::ssize(times), "snapshot"),
                  counted(diagnosis.zones, "zone"), counted(diagnosis.rounds, "round"));
  return tables;
}

std::vector<WholeColumn> DiagnosisTables::columns() const {
  std::vector<WholeColumn> all;
  add_records(*this, all);
  add_evidence(work, all);
  add_meters(work.meters, all);
  add_doors(*this, all);
  WholeTable<Reach> consumers("consumers", reaches, all);
  consumers.add("element", &Reach::consumer);
  consumers.add(
      "smallest_theft", [](const Reach& reach) { return reach.watts / 1000; }, "kW");
  WholeTable<Blind> blind("blind_spots", blind_spots, all);
  blind.add("bus", &Blind::bus);
  blind.add("reason", &Blind::reason);
  return all;
}

std::string DiagnosisTables::summary() const {
  std::string text = summary_line("Evidence", evidence) + summary_line("Records", by_name(work.records)) +
                     summary_line("Meters", by_name(work.meters));
  for (std::size_t k = 0; k < std::min(kMostShown, blind_spots.size()); ++k)
    text += summary_line(k == 0 ? "Not seen" : "",
                         fmt::format("from bus {} on: {}", blind_spots[k].bus, blind_spots[k].reason));
  if (work.doors.empty()) return text + summary_line("To inspect", "nothing");
  text += summary_line("To inspect", counted(std::ssize(work.doors), "place") +
                                         ". This is evidence for an inspection, not proof.");
  for (std::size_t k = 0; k < std::min(kMostListed, work.doors.size()); ++k)
    text += summary_line(fmt::format("{:4}", k + 1), describe_door(work.doors[k]));
  return text;
}

}  // namespace mase::api
