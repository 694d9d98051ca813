#include "diagnosis/causes/strays.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>

#include "measurement/sites.hpp"

namespace mase::inline causes {
namespace {

using Numbers = std::pair<int, int>;

Numbers numbers_of(const Network& network, LegIndex leg) {
  const auto number = [&](NodeIndex node) {
    return network.is_phase_node(node) ? network.nodes[node].number : 0;
  };
  const int from = number(network.legs[leg].from), to = number(network.legs[leg].to);
  return {std::min(from, to), std::max(from, to)};
}

/// A place whose voltage has been estimated.
struct Reference {
  BusIndex bus;
  Numbers numbers;
  std::span<const float> volts;
};

// Twice the log likelihood ratio of the voltmeter being at the reference, and not where it was fitted. Its
// mean is left to its gain. The misses of one hour are much like those of the last, so half of them count.
double merit_at(const VoltageTrace& trace, std::span<const float> volts) {
  double count = 0, sum = 0, squares = 0;
  for (std::size_t t = 0; t < volts.size(); ++t) {
    const double miss = trace.read[t] - volts[t];
    if (std::isnan(miss)) continue;
    count += 1;
    sum += miss;
    squares += miss * miss;
  }
  if (count < 3) return 0;
  return 0.5 * count * std::log(trace.misfit / std::max((squares - sum * sum / count) / (count - 1), 1e-12));
}

struct StraySearch {
  const Network& network;
  const Network& mended;
  const Network& recorded;
  const BusTree& tree;
  const Table<ChannelIndex, Channel>& channels;
  std::map<BusIndex, std::vector<Reference>> parts{};

  struct Fit {
    BusIndex bus;
    double merit = -kInfinity;
  };

  void add_reference(const VoltageTrace& trace) {
    const Channel& channel = channels[trace.channel];
    const Reference reference{bus_of(network, channel), numbers_of(mended, leg_of(network, channel)),
                              trace.fitted};
    std::vector<Reference>& part = parts[tree.part(reference.bus)];
    const auto is_same = [&](const Reference& other) {
      return other.bus == reference.bus && other.numbers == reference.numbers;
    };
    if (network.buses[reference.bus].base_volts <= kMostLowVolts && std::ranges::none_of(part, is_same))
      part.push_back(reference);
  }

  /// Each voltmeter takes its best of the first `most` references. The best of those gives the bus.
  [[nodiscard]] Fit fit_in(std::span<const Reference> part, std::span<const VoltageTrace* const> own,
                           std::size_t most) const {
    constexpr double kOtherPhase = 10;
    Fit sum{.merit = 0};
    std::map<BusIndex, double> votes;
    for (const VoltageTrace* trace : own) {
      const Numbers numbers = numbers_of(network, leg_of(network, channels[trace->channel]));
      std::vector<Fit> fits;
      for (const Reference& reference : part) {
        if (fits.size() == most || (reference.numbers.first == 0) != (numbers.first == 0)) continue;
        if (reference.numbers != numbers && own.size() > 1) continue;
        fits.push_back({reference.bus, merit_at(*trace, reference.volts) -
                                           (reference.numbers == numbers ? 0 : kOtherPhase)});
      }
      if (fits.empty()) return {};
      const double best = std::ranges::max(fits, {}, &Fit::merit).merit;
      sum.merit += best;
      for (const Fit& fit : fits) votes[fit.bus] += std::exp(0.5 * (fit.merit - best));
    }
    sum.bus = std::ranges::max_element(votes, {}, [](const auto& vote) { return vote.second; })->first;
    return sum;
  }

