#include "report/listings.hpp"

#include <algorithm>
#include <unordered_map>

#include "report/json.hpp"

namespace mase::inline report {
namespace {

std::vector<Pick> first_rows(std::size_t rows) {
  std::vector<Pick> picks;
  for (std::size_t row = 0; row < std::min(rows, PageTable::kMostRows); ++row) picks.push_back({row});
  return picks;
}

template <class Cell>
std::vector<std::string> cells_of(const std::vector<Pick>& picks, Cell&& cell) {
  std::vector<std::string> cells;
  for (const Pick& pick : picks) cells.push_back(json::of(cell(pick.row)));
  return cells;
}

/// The rows that were at fault, each at its worst snapshot, the worst first.
struct Ranking {
  const std::vector<Fault>& faults;
  std::vector<Pick> picks;
  std::size_t count = 0;

  explicit Ranking(const std::vector<Fault>& all) : faults(all) {
    for (std::size_t row = 0; row < faults.size(); ++row) {
      if (faults[row].snapshots > 0) picks.push_back({row, faults[row].worst_snapshot});
    }
    count = picks.size();
    std::ranges::stable_sort(picks, std::greater(),
                             [&](const Pick& pick) { return faults[pick.row].severity; });
    picks.resize(std::min(count, PageTable::kMostRows));
  }

  template <class T>
  [[nodiscard]] std::vector<std::string> cells(T Fault::*member) const {
    return cells_of(picks, [&](std::size_t row) { return faults[row].*member; });
  }
};

class Lister {
 public:
  Lister(const ResultsSource& file, const Grid& grid, const SeriesStatistics& statistics)
      : file_(file), grid_(grid), statistics_(statistics) {}

  [[nodiscard]] PageTable voltages() const {
    const Ranking ranking(statistics_.voltages);
    PageTable table = of_buses("voltage_violations", ranking);
    constexpr std::array kPhases{"a", "b", "c"};
    if (file_.number_attribute("balanced") != 1) {
      table.add("phase", "",
                cells_of(ranking.picks, [&](std::size_t b) { return kPhases[ranking.faults[b].phase]; }));
    }
    table.add("voltage", "pu", ranking.cells(&Fault::value));
    table.add("sigma", "pu", ranking.cells(&Fault::sigma));
    table.add("beyond_limit", "sigmas", cells_of(ranking.picks, [&](std::size_t b) {
                return ranking.faults[b].severity / ranking.faults[b].sigma;
              }));
    table.add("base", "V", cells_of(ranking.picks, [&](std::size_t b) { return grid_.buses[b].base_volts; }));
    return dated(std::move(table), ranking);
  }

  [[nodiscard]] PageTable unbalances() const {
    const Ranking ranking(statistics_.unbalances);
    PageTable table = of_buses("unbalanced_buses", ranking);
    table.add("unbalance", "%", ranking.cells(&Fault::value));
    return dated(std::move(table), ranking);
  }

  [[nodiscard]] PageTable buses(const std::string& id, const std::vector<Fault>& faults) const {
    const Ranking ranking(faults);
    return dated(of_buses(id, ranking), ranking);
  }

  [[nodiscard]] PageTable rows(const std::string& id, const std::string& group,
                               const std::vector<Fault>& faults) const {
    const Ranking ranking(faults);
    PageTable table(id, ranking.count);
    table.add_group(file_, group, ranking.picks, true);
    return dated(std::move(table), ranking);
  }

  /// Those that failed come first, and then those that fit poorly, so that no cut hides them.
  [[nodiscard]] PageTable snapshots() const {
    std::vector<Pick> picks;
    for (int t = 0; t < statistics_.finished; ++t) picks.push_back({static_cast<std::size_t>(t)});
    for (const std::vector<int>* first : {&statistics_.poor_fits, &statistics_.failed}) {
      std::stable_partition(picks.begin(), picks.end(), [&](const Pick& pick) {
        return std::ranges::binary_search(*first, static_cast<int>(pick.row));
      });
    }
    picks.resize(std::min(picks.size(), PageTable::kMostRows));
    PageTable table("snapshots", statistics_.finished);
    table.add("snapshot", "", cells_of(picks, [](std::size_t t) { return static_cast<double>(t); }));
    table.add_group(file_, "snapshots", picks, false);
    return table;
  }

