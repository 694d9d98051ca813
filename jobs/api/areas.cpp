#include <fmt/format.h>

#include "hierarchy.hpp"
#include "inputs.hpp"
#include "results/csv_export.hpp"
#include "results/whole_table.hpp"
#include "summary.hpp"

namespace mase::api {
namespace {

Hierarchy gather_hierarchy(const Communicator& world, const RankPartition& part) {
  std::vector<Contact> mine;
  AreaIndex index = Assignment(part.layout, world.size()).first_of(world.rank());
  for (const AreaModel& area : part.areas) {
    for (const SharedBusIndex bus : connected_neighbours(area, part.layout.boundaries))
      mine.push_back({index, bus});
    index = index + 1;
  }
  return build_hierarchy(part.layout, world.gather(mine));
}

/// The buses that an area shares with others.
std::string boundary_text(const AreaModel& area, const Boundaries& boundaries) {
  NameList shared;
  // Other areas' buses, where it is fed, stand last and are named first.
  for (auto bus = area.shared.rbegin(); bus != area.shared.rend(); ++bus) {
    if (bus->valid() && boundaries.buses[*bus].holds_emf == 0)
      shared.add(kMostShown, [&] { return boundaries.names[*bus]; });
  }
  return listed(shared);
}

/// Adds the table "areas", and returns it as text.
std::string list_areas(Run& run, const RankPartition& part, int ranks) {
  const Layout& layout = part.layout;
  const Hierarchy hierarchy = gather_hierarchy(run.world, part);
  const Assignment assignment(layout, ranks);
  Texts boundaries;
  for (const AreaModel& area : part.areas) boundaries.push_back(boundary_text(area, layout.boundaries));
  boundaries = run.world.gather(boundaries);

  using Row = const AreaSummary&;
  const auto index = [&](Row row) { return AreaIndex(&row - layout.areas.data()); };
  const auto name = [&](AreaIndex area) { return std::string(area.valid() ? layout.area_names[area] : ""); };
  const auto parent = [&](Row row) { return name(hierarchy.areas[index(row)].parent); };
  std::vector<WholeColumn> columns;
  WholeTable<AreaSummary> table("areas", layout.areas, columns);
  table.add("area", [&](Row row) { return name(index(row)); });
  table.add("level", [](Row row) { return level_name(row.level); });
  table.add("rank", [&](Row row) { return assignment.rank_of(index(row)); });
  table.add("buses", &AreaSummary::buses);
  table.add("nodes", &AreaSummary::nodes);
  table.add("readings", &AreaSummary::readings);
  table.add("upstream", [&](Row row) { return name(row.upstream); });
  table.add("parent", parent);
  columns.push_back({"areas/boundary", boundaries});
  run.add_tables(std::move(columns));

  std::size_t width = std::string_view("upstream").size();
  for (const AreaIndex area : layout.areas.indices()) width = std::max(width, layout.area_names[area].size());
  const auto or_dash = [](const std::string& text) { return text.empty() ? "-" : text; };
  constexpr std::string_view kRow =
      "{1:<{0}}  {2:<10}  {3:>5}  {4:>6}  {5:>6}  {6:>8}  {7:<{0}}  {8:<{0}}  {9}\n";
  std::string text = fmt::format(kRow, width, "area", "level", "rank", "buses", "nodes", "readings",
                                 "upstream", "parent", "boundary");
  for (Row row : layout.areas) {
    text += fmt::format(kRow, width, name(index(row)), level_name(row.level), assignment.rank_of(index(row)),
                        row.buses, row.nodes, row.readings, or_dash(name(row.upstream)), or_dash(parent(row)),
                        or_dash(boundaries[index(row).value()]));
  }
  return text + fmt::format("\n{} on {}\n", describe_areas(layout), counted(ranks, "rank"));
}

/// Adds the table "buses", and returns it as CSV.
std::string list_buses(Run& run, const RankPartition& part) {
  Texts buses, areas;
  for (const AreaModel& area : part.areas) {
    for (int bus = 0; bus < area.own_buses; ++bus) buses.emplace_back(area.network.bus_names[BusIndex(bus)]);
    areas.resize(buses.size(), area.name);
  }
  run.add_tables({{"buses/bus", run.world.gather(buses)}, {"buses/area", run.world.gather(areas)}});
  std::string csv;
  Notes none;
  export_csv(run.extra_tables(), "buses", {}, none,
             [&](std::string_view text) { return !csv.append(text).empty(); });
  return csv;
}

}  // namespace
}  // namespace mase::api

mase::v2::Results mase::v2::areas(const Network& network, const Readings& readings,
                                  const AreasOptions& options, const Context& context) {
  return api::conduct(context, options, [&](api::Run& run) {
    const RankPartition part = api::Inputs(run, network, readings).load();
    const std::string text = api::list_areas(run, part, options.ranks.value_or(run.world.size()));
    const std::string csv = options.csv || context.with_tables ? api::list_buses(run, part) : "";
    return run.finish(options.csv ? csv : text);
  });
}
