#include "diagnosed_losses.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <set>

#include "diagnosis/losses/clock.hpp"

namespace mase::api {
namespace {

class LossView {
 public:
  LossView(const Network& network, const MeanPowers& means) : network_(network), means_(means) {
    for (const MeanPowers::Bus& bus : means.buses) areas_[bus.name] = bus.area;
  }

  /// Doors on one bus make one row.
  void add_door(const Door& door, double least_watts) {
    const double highest = highest_hour(door.by_hour);
    if (std::max(highest, door.power.real()) < least_watts) return;
    const auto known = std::ranges::find(report.suspects, door.bus, &Suspect::bus);
    Suspect& suspect = known != report.suspects.end()
                           ? *known
                           : report.suspects.emplace_back(Suspect{.bus = door.bus,
                                                                  .area = areas_[door.bus],
                                                                  .phases = door.phases,
                                                                  .hours = name_hours(door.by_hour),
                                                                  .sigma_watts = 0,
                                                                  .neighbours = door.neighbours,
                                                                  .other_causes = door.other_causes});
    if (!door.consumer.empty()) suspect.consumers.push_back(door.consumer);
    suspect.power += door.power;
    suspect.sigma_watts = std::hypot(suspect.sigma_watts, door.sigma_watts);
    suspect.score = std::hypot(suspect.score, door.score);
  }

  void add_anomaly(const std::string& element, const std::string& name, double score) {
    std::string cause = fmt::format("{} of {}", name, element);
    if (told_.insert(cause).second) report.anomalies.push_back({area_of(element), std::move(cause), score});
  }

  /// After the doors.
  void add_balances(const Layout& layout) {
    std::map<std::string, Balance> balances;
    for (const AreaIndex area : layout.areas.indices()) {
      const std::string name(layout.area_names[area]);
      if (layout.areas[area].level == Level::secondary) balances[name] = {.area = name, .metered = true};
    }
    const auto balance_of = [&](const std::string& area) {
      const auto found = balances.find(area);
      return found == balances.end() ? nullptr : &found->second;
    };
    for (const MeanPowers::Bus& bus : means_.buses) {
      Balance* balance = balance_of(bus.area);
      if (balance == nullptr) continue;
      balance->billed += bus.powers.billed;
      balance->unmetered += bus.powers.unmetered;
    }
    for (const MeanPowers::Element& element : means_.elements) {
      if (Balance* balance = balance_of(area_of(element.name))) add_element(element, *balance);
    }
    for (auto& [area, balance] : balances) {
      balance.metered = balance.metered && !balance.transformers.empty();
      if (!balance.metered) balance.supplied = balance.billed + balance.unmetered + balance.technical;
    }
    for (const Suspect& suspect : report.suspects) {
      Balance* balance = balance_of(suspect.area);
      if (balance != nullptr && !balance->metered) balance->supplied += suspect.power.real();
    }
    for (auto& [area, balance] : balances) report.balances.push_back(std::move(balance));
  }

  LossReport report;

 private:
  [[nodiscard]] static double highest_hour(std::span<const double> watts) {
    double highest = 0;
    for (const double value : watts) highest = std::fmax(highest, value);
    return highest;
  }

  [[nodiscard]] static std::string name_hours(std::span<const double> watts) {
    std::vector<Timestamp> times;
    std::vector<double> known;
    for (int hour = 0; hour < std::ssize(watts); ++hour) {
      if (std::isnan(watts[hour])) continue;
      times.push_back({.hour = double(hour)});
      known.push_back(watts[hour]);
    }
    return times.empty() ? "" : Clock(times).describe_peak(known);
  }

  std::string area_of(BusIndex bus) { return areas_[std::string(network_.bus_names[bus])]; }

  /// A branch is in the area of its end with the lowest voltage.
  std::string area_of(const std::string& name) {
    if (const DeviceIndex d = devices_.find(name); d.valid()) return area_of(network_.devices[d].bus);
    const ElementIndex e = elements_.find(name);
    if (!e.valid()) return areas_[name.substr(name.find('.') + 1)];
    const auto volts = [&](const Terminal& terminal) { return network_.buses[terminal.bus].base_volts; };
    return area_of(std::ranges::min(network_.terminals_of(e), {}, volts).bus);
  }

  // A meter on the secondary side does not see the transformer's own losses.
  void add_element(const MeanPowers::Element& element, Balance& balance) {
    balance.technical += element.loss;
    const auto ends = network_.terminals_of(elements_.find(element.name));
    std::array<double, 2> watts{0, element.loss};  // As read outside, and inside.
    std::array<bool, 2> is_metered{}, has_end{};
    for (std::size_t t = 0; t < ends.size(); ++t) {
      const int side = area_of(ends[t].bus) == balance.area ? 1 : 0;
      watts[side] += (side == 1 ? -1 : 1) * element.terminals[t].watts;
      is_metered[side] = is_metered[side] || element.terminals[t].is_metered;
      has_end[side] = true;
    }
    if (!has_end[0]) return;
    balance.transformers.push_back(element.name);
    balance.metered = balance.metered && (is_metered[0] || is_metered[1]);
    balance.supplied += watts[is_metered[0] ? 0 : 1];
  }

  const Network& network_;
  const MeanPowers& means_;
  NameFinder<DeviceIndex> devices_{network_.device_names};
  NameFinder<ElementIndex> elements_{network_.element_names};
  std::map<std::string, std::string> areas_;  ///< By bus.
  std::set<std::string> told_;
};

}  // namespace

LossReport as_losses(const DiagnosisTables& tables, const Network& mended, const MeanPowers& means,
                     const Layout& layout, double least_watts) {
  LossView view(mended, means);
  for (const Door& door : tables.work.doors) view.add_door(door, least_watts);
  for (const CorrectedParameter& record : tables.work.records)
    view.add_anomaly(record.element, "the recorded " + record.name, record.score);
  for (const MeterFault& meter : tables.work.meters)
    view.add_anomaly(meter.element, fmt::format("the meter ({})", meter.name), meter.score);
  view.add_balances(layout);
  for (const DiagnosisTables::Reach& reach : tables.reaches)
    view.report.reaches.push_back({reach.consumer, reach.watts});
  view.report.hours = tables.hours;
  view.report.passes = 1;
  return std::move(view.report);
}

}  // namespace mase::api
