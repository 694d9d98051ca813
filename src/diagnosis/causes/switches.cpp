#include "diagnosis/causes/switches.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <set>

#include "diagnosis/causes/demand.hpp"
#include "diagnosis/causes/mending.hpp"
#include "measurement/sites.hpp"
#include "support/dense.hpp"
#include "support/disjoint_sets.hpp"

namespace mase::inline causes {
namespace {

constexpr double kRarity = 18;  ///< 2 log(1 / probability) of one wrong state or one move of load.
constexpr int kMostSums = 96;   ///< Snapshots in which the powers are added up.

/// What a bus's meters say of its supply.
struct Signs {
  int live = 0;
  int dead = 0;
};

/// The power that passes the links of a bus.
struct FlowMeter {
  ElementIndex element;
  BusIndex at;
  TimeSeries watts;  ///< Into the element.
};

class SwitchSearch {
 public:
  SwitchSearch(Network& network, const Table<ChannelIndex, Channel>& channels, const SeriesStore& store,
               const TimeSeries& hours)
      : network_(network),
        signs_(network.buses.size()),
        watts_(network.buses.size()),
        modelled_(network.buses.size()) {
    const int count = std::min(store.length(), kMostSums);
    for (int k = 0; k < count; ++k) snapshots_.push_back(k * store.length() / count);
    Table<DeviceIndex, char> is_metered(network.devices.size());
    for (const ChannelIndex c : channels.indices()) {
      const Channel& channel = channels[c];
      if (channel.quantity == Quantity::status && channel.site == Site::element)
        read_.insert(channel.element());
      if (channel.quantity == Quantity::voltage && !is_on_neutral(channel))
        take_voltage(channel, store.trace(c));
      if (channel.quantity != Quantity::active_power || channel.site == Site::bus) continue;
      take_power(channel, store.trace(c));
      if (channel.site == Site::device) is_metered[channel.device()] = 1;
    }
    for (const DeviceIndex d : network.devices.indices()) {
      if (is_metered[d] == 0 && network.devices[d].in_service) take_model(network.devices[d], hours);
    }
  }

  std::vector<SwitchChange> run() {
    while (supply_live_part()) {
    }
    cut_dead_parts();
    for (std::size_t moves = 0; moves < meters_.size() && move_load(); ++moves) {
    }
    std::vector<SwitchChange> changes;
    for (auto& [element, change] : changes_) changes.push_back(std::move(change));
    return changes;
  }

 private:
  void take_voltage(const Channel& channel, const Trace& trace) {
    const BusIndex bus = bus_of(network_, channel);
    const double base = network_.buses[bus].base_volts;
    const auto live = std::ranges::count_if(trace.values, [&](double volts) { return volts > 0.5 * base; });
    const auto dead = std::ranges::count_if(trace.values, [&](double volts) { return volts < 0.1 * base; });
    signs_[bus].live += live > dead ? 1 : 0;
    signs_[bus].dead += dead > live ? 1 : 0;
  }

  void take_power(const Channel& channel, const Trace& trace) {
    const BusIndex bus = bus_of(network_, channel);
    const double mean = mean_of(trace.values);
    TimeSeries* sum = &watts_[bus];
    if (channel.site == Site::element) {
      sum = &meters_.try_emplace({channel.element(), bus}, FlowMeter{channel.element(), bus})
                 .first->second.watts;
    } else if (std::abs(mean) > 5 * mean_of(trace.sigmas)) {
      ++signs_[bus].live;
    }
    sum->resize(snapshots_.size());
    for (std::size_t k = 0; k < snapshots_.size(); ++k) {
      const double value = trace.values[snapshots_[k]];
      (*sum)[k] += std::isnan(value) ? mean : value;
    }
  }

  void take_model(const Device& device, const TimeSeries& hours) {
    TimeSeries& sum = watts_[device.bus];
    sum.resize(snapshots_.size());
    for (const LegIndex leg : device.legs()) {
      for (std::size_t k = 0; k < snapshots_.size(); ++k) {
        const double hour = hours[snapshots_[k]];
        const double factor = device.shape.valid() && !std::isnan(hour)
                                  ? multiplier_at(network_.shapes[device.shape], hour).real()
                                  : 1;
        sum[k] += factor * network_.legs[leg].nominal_power.real();
        modelled_[device.bus] +=
            std::abs(factor * network_.legs[leg].nominal_power.real()) / double(snapshots_.size());
      }
    }
  }

  [[nodiscard]] std::pair<BusIndex, BusIndex> ends_of(ElementIndex e) const {
    return {network_.terminals_of(e).front().bus, network_.terminals_of(e).back().bus};
  }

