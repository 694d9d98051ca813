// Garcia's chapter 4. Sweeping a meter's voltage back to a coupling point with the metered currents gives the
// load flow's voltage there plus the meter's mismatch, so the sweep is done by the estimator and only
// mismatches are compared here.

#include <algorithm>
#include <map>

#include "diagnosis/losses/area_result.hpp"

namespace mase::inline losses {
namespace {

constexpr double kThreshold = 0.998;

/// A series lists a meter that is below the threshold in this share of its hours.
constexpr double kLeastShare = 0.25;

/// The rows of a meter, or of a virtual one that stands for all meters beyond a branch.
using Member = std::vector<int>;

/// Meters on the same phases, as seen from one coupling point.
using Coupling = std::vector<Member>;

/// The area's buses from the supply outwards, each with the bus that it is reached from.
std::vector<std::pair<BusIndex, BusIndex>> walk_outwards(const AreaModel& area) {
  const Network& network = area.network;
  Table<BusIndex, std::vector<BusIndex>> links(network.buses.size());
  for (const ElementIndex e : network.elements.indices()) {
    const auto terminals = network.terminals_of(e);
    for (const Terminal& terminal : terminals.subspan(1)) {
      if (!network.elements[e].in_service) continue;
      links[terminals[0].bus].push_back(terminal.bus);
      links[terminal.bus].push_back(terminals[0].bus);
    }
  }
  std::vector<std::pair<BusIndex, BusIndex>> order;
  Table<BusIndex, char> seen(network.buses.size());
  for (const BusIndex bus : IndexRange(BusIndex(area.own_buses), network.buses.count() - area.own_buses)) {
    order.emplace_back(bus, BusIndex());
    seen[bus] = 1;
  }
  for (std::size_t k = 0; k < order.size(); ++k) {
    const BusIndex from = order[k].first;
    for (const BusIndex bus : links[from]) {
      if (std::exchange(seen[bus], 1) == 0) order.emplace_back(bus, from);
    }
  }
  return order;
}

/// From the far ends inwards. An isolated load is compared across its transformer with the primary network,
/// whose mismatch is zero: that is a member without rows.
std::vector<Coupling> find_couplings(const Case& given) {
  const Network& network = given.area.network;
  Table<BusIndex, std::map<std::string, Coupling>> at_bus(network.buses.size());
  for (int r = 0; r < given.mismatch.size(); ++r) {
    const NetworkMeasurement& measurement = given.mismatch.rows[r].measurement;
    if (measurement.is_flow || !measurement.across.from.valid()) continue;
    at_bus[network.nodes[measurement.across.from].bus][phases_of(network, measurement.across)].push_back({r});
  }
  std::vector<Coupling> couplings;
  const auto order = walk_outwards(given.area);
  for (auto step = order.rbegin(); step != order.rend(); ++step) {
    for (const auto& [phases, members] : at_bus[step->first]) {
      Member all;
      for (const Member& member : members) all.insert(all.end(), member.begin(), member.end());
      if (members.size() > 1) couplings.push_back(members);
      if (step->second.valid()) {
        at_bus[step->second][phases].push_back(all);
      } else if (all.size() == 1) {
        couplings.push_back({all, {}});
      }
    }
  }
  return couplings;
}

double mean_over(const Member& member, std::span<const double> values) {
  double total = 0;
  for (const int row : member) total += values[row];
  return member.empty() ? 0 : total / static_cast<double>(member.size());
}

/// By how much the member's value exceeds the mean of the others'.
double lead_of(const Member& member, const Coupling& coupling, std::span<const double> values) {
  double others = 0;
  for (const Member& other : coupling) others += &other == &member ? 0 : mean_over(other, values);
  return mean_over(member, values) - others / static_cast<double>(coupling.size() - 1);
}

/// For each row, the watts that its violation stands for, or 0. A virtual meter's violation goes to its
/// lowest meter, unless one of them has been named further out.
std::vector<double> find_violations(const Case& given, const std::vector<Coupling>& couplings,
                                    const std::vector<int>& port_of_row, std::span<const double> volts) {
  std::vector<double> watts(volts.size());
  for (const Coupling& coupling : couplings) {
    const double share = 1 - 1 / static_cast<double>(coupling.size());
    for (const Member& member : coupling) {
      if (member.empty() || std::ranges::any_of(member, [&](int r) { return watts[r] > 0; })) continue;
      const int lowest = std::ranges::min(member, {}, [&](int r) { return volts[r]; });
      const double lead = lead_of(member, coupling, volts);
      if (port_of_row[lowest] < 0 || 1 + share * lead / given.mismatch.rows[lowest].volts >= kThreshold)
        continue;
      const double ohmic = lead_of(member, coupling, given.mismatch.by_port.column(2 * port_of_row[lowest]));
      if (ohmic < 0) watts[lowest] = lead / ohmic;
    }
  }
  return watts;
}

}  // namespace

AreaResult compare_voltages(const Case& given) {
  const Mismatch& mismatch = given.mismatch;
  AreaResult result;
  if (given.area.level != Level::secondary) return result;
  std::vector<int> port_of_row(mismatch.size(), -1);
  for (const MeteredPort metered : metered_ports(given)) port_of_row[metered.row] = metered.port;
  const std::vector<Coupling> couplings = find_couplings(given);
  const int bins = mismatch.hourly.columns();
  std::vector<std::vector<Complex>> powers(mismatch.size(), std::vector<Complex>(bins));
  for (int b = 0; b < bins; ++b) {
    const std::vector<double> watts =
        find_violations(given, couplings, port_of_row, mismatch.hourly.column(b));
    for (int r = 0; r < mismatch.size(); ++r) powers[r][b] = watts[r];
  }
  for (int r = 0; r < mismatch.size(); ++r) {
    const auto violations = static_cast<double>(bins - std::ranges::count(powers[r], Complex()));
    if (violations < kLeastShare * bins) continue;
    Finding& finding = result.at(given.area.network.nodes[mismatch.rows[r].measurement.across.from].bus);
    finding.draws.push_back({port_of_row[r], powers[r]});
    finding.score += violations;
  }
  return result;
}

}  // namespace mase::inline losses
