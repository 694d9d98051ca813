#include "report/work_items.hpp"

#include <algorithm>
#include <optional>
#include <unordered_map>

#include "report/evidence_plots.hpp"
#include "report/json.hpp"

namespace mase::inline report {
namespace {

// Of each list. A trace takes up to 6 kB, so the two limits are about equal.
constexpr std::size_t kMostItemBytes = 1'000'000;
constexpr int kMostTraces = 150;

/// A column of names, with the rows at which each stands.
class NameIndex {
 public:
  NameIndex(const ResultsSource& file, const std::string& path) {
    const auto names = read_texts(file, path, count_rows(file, path));
    for (std::size_t row = 0; row < names.size(); ++row) rows_[names[row]].push_back(row);
  }

  [[nodiscard]] std::span<const std::size_t> rows(const std::string& name) const {
    const auto found = rows_.find(name);
    return found == rows_.end() ? std::span<const std::size_t>() : found->second;
  }

 private:
  std::unordered_map<std::string, std::vector<std::size_t>> rows_;
};

/// The columns of a list that tell what to place and plot. Those that it lacks are blank.
struct FindingList {
  std::string group;
  std::size_t rows = 0;
  std::vector<std::string> elements;
  std::vector<std::string> names;
  std::vector<std::string> ids;
  std::vector<double> onsets;
  int traces = 0;  ///< Those asked for so far.

  FindingList(const ResultsSource& file, const char* name) : group(name) {
    if (file.has(group) && !file.columns(group).empty()) rows = file.columns(group).front().rows;
    elements = read_texts(file, group + "/element", rows);
    names = read_texts(file, group + "/name", rows);
    ids = read_texts(file, group + "/id", rows);
    onsets = read_numbers(file, group + "/snapshot", rows);
  }

  /// The rows of each item. A meter has a row for each reading, and is one visit.
  [[nodiscard]] std::vector<std::vector<std::size_t>> items() const {
    std::vector<std::vector<std::size_t>> all;
    std::unordered_map<std::string_view, std::size_t> of_meter;
    for (std::size_t row = 0; row < rows; ++row) {
      const bool is_meter = group == "meter_errors" && !elements[row].empty();
      const std::size_t item =
          is_meter ? of_meter.emplace(elements[row], all.size()).first->second : all.size();
      if (item == all.size()) all.emplace_back();
      all[item].push_back(row);
    }
    return all;
  }
};

class ItemWriter {
 public:
  ItemWriter(const ResultsSource& file, const Grid& grid, int finished)
      : grid_(grid),
        finished_(finished),
        plots_(file, finished),
        loads_(file, "loads/name"),
        branches_(file, "branches/name"),
        reading_ids_(file, "measurements/id"),
        metered_(file, "measurements/element"),
        load_buses_(read_texts(file, "loads/bus", count_rows(file, "loads/name"))),
        reading_kinds_(read_texts(file, "measurements/kind", count_rows(file, "measurements/element"))),
        reading_areas_(read_numbers(file, "measurements/area", reading_kinds_.size())) {
    for (const Grid::Bus& bus : grid.buses) area_of_bus_.emplace(bus.name, bus.area);
  }

  /// As many items as fit, in the list's order.
  std::string describe(FindingList& list) {
    const auto items = list.items();
    std::vector<std::string> described;
    std::size_t bytes = 0;
    for (const std::vector<std::size_t>& rows : items) {
      if (rows.front() >= PageTable::kMostRows || bytes > kMostItemBytes) break;
      const std::string& element = list.elements[rows.front()];
      const std::string bus = bus_of(element);
      described.push_back(
          json::object({{"rows", json::list(rows, [](std::size_t row) { return double(row); })},
                        {"bus", json::of(bus)},
                        {"area", json::of(area_of(element, bus))},
                        {"plots", describe_plots(list, rows)}}));
      bytes += described.back().size();
    }
    return json::object({{"count", json::of(double(items.size()))}, {"items", json::array(described)}});
  }

  [[nodiscard]] const EvidencePlots& plots() const { return plots_; }