  /// Switches come before lines that are only out of service.
  [[nodiscard]] std::vector<ElementIndex> open_lines() const {
    std::vector<ElementIndex> lines;
    for (const ElementKind kind : {ElementKind::switch_gear, ElementKind::line}) {
      for (const ElementIndex e : network_.elements.indices()) {
        if (network_.elements[e].kind == kind && connected_buses(network_, e).size() < 2 &&
            !read_.contains(e))
          lines.push_back(e);
      }
    }
    return lines;
  }

  [[nodiscard]] bool can_open(const BusTree& tree, BusIndex bus) const {
    if (tree.links(bus).size() != 1 || !tree.is_radial(bus)) return false;
    const ElementIndex link(tree.links(bus).front());
    return (network_.elements[link].kind == ElementKind::switch_gear || changes_.contains(link)) &&
           !read_.contains(link);
  }

  void change(SwitchChange change) {
    set_closed(network_, change.element, change.is_closed);
    if (changes_.erase(change.element) == 0) changes_[change.element] = std::move(change);
  }

  bool supply_live_part() {
    const BusTree tree(network_);
    DisjointSets parts(network_.buses.size());
    for (const ElementIndex e : network_.elements.indices()) {
      const std::vector<BusIndex> buses = connected_buses(network_, e);
      for (const BusIndex bus : buses) parts.join(bus.value(), buses.front().value());
    }
    // A generator may carry a part by itself.
    std::map<int, int> live;
    for (const BusIndex bus : network_.buses.indices())
      live[parts.leader(bus.value())] += signs_[bus].live - signs_[bus].dead;
    for (const Device& device : network_.devices) {
      if (device.kind == DeviceKind::generator && device.in_service)
        live[parts.leader(device.bus.value())] = 0;
    }
    std::map<int, std::vector<ElementIndex>> ways_in;
    for (const ElementIndex e : open_lines()) {
      const auto [one, other] = ends_of(e);
      if (tree.is_supplied(one) == tree.is_supplied(other)) continue;
      const int part = parts.leader((tree.is_supplied(one) ? other : one).value());
      if (live[part] > 0) ways_in[part].push_back(e);
    }
    for (const auto& [part, lines] : ways_in)
      change({lines.front(), true, kInfinity, {lines.begin() + 1, lines.end()}});
    return !ways_in.empty();
  }

  /// One voltmeter that reads nothing is likelier to be broken.
  void cut_dead_parts() {
    const BusTree tree(network_);
    Table<BusIndex, Signs> beyond = signs_;
    Table<BusIndex, int> dead_buses(network_.buses.size());
    for (auto bus = tree.order().rbegin(); bus != tree.order().rend(); ++bus) {
      const BusIndex parent = tree.parent(*bus);
      dead_buses[*bus] += signs_[*bus].dead > 0 ? 1 : 0;
      if (!parent.valid()) continue;
      beyond[parent].live += beyond[*bus].live;
      dead_buses[parent] += dead_buses[*bus];
    }
    Table<BusIndex, ElementIndex> opened(network_.buses.size());
    for (const BusIndex bus : tree.order()) {
      if (tree.parent(bus).valid()) opened[bus] = opened[tree.parent(bus)];
      if (beyond[bus].live > 0 || dead_buses[bus] < 2 || !can_open(tree, bus)) continue;
      const ElementIndex link(tree.links(bus).front());
      if (!opened[bus].valid()) {
        change({opened[bus] = link, false, kInfinity});
      } else if (dead_buses[bus] == dead_buses[tree.far_bus(opened[bus])]) {
        changes_[opened[bus]].rivals.push_back(link);
      }
    }
  }

  /// What a meter reads beyond the devices behind it.
  struct Surplus {
    TimeSeries watts;
    TimeSeries flow;
    double sigma = 0;  ///< Of its mean: losses, theft, and the load model's error.

    // Twice the negative log likelihood, if `moved` times `sign` were behind the meter too. The losses follow
    // the flow, so only what does not is held against the swings.
    [[nodiscard]] double misfit(const TimeSeries& moved, double sign) const {
      TimeSeries left = watts, swing = flow;
      add_multiple(left, -sign, moved);
      const double mean = mean_of(left), usual = mean_of(flow), count = double(left.size());
      for (double& value : left) value -= mean;
      for (double& value : swing) value -= usual;
      const double slope = dot(left, swing) / (dot(swing, swing) + 1);
      add_multiple(left, -std::clamp(slope, -0.1, 0.2), swing);
      const double floor = 0.02 * sigma;
      return 5 * std::log1p(std::pow(mean / sigma, 2) / 4) +
             0.5 * (count - 1) * std::log(dot(left, left) / count + floor * floor);
    }
  };

