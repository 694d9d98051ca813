#include "readings/source_units.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "measurement/functions.hpp"
#include "measurement/words.hpp"

namespace mase::inline readings {
namespace {

/// The channels that read one quantity of one generator, and those of its status.
struct UnitChannels {
  std::string_view name;  ///< Only while the sums are planned.
  std::vector<int> readings;
  std::vector<int> statuses;
};

struct UnitSum {
  bool is_status = false;
  std::vector<UnitChannels> units;
};

bool is_switched_off(const UnitChannels& unit, std::span<const Sample> samples) {
  return std::ranges::any_of(unit.statuses, [&](int c) { return samples[c].value == 0; });
}

/// Several instruments on one generator give their weighted mean.
Sample sum_of_units(const UnitSum& sum, std::span<const Sample> samples) {
  const auto is_off = [&](const UnitChannels& unit) { return is_switched_off(unit, samples); };
  const bool all_off = std::ranges::all_of(sum.units, is_off);
  if (sum.is_status) return {all_off ? 0 : kNaN};
  if (all_off) return {};
  double value = 0;
  double variance = 0;
  for (const UnitChannels& unit : sum.units) {
    if (is_off(unit)) continue;
    double weight = 0;
    double weighted = 0;
    for (const int c : unit.readings) {
      if (std::isnan(samples[c].value)) continue;
      weight += 1 / squared(samples[c].sigma);
      weighted += samples[c].value / squared(samples[c].sigma);
    }
    if (weight == 0) return {};
    value += weighted / weight;
    variance += 1 / weight;
  }
  return {value, std::sqrt(variance)};
}

/// The channels that are kept as they are, and then the sums.
class SummedSnapshots final : public SnapshotStream {
 public:
  SummedSnapshots(std::unique_ptr<SnapshotStream> given, std::size_t channels, std::vector<int> kept,
                  std::vector<UnitSum> sums)
      : given_(std::move(given)), samples_(channels), kept_(std::move(kept)), sums_(std::move(sums)) {}

  void read(int snapshot, std::span<Sample> samples) override {
    given_->read(snapshot, samples_);
    auto next = samples.begin();
    for (const int c : kept_) *next++ = samples_[c];
    for (const UnitSum& sum : sums_) *next++ = sum_of_units(sum, samples_);
  }

 private:
  std::unique_ptr<SnapshotStream> given_;
  std::vector<Sample> samples_;
  std::vector<int> kept_;
  std::vector<UnitSum> sums_;
};

using UnitGroups = std::map<std::pair<ElementIndex, Quantity>, std::vector<int>>;

UnitSum plan_sum(const Network& network, const Readings& readings, const UnitGroups& groups,
                 ElementIndex source, Quantity quantity) {
  const auto channels_of = [&](Quantity of, int unit) {
    const auto group = groups.find({source, of});
    std::vector<int> channels = group == groups.end() ? std::vector<int>() : group->second;
    std::erase_if(channels,
                  [&](int c) { return readings.channels[ChannelIndex(c)].source_unit != unit + 1; });
    return channels;
  };
  UnitSum sum{.is_status = quantity == Quantity::status};
  for (int u = 0; u < std::ssize(network.source_units); ++u) {
    if (network.source_units[u].source == source)
      sum.units.push_back(
          {network.source_units[u].name, channels_of(quantity, u), channels_of(Quantity::status, u)});
  }
  return sum;
}

/// Empty if the sum can be formed.
std::string obstacle_to(const UnitSum& sum, Quantity quantity) {
  if (sum.is_status) return {};
  if (!is_power(quantity)) return fmt::format("{} does not add up", quantity_name(quantity));
  for (const UnitChannels& unit : sum.units) {
    if (unit.readings.empty() && unit.statuses.empty())
      return fmt::format("{} has no reading of {}", unit.name, quantity_name(quantity));
  }
  return {};
}

}  // namespace

void add_up_source_units(const Network& network, Readings& readings, Notes& notes) {
  if (network.source_units.empty()) return;
  UnitGroups groups;
  std::vector<int> kept;
  for (const ChannelIndex c : readings.channels.indices()) {
    Channel& channel = readings.channels[c];
    if (channel.source_unit != 0 && !is_voltage(channel.quantity) &&
        std::ranges::count(network.source_units, channel.element(), &SourceUnit::source) > 1) {
      groups[{channel.element(), channel.quantity}].push_back(c.value());
    } else {
      channel.source_unit = 0;
      kept.push_back(c.value());
    }
  }
  if (groups.empty()) return;

  Table<ChannelIndex, Channel> channels;
  Names<ChannelIndex> ids;
  for (const int c : kept) {
    channels.add(readings.channels[ChannelIndex(c)]);
    ids.add(readings.ids[ChannelIndex(c)]);
  }
  std::vector<UnitSum> sums;
  for (const auto& [key, parts] : groups) {
    const auto [source, quantity] = key;
    std::string id;
    for (const int c : parts) id.append(id.empty() ? "" : "+").append(readings.ids[ChannelIndex(c)]);
    UnitSum sum = plan_sum(network, readings, groups, source, quantity);
    if (const std::string obstacle = obstacle_to(sum, quantity); !obstacle.empty()) {
      notes.push_back(
          fmt::format("'{}' is left out: the network feels only the sum of the generators of {}, and {}", id,
                      network.element_names[source], obstacle));
      continue;
    }
    channels.emplace_back(readings.channels[ChannelIndex(parts.front())]).source_unit = 0;
    ids.add(id);
    sums.push_back(std::move(sum));
  }
  readings.stream = std::make_unique<SummedSnapshots>(std::move(readings.stream), readings.channels.size(),
                                                      std::move(kept), std::move(sums));
  readings.channels = std::move(channels);
  readings.ids = std::move(ids);
}

}  // namespace mase::inline readings