 private:
  /// A branch is at its second end. Empty if the file does not tell.
  [[nodiscard]] std::string bus_of(const std::string& element) const {
    constexpr std::string_view kBus = "bus.";
    if (element.starts_with(kBus)) return element.substr(kBus.size());
    if (const auto rows = loads_.rows(element); !rows.empty()) return load_buses_[rows.front()];
    const auto rows = branches_.rows(element);
    if (rows.empty()) return "";
    const Grid::Branch& branch = grid_.branches[rows.front()];
    const int bus = branch.to >= 0 ? branch.to : branch.from;
    return bus >= 0 ? grid_.buses[bus].name : "";
  }

  /// It places a bus that the map has merged, and a metered element in a file without flows.
  [[nodiscard]] std::string area_of(const std::string& element, const std::string& bus) const {
    if (const auto found = area_of_bus_.find(bus); found != area_of_bus_.end())
      return grid_.areas[found->second].name;
    const auto readings = metered_.rows(element);
    const double area = readings.empty() ? -1 : reading_areas_[readings.front()];
    return area >= 0 && area < double(grid_.areas.size()) ? grid_.areas[std::size_t(area)].name : "";
  }

  /// What to plot of a row without shares. An amount such as a length has no series that shows it.
  [[nodiscard]] std::optional<Trace> trace_of(const FindingList& list, std::size_t row) const {
    if (finished_ < 2) return std::nullopt;
    const int onset = list.onsets[row] > 0 && list.onsets[row] < finished_ ? int(list.onsets[row]) : 0;
    if (const auto own = reading_ids_.rows(list.ids[row]); !list.ids[row].empty() && !own.empty())
      return Trace{false, own.front(), onset};
    const std::string& name = list.names[row];
    if (name != "status" && name != "phase" && name != "transformer" && name != "generation")
      return std::nullopt;
    const auto flows = branches_.rows(list.elements[row]);
    const auto readings = metered_.rows(list.elements[row]);
    if (readings.empty()) return flows.empty() ? std::nullopt : std::optional(Trace{true, flows.front()});
    // Where a consumer is connected shows in its voltage; a switch and a generator show in the power.
    const std::string_view kind = name == "phase" || name == "transformer" ? "v" : "p";
    const auto telling =
        std::ranges::find_if(readings, [&](std::size_t k) { return reading_kinds_[k] == kind; });
    return Trace{false, telling == readings.end() ? readings.front() : *telling};
  }

  /// Each distinct series of shares, and then one plot for each kind of fault that has none.
  std::string describe_plots(FindingList& list, const std::vector<std::size_t>& rows) {
    std::vector<std::string> described;
    const auto add = [&](std::size_t row, const char* kind, const std::string& content) {
      described.push_back(json::object({{"row", json::of(double(row))}, {kind, content}}));
    };
    std::set<std::string> seen_shares;
    std::set<std::string> plotted_faults;
    for (const std::size_t row : rows) {
      const std::string shares = plots_.shares(list.group, row);
      if (shares.empty()) continue;
      plotted_faults.insert(list.names[row]);
      if (seen_shares.insert(shares).second) add(row, "shares", shares);
    }
    for (const std::size_t row : rows) {
      if (!plotted_faults.insert(list.names[row]).second) continue;
      const std::optional<Trace> trace = trace_of(list, row);
      if (trace && ++list.traces <= kMostTraces) {
        add(row, "trace", json::of(double(plots_.add(*trace))));
      } else {
        add(row, "isCut", trace ? "true" : "false");
      }
    }
    return json::array(described);
  }

  const Grid& grid_;
  int finished_;
  EvidencePlots plots_;
  NameIndex loads_;
  NameIndex branches_;
  NameIndex reading_ids_;
  NameIndex metered_;
  std::vector<std::string> load_buses_;
  std::vector<std::string> reading_kinds_;
  std::vector<double> reading_areas_;
  std::unordered_map<std::string_view, int> area_of_bus_;
};

}  // namespace

std::string describe_work(const ResultsSource& file, const Grid& grid, int finished) {
  std::array lists{FindingList(file, "parameters"), FindingList(file, "meter_errors"),
                   FindingList(file, "suspects")};
  if (std::ranges::all_of(lists, [](const FindingList& list) { return list.rows == 0; })) return "null";
  ItemWriter writer(file, grid, finished);
  std::vector<std::pair<std::string, std::string>> members;
  for (FindingList& list : lists) members.emplace_back(list.group, writer.describe(list));
  members.emplace_back("plots", writer.plots().describe());
  return json::object(members);
}

}  // namespace mase::inline report