  struct Sums {
    Table<BusIndex, TimeSeries> beyond;
    std::map<BusIndex, Surplus> surpluses;
  };

  [[nodiscard]] Sums add_up(const BusTree& tree) const {
    Sums sums{watts_};
    Table<BusIndex, double> modelled = modelled_;
    for (auto bus = tree.order().rbegin(); bus != tree.order().rend(); ++bus) {
      const BusIndex parent = tree.parent(*bus);
      sums.beyond[*bus].resize(snapshots_.size());
      if (!parent.valid()) continue;
      sums.beyond[parent].resize(snapshots_.size());
      add_multiple(sums.beyond[parent], 1, sums.beyond[*bus]);
      modelled[parent] += modelled[*bus];
    }
    for (const auto& [place, meter] : meters_) {
      const BusIndex far = tree.far_bus(meter.element);
      if (!far.valid() || !tree.is_radial(far) || tree.links(far).size() != 1 ||
          tree.links(far).front() != meter.element.value())
        continue;
      Surplus surplus{TimeSeries(snapshots_.size())};
      add_multiple(surplus.watts, meter.at == far ? -1 : 1, meter.watts);
      surplus.flow = surplus.watts;
      add_multiple(surplus.watts, -1, sums.beyond[far]);
      surplus.sigma = 0.05 * std::abs(mean_of(surplus.flow)) + 0.2 * modelled[far] + 100;
      sums.surpluses[far] = std::move(surplus);
    }
    return sums;
  }

  struct Move {
    ElementIndex tie;
    ElementIndex opened;
    double merit = 0;
  };

  // Closing a tie and opening a switch on its loop takes what lies beyond the switch from every meter on the
  // switch's side of the loop, and gives it to every meter on the other. Both sides must agree, or a theft on
  // one feeder would pass for a move.
  void add_moves(const BusTree& tree, const Sums& sums, ElementIndex tie, std::span<const BusIndex> losing,
                 std::span<const BusIndex> gaining, std::vector<Move>& moves) const {
    for (const BusIndex bus : losing) {
      if (!can_open(tree, bus)) continue;
      const auto merit_of = [&](std::span<const BusIndex> side, double sign) {
        double merit = 0;
        for (const BusIndex at : side) {
          if (const auto meter = sums.surpluses.find(at); meter != sums.surpluses.end())
            merit += meter->second.misfit(sums.beyond[bus], 0) - meter->second.misfit(sums.beyond[bus], sign);
        }
        return merit;
      };
      const double lost = merit_of(losing, -1), gained = merit_of(gaining, 1);
      if (lost >= 0 && gained >= 0)
        moves.push_back({tie, ElementIndex(tree.links(bus).front()), lost + gained});
    }
  }

  bool move_load() {
    const std::vector<ElementIndex> ties = open_lines();
    if (ties.empty()) return false;
    const BusTree tree(network_);
    const Sums sums = add_up(tree);
    std::vector<Move> moves;
    for (const ElementIndex tie : ties) {
      const auto [one, other] = ends_of(tie);
      if (!tree.is_supplied(one) || !tree.is_supplied(other)) continue;
      const auto [one_side, other_side] = tree.way(one, other);
      add_moves(tree, sums, tie, one_side, other_side, moves);
      add_moves(tree, sums, tie, other_side, one_side, moves);
    }
    std::ranges::stable_sort(moves, std::greater(), &Move::merit);
    if (moves.empty() || moves.front().merit < kRarity) return false;
    const Move& best = moves.front();
    SwitchChange closing{best.tie, true, std::sqrt(best.merit)}, opening{best.opened, false, closing.score};
    for (const Move& move : moves) {
      if (move.merit < best.merit - kRivalMargin) break;
      if (move.tie != best.tie && move.opened == best.opened) closing.rivals.push_back(move.tie);
      if (move.tie == best.tie && move.opened != best.opened) opening.rivals.push_back(move.opened);
    }
    change(std::move(closing));
    change(std::move(opening));
    return true;
  }

  Network& network_;
  std::vector<int> snapshots_;
  std::set<ElementIndex> read_;
  Table<BusIndex, Signs> signs_;
  Table<BusIndex, TimeSeries> watts_;  ///< Of each bus's devices.
  Table<BusIndex, double> modelled_;   ///< The mean of what the load model gives of that.
  std::map<std::pair<ElementIndex, BusIndex>, FlowMeter> meters_;
  std::map<ElementIndex, SwitchChange> changes_;
};

}  // namespace

std::vector<SwitchChange> mend_switches(Network& network, const Table<ChannelIndex, Channel>& channels,
                                        const SeriesStore& store, const TimeSeries& hours) {
  return SwitchSearch(network, channels, store, hours).run();
}

}  // namespace mase::inline causes
