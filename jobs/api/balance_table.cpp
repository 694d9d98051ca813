#include "balance_table.hpp"

#include <fmt/format.h>

#include <functional>

#include "diagnosis/causes/mending.hpp"
#include "results/whole_table.hpp"
#include "summary.hpp"

namespace mase::api {

void BalanceTable::Sums::operator+=(const Sums& other) {
  devices += other.devices;
  supplied += other.supplied;
  technical += other.technical;
  suspects += other.suspects;
  bypassed += other.bypassed;
}

BalanceTable::BalanceTable(const NetworkDiagnosis& diagnosis, std::span<const Door> doors, double hours)
    : network_(diagnosis.mended),
      hours_(hours),
      beyond_(network_.buses.size()),
      areas_(network_.buses.size()),
      elements_(network_.elements.size()) {
  NameFinder buses(network_.bus_names);
  for (const Door& door : doors)
    beyond_[buses.find(door.bus)].suspects += door.power.real() / (network_.balanced ? 3 : 1);
  for (const causes::Pick& pick : diagnosis.picks) {
    if (pick.cause.fault == Fault::bypass)
      beyond_[network_.devices[DeviceIndex(pick.cause.target)].bus].bypassed += pick.watts.real();
  }
}

/// Also sets the switches as the readings mostly have them.
void BalanceTable::take(const MeanPowers& means) {
  NameFinder buses(network_.bus_names);
  for (const MeanPowers::Bus& bus : means.buses) {
    const BusIndex index = buses.find(bus.name);
    beyond_[index].devices += bus.powers;
    areas_[index] = bus.area;
  }
  NameFinder elements(network_.element_names);
  for (const MeanPowers::Element& element : means.elements) {
    const ElementIndex index = elements.find(element.name);
    elements_[index] = element;
    const auto ends = network_.terminals_of(index);
    if (ends.front().bus != ends.back().bus) set_closed(network_, index, element.is_closed);
  }
}

/// Returns whether the links have a meter at that bus.
bool BalanceTable::add_boundary(Row row, BusIndex metered_at, std::span<const int> links) {
  const bool is_inside = network_.bus_names[metered_at] == row.bus;
  const auto list = [](std::string& names, const std::string& name) {
    names += (names.empty() ? "" : " ") + name;
  };
  bool is_metered = false;
  for (const int link : links) {
    const ElementIndex e(link);
    const MeanPowers::Element& element = elements_[e];
    list(row.element, element.name);
    if (network_.elements[e].kind == ElementKind::transformer) list(row.transformer, element.name);
    if (is_inside) row.sums.technical -= element.loss;
    for (std::size_t t = 0; t < element.terminals.size(); ++t) {
      if (network_.terminals_of(e)[t].bus != metered_at) continue;
      row.sums.supplied += (is_inside ? -1 : 1) * element.terminals[t].watts;
      is_metered = is_metered || element.terminals[t].is_metered;
    }
  }
  if (is_metered) rows_.push_back(std::move(row));
  return is_metered;
}

void BalanceTable::close(const MeanPowers& means) {
  take(means);
  const BusTree tree(network_);
  for (const ElementIndex e : network_.elements.indices()) {
    if (tree.far_bus(e).valid()) beyond_[tree.far_bus(e)].technical += elements_[e].loss;
  }
  const std::span<const BusIndex> order = tree.order();
  for (auto bus = order.rbegin(); bus != order.rend(); ++bus) {
    if (tree.parent(*bus).valid()) beyond_[tree.parent(*bus)] += beyond_[*bus];
  }
  Table<BusIndex, int> depths(network_.buses.size());
  for (const BusIndex bus : order) {
    if (!tree.parent(bus).valid()) continue;
    int& depth = depths[bus] = depths[tree.parent(bus)];
    if (!tree.is_radial(bus)) continue;
    for (const BusIndex end : {tree.parent(bus), bus}) {
      Row row{.bus = std::string(network_.bus_names[bus]),
              .area = areas_[bus],
              .depth = depth,
              .sums = beyond_[bus]};
      if (add_boundary(std::move(row), end, tree.links(bus))) ++depth;
    }
  }
}

std::vector<WholeColumn> BalanceTable::columns() const {
  std::vector<WholeColumn> all;
  WholeTable<Row> table("balances", rows_, all);
  table.add("element", &Row::element);
  table.add("transformer", &Row::transformer);
  table.add("bus", &Row::bus);
  table.add("area", &Row::area);
  table.add("depth", &Row::depth);
  const double scale = network_.balanced ? 3e-3 : 1e-3;
  const auto add = [&](const std::string& name, const std::function<double(const Sums&)>& watts) {
    const auto power = [&](const Row& row) { return scale * watts(row.sums); };
    const auto energy = [&](const Row& row) { return hours_ * power(row); };
    table.add(name, power, "kW");
    table.add(name + "_energy", energy, "kWh");
  };
  add("supplied", &Sums::supplied);
  add("billed", [](const Sums& sums) { return sums.devices.billed; });
  add("unmetered", [](const Sums& sums) { return sums.devices.unmetered; });
  add("technical", &Sums::technical);
  add("non_technical", &Sums::non_technical);
  add("suspects", &Sums::suspects);
  add("metering", &Sums::metering);
  add("unexplained", &Sums::unexplained);
  return all;
}

std::string BalanceTable::summary() const {
  if (rows_.empty())
    return summary_line("Balance", "none: no element with readings of P feeds a radial part");
  Sums total;
  int heads = 0;
  for (const Row& row : rows_) {
    if (row.depth > 0) continue;
    total += row.sums;
    ++heads;
  }
  const double kw = network_.balanced ? 3e-3 : 1e-3;
  return summary_line(
      "Balance",
      fmt::format("mean kW behind {}: supplied {:.1f}, billed {:.1f}, unmetered {:.1f}, technical {:.1f}, "
                  "non-technical {:.1f}. The suspects explain {:.1f} and meters' errors {:.1f}; {:.1f} "
                  "remains unexplained",
                  heads == 1 ? rows_.front().element : counted(heads, "head meter"), kw * total.supplied,
                  kw * total.devices.billed, kw * total.devices.unmetered, kw * total.technical,
                  kw * total.non_technical(), kw * total.suspects, kw * total.metering(),
                  kw * total.unexplained()));
}

}  // namespace mase::api
