#include "report/report.hpp"

#include <algorithm>
#include <filesystem>

#include "report/json.hpp"
#include "report/listings.hpp"
#include "report/network_map.hpp"
#include "report/page_sources.hpp"
#include "report/work_items.hpp"

namespace mase::inline report {
namespace {

// The map's points take what they need, the tables and the work list up to their shares, and the slider's
// frames the rest.
constexpr std::size_t kPageBytes = 18'000'000;
constexpr std::size_t kAllTablesBytes = 6'000'000;
constexpr std::size_t kTableBytes = 1'000'000;

using Members = std::vector<std::pair<std::string, std::string>>;

Members figure_members(const std::vector<Period>& periods) {
  const auto course = [&](double Figures::*figure) {
    return json::list(periods, [&](const Period& period) { return period.figures.*figure; });
  };
  return {{"lowest", course(&Figures::lowest_pu)},
          {"highest", course(&Figures::highest_pu)},
          {"unbalance", course(&Figures::unbalance_percent)},
          {"loading", course(&Figures::loading_percent)},
          {"outside", course(&Figures::outside)},
          {"flagged", course(&Figures::flagged)},
          {"demand", course(&Figures::demand_kw)},
          {"losses", course(&Figures::losses_kw)},
          {"iterations", course(&Figures::iterations)},
          {"fit", course(&Figures::fit)},
          {"failed", course(&Figures::failed)}};
}

/// When each period's worst snapshot is, beside the given columns.
std::string describe_periods(const ResultsSource& file, const std::vector<Period>& periods, Members members) {
  std::vector<Pick> timestamps;
  for (const Period& period : periods) timestamps.push_back({static_cast<std::size_t>(period.worst)});
  members.emplace_back("time", json::array(read_cells(file, "snapshots/time", timestamps)));
  members.emplace_back("snapshot", json::list(periods, &Period::worst));
  members.emplace_back("last", json::list(periods, &Period::last));
  return json::object(members);
}

std::string describe_frames(const ResultsSource& file, const Grid& grid, const NetworkMap& map,
                            const std::vector<Period>& periods, double middle) {
  std::vector<std::string> frames;
  for (const Period& period : periods)
    frames.push_back(map.frame(read_snapshot(file, grid, period.worst),
                               read_idle_branches(file, grid, period.worst), middle));
  return describe_periods(file, periods, {{"packed", json::array(frames)}});
}

std::string describe_tables(const std::vector<PageTable>& tables) {
  std::size_t each = kTableBytes;
  while (true) {
    std::vector<std::string> described;
    for (const PageTable& table : tables) described.push_back(table.describe(each));
    std::string all = json::array(described);
    if (all.size() <= kAllTablesBytes || each == 0) return all;
    each = each * 2 / 3;
  }
}

std::string describe_counts(const Grid& grid, const SeriesStatistics& statistics) {
  const auto count = [](std::size_t number) { return json::of(static_cast<double>(number)); };
  return json::object({{"buses", count(grid.buses.size())},
                       {"branches", count(grid.branches.size())},
                       {"readings", count(grid.readings)},
                       {"snapshots", count(statistics.snapshots)},
                       {"finished", count(statistics.finished)},
                       {"failed", count(statistics.failed.size())},
                       {"poorFits", count(statistics.poor_fits.size())},
                       {"unknownDemands", count(statistics.unknown_demands)},
                       {"withoutReadings", count(statistics.without_readings)},
                       {"statistics", count(statistics.has_statistics ? 1 : 0)}});
}

std::string describe_results(const ResultsSource& file, const ReportOptions& options) {
  const OperatingLimits& limits = options.limits;
  const Grid grid = read_grid(file);
  const SeriesStatistics statistics = series_statistics(file, grid, limits);
  const NetworkMap map(grid, options.most_points);
  Members members{{"file", json::of(std::filesystem::path(file.name()).filename().string())},
                  {"attributes", describe_attributes(file, "/")},
                  {"limits", json::object({{"lowest", json::of(limits.lowest_pu)},
                                           {"highest", json::of(limits.highest_pu)},
                                           {"unbalance", json::of(limits.unbalance_percent)},
                                           {"loading", json::of(limits.loading_percent)}})},
                  {"counts", describe_counts(grid, statistics)},
                  {"areas", json::object({{"name", json::list(grid.areas, &Grid::Area::name)},
                                          {"level", json::list(grid.areas, &Grid::Area::level)},
                                          {"upstream", json::list(grid.areas, &Grid::Area::upstream)}})},
                  {"map", map.describe()},
                  {"periods", describe_periods(file, statistics.periods, figure_members(statistics.periods))},
                  {"work", describe_work(file, grid, statistics.finished)},
                  {"tables", describe_tables(list_tables(file, grid, statistics))}};
  std::size_t room = kPageBytes;
  for (const auto& member : members) room -= std::min(room, member.second.size());
  const auto shown = merge_periods(statistics.periods, std::max<std::size_t>(room / map.frame_bytes(), 1));
  members.emplace_back("frames", describe_frames(file, grid, map, shown, middle_pu(limits)));
  return json::object(members);
}

void fill(std::string& page, std::string_view blank, std::string_view text) {
  page.replace(page.find(blank), blank.size(), text);
}

}  // namespace

std::string make_report(const ResultsSource& file, const ReportOptions& options) {
  std::string scripts;
  for (const std::string_view script : page_scripts()) scripts += script;
  std::string page(kPageMarkup);
  fill(page, "/*STYLE*/", kPageStyle);
  fill(page, "/*SCRIPTS*/", scripts);
  // Last, so that no name in the results is taken for a blank.
  fill(page, "/*DATA*/", describe_results(file, options));
  return page;
}

}  // namespace mase::inline report