  /// The nearest bus from this one upwards that has the device's nodes, before and after any change of phase.
  [[nodiscard]] BusIndex with_nodes(DeviceIndex device, BusIndex bus) const {
    const auto has = [&](BusIndex at, NodeIndex node) {
      return !node.valid() || (network.find_node(at, network.nodes[node].number).valid() &&
                               network.find_node(at, network.nodes[node].number) ==
                                   mended.find_node(at, network.nodes[node].number));
    };
    for (BusIndex at = bus; tree.part(at) == tree.part(bus); at = tree.parent(at)) {
      bool has_all = true;
      for (const LegIndex leg : network.devices[device].legs())
        has_all = has_all && has(at, network.legs[leg].from) && has(at, network.legs[leg].to);
      if (has_all) return at;
    }
    return {};
  }

  /// Where the zone's model fits poorly, any steady voltage does better than it. So a move must also beat the
  /// other buses of the consumer's present secondary.
  [[nodiscard]] double merit_of_staying(BusIndex here, std::span<const VoltageTrace* const> own) const {
    const auto part = parts.find(tree.part(here));
    if (part == parts.end()) return 0;
    std::vector<Reference> others = part->second;
    std::erase_if(others, [&](const Reference& reference) { return reference.bus == here; });
    return std::max(fit_in(others, own, others.size()).merit, 0.0);
  }

  [[nodiscard]] std::optional<Stray> search(DeviceIndex device,
                                            std::span<const VoltageTrace* const> own) const {
    constexpr double kProbability = 1e-3;
    constexpr std::size_t kSampled = 6, kClosest = 8;
    const BusIndex here = network.devices[device].bus, home = recorded.devices[device].bus;
    const auto rarity = [&](BusIndex head) {
      return head == tree.part(home) ? 0 : 2 * std::log(double(parts.size()) / kProbability);
    };
    std::vector<Fit> heads;
    for (const auto& [head, part] : parts) {
      const bool is_alike =
          std::abs(network.buses[head].base_volts / network.buses[here].base_volts - 1) < 0.05;
      if (is_alike && head != tree.part(here)) heads.push_back({head, fit_in(part, own, kSampled).merit});
    }
    std::ranges::stable_sort(heads, std::greater(), &Fit::merit);
    heads.resize(std::min(heads.size(), kClosest));
    const double staying = merit_of_staying(here, own);
    for (Fit& fit : heads) {
      const BusIndex head = fit.bus;
      fit = fit_in(parts.at(head), own, parts.at(head).size());
      fit.merit += rarity(tree.part(here)) - rarity(head) - staying;
      if (fit.bus.valid()) fit.bus = head == tree.part(home) ? home : with_nodes(device, fit.bus);
    }
    std::erase_if(heads, [](const Fit& fit) { return !fit.bus.valid(); });
    std::ranges::stable_sort(heads, std::greater(), &Fit::merit);
    if (heads.empty() || !(heads.front().merit > 0)) return {};
    Stray stray{device, heads.front().bus,
                std::sqrt(heads.front().merit + rarity(tree.part(heads.front().bus)))};
    for (const Fit& fit : std::span(heads).subspan(1)) {
      if (fit.merit > heads.front().merit - kRivalMargin) stray.rivals.push_back(tree.part(fit.bus));
    }
    return stray;
  }
};

}  // namespace

std::vector<Stray> find_strays(const Network& network, const Network& mended, const Network& recorded,
                               const BusTree& tree, const Table<ChannelIndex, Channel>& channels,
                               std::span<const VoltageTrace* const> traces) {
  StraySearch search{network, mended, recorded, tree, channels};
  std::map<DeviceIndex, std::vector<const VoltageTrace*>> doubted;
  for (const VoltageTrace* trace : traces) {
    // A voltmeter that is in doubt vouches for no place.
    if (trace->excess < 2 * kStrayExcess) search.add_reference(*trace);
    if (!trace->read.empty()) doubted[channels[trace->channel].device()].push_back(trace);
  }
  std::vector<Stray> strays;
  for (const auto& [device, own] : doubted) {
    if (network.buses[network.devices[device].bus].base_volts > kMostLowVolts) continue;
    if (std::optional<Stray> stray = search.search(device, own)) strays.push_back(std::move(*stray));
  }
  return strays;
}

}  // namespace mase::inline causes