  [[nodiscard]] PageTable areas() const {
    const auto picks = first_rows(grid_.areas.size());
    const auto cells = [&](double Figures::*figure) {
      return cells_of(picks, [&](std::size_t a) { return statistics_.areas[a].*figure; });
    };
    PageTable table("areas", grid_.areas.size());
    table.add("lowest", "pu", cells(&Figures::lowest_pu));
    table.add("highest", "pu", cells(&Figures::highest_pu));
    table.add("unbalance", "%", cells(&Figures::unbalance_percent));
    table.add("loading", "%", cells(&Figures::loading_percent));
    table.add_group(file_, "areas", picks, has_one_snapshot());
    return table;
  }

  [[nodiscard]] PageTable whole_group(const std::string& group, std::size_t rows) const {
    PageTable table(group, rows);
    table.add_group(file_, group, first_rows(rows), has_one_snapshot());
    if (!file_.has(group + "/bus") || file_.has(group + "/area")) return table;
    // A bus that the map has merged is found by its area.
    std::unordered_map<std::string, int> areas;
    for (const Grid::Bus& bus : grid_.buses) areas.emplace(json::of(bus.name), bus.area);
    auto cells = read_cells(file_, group + "/bus", first_rows(rows));
    for (std::string& cell : cells)
      cell = areas.contains(cell) ? json::of(grid_.areas[areas[cell]].name) : "null";
    table.add("area", "", std::move(cells));
    return table;
  }

 private:
  [[nodiscard]] bool has_one_snapshot() const { return statistics_.finished == 1; }

  [[nodiscard]] PageTable of_buses(const std::string& id, const Ranking& ranking) const {
    PageTable table(id, ranking.count);
    table.add("bus", "", cells_of(ranking.picks, [&](std::size_t b) { return grid_.buses[b].name; }));
    table.add("area", "",
              cells_of(ranking.picks, [&](std::size_t b) { return grid_.areas[grid_.buses[b].area].name; }));
    return table;
  }

  [[nodiscard]] PageTable dated(PageTable table, const Ranking& ranking) const {
    if (statistics_.snapshots == 1) return table;
    std::vector<Pick> timestamps;
    for (const Pick& pick : ranking.picks) timestamps.push_back({static_cast<std::size_t>(pick.snapshot)});
    table.add("time", "", read_cells(file_, "snapshots/time", timestamps));
    table.add("snapshot", "", ranking.cells(&Fault::worst_snapshot));
    table.add("snapshots_affected", "", ranking.cells(&Fault::snapshots));
    return table;
  }

  const ResultsSource& file_;
  const Grid& grid_;
  const SeriesStatistics& statistics_;
};

/// The groups with a row for each part of the network are for the map and for `mase export`, and the
/// evidence is for the work list's plots.
bool is_listed_whole(const std::string& group) {
  constexpr std::array<std::string_view, 8> kOthers{
      "snapshots", "areas", "nodes", "measurements", "loads", "branches", "branches/conductors", "evidence"};
  return std::ranges::find(kOthers, group) == kOthers.end();
}

}  // namespace

std::vector<PageTable> list_tables(const ResultsSource& file, const Grid& grid,
                                   const SeriesStatistics& statistics) {
  const Lister lister(file, grid, statistics);
  std::vector<PageTable> tables{lister.voltages(),
                                lister.unbalances(),
                                lister.rows("overloads", "branches", statistics.overloads),
                                lister.rows("flagged_readings", "measurements", statistics.flags),
                                lister.rows("wrong_model", "areas", statistics.wrong_models),
                                lister.buses("unobservable_buses", statistics.unobservable),
                                lister.buses("de_energised_buses", statistics.de_energised),
                                lister.snapshots(),
                                lister.areas()};
  for (const std::string& group : file.groups()) {
    if (!is_listed_whole(group)) continue;
    if (const auto columns = file.columns(group); !columns.empty())
      tables.push_back(lister.whole_group(group, columns.front().rows));
  }
  return tables;
}

}  // namespace mase::inline report
