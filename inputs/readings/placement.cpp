#include "readings/placement.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "measurement/functions.hpp"
#include "measurement/sites.hpp"
#include "measurement/words.hpp"
#include "readings/addresses.hpp"
#include "text/strings.hpp"

namespace mase::inline readings {
namespace {

/// The names of a load's legs, or of the phases at a bus or a terminal.
std::vector<std::string> phases_at(const Network& network, Target target, std::string_view terminal) {
  std::vector<std::string> names;
  if (target.site == Site::device) {
    for (const LegIndex leg : network.devices[DeviceIndex(target.index)].legs())
      names.push_back(phase_name(network, leg));
    return names;
  }
  const Channel whole = address(network, Quantity::active_power, target, terminal, "total");
  for (const NodeIndex node : network.phase_nodes(bus_of(network, whole))) {
    if (target.site == Site::bus || std::ranges::count(network.conductors_of(whole.element(), whole.terminal),
                                                       node, &Conductor::node) > 0)
      names.push_back(network.balanced ? "" : node_pair_name(network.nodes[node].number, 0));
  }
  return names;
}

}  // namespace

Placement::Placement(const Network& network, const ReadingsOptions& options, Notes& notes)
    : network_(network), targets_(network), table_(options, targets_, notes) {}

std::optional<MeterSite> Placement::find(std::string_view name, bool in_own_table) {
  std::optional<Target> target = in_own_table ? targets_.find(name) : std::nullopt;
  if (target) return MeterSite{*target};
  if (const MeterEntry* entry = table_.find(name))
    return entry->unknown.empty() && !entry->targets.empty()
               ? std::optional(MeterSite{entry->targets.front(), entry})
               : std::nullopt;
  if (in_own_table || name.empty()) return std::nullopt;
  target = targets_.find(name);
  // Beside a table of meters, a bare number is a meter's and not a load's.
  if (!target && table_.empty()) target = targets_.find(text_.assign("load.").append(name));
  return target ? std::optional(MeterSite{*target}) : std::nullopt;
}

std::string Placement::complaint(std::string_view name, bool in_own_table) {
  constexpr std::string_view kSkip = "or pass over such rows with --skip-unknown";
  const MeterEntry* entry = table_.find(name);
  const std::string near = targets_.suggest(entry != nullptr ? entry->unknown : name);
  const std::string advice = near.empty() ? "name it as bus.NAME, line.NAME, load.NAME and so on"
                                          : fmt::format("write '{}' if you meant that", near);
  if (entry != nullptr) {
    return fmt::format("the meter {} reads {} by {}:{}, and the network has no such element; {}, {}",
                       quote(name), quote(entry->unknown), entry->file, entry->line, advice, kSkip);
  }
  if (const std::string_view listed = table_.same_but_for_zeros(name); !listed.empty()) {
    return fmt::format(
        "--meters lists no meter {}, but {}; a meter's number is text, so restore the zeros that a "
        "spreadsheet dropped",
        quote(name), quote(listed));
  }
  const bool is_element = name.find('.') != std::string_view::npos || !near.empty();
  if (in_own_table && (is_element || table_.empty())) {
    return fmt::format("the network has no element {}; {}, {}{}", quote(name), advice,
                       is_element ? "" : "list meters with --meters, ", kSkip);
  }
  if (table_.empty())
    return fmt::format("the network has no element {}; say what each meter reads with --meters, {}",
                       quote(name), kSkip);
  return fmt::format("--meters lists no meter {}, and the network has no such element; add it, {}",
                     quote(name), kSkip);
}

std::optional<std::string_view> Placement::phase_of(const MeterSite& site, const Measurand& measurand) {
  if (!measurand.phase.empty()) return measurand.phase;
  const MeterEntry* entry = site.entry;
  const bool has_slots = entry != nullptr && std::ranges::count(entry->slots, "") < 3;
  const bool is_total = entry == nullptr || entry->phase.empty() || same_word(entry->phase, "total");
  if (measurand.slot == 0) {
    if (entry == nullptr) return "";
    const Quantity quantity = quantity_of(measurand.measure);
    if (adds_up(quantity) || is_setting(quantity)) return entry->phase;
    // A lone voltage of a meter with several is ambiguous, and is refused for want of a phase.
    const bool has_one = has_slots && entry->slots[1].empty() && entry->slots[2].empty();
    return has_one && (is_voltage(quantity) || is_total) ? entry->slots[0] : (is_total ? "" : entry->phase);
  }
  const std::size_t slot = measurand.slot - 1;
  if (has_slots) return entry->slots[slot].empty() ? std::nullopt : std::optional(entry->slots[slot]);
  if (!is_total) return slot == 0 ? std::optional(entry->phase) : std::nullopt;
  std::vector<std::string> names;
  for (const Target target : entry != nullptr ? std::span(entry->targets) : std::span(&site.target, 1)) {
    for (std::string& name : phases_at(network_, target, entry != nullptr ? entry->terminal : "")) {
      if (std::ranges::count(names, name) == 0) names.push_back(std::move(name));
    }
  }
  if (slot >= names.size()) return std::nullopt;
  return text_ = names[slot];
}

Channel Placement::address_one(Target target, Measure measure, std::string_view terminal,
                               std::string_view phase, bool may_total) const {
  const Quantity quantity = quantity_of(measure);
  // A meter's power that names no phase is that of all its phases.
  const bool has_one_leg =
      target.site == Site::device && network_.devices[DeviceIndex(target.index)].leg_count == 1;
  if (may_total && phase.empty() && adds_up(quantity) && !has_one_leg && !network_.balanced) phase = "total";
  Channel channel = address(network_, quantity, target, terminal, phase);
  if (measure == Measure::tap_position && terminal.empty())
    channel.terminal = tap_terminal(network_, channel.element());
  return channel;
}

std::vector<PlacedChannel> Placement::share_out(const MeterEntry& entry, Measure measure,
                                                std::string_view phase) const {
  std::vector<PlacedChannel> placed;
  std::vector<double> sizes;
  std::set<std::set<std::pair<NodeIndex, NodeIndex>>> connections;
  std::string refusal;
  for (const Target target : entry.targets) {
    try {
      placed.push_back({address_one(target, measure, "", phase, true)});
    } catch (const RowError& error) {
      refusal = error.what();  // This load is on another of the meter's phases.
      continue;
    }
    const LegIndex only = leg_of(network_, placed.back().channel);
    std::set<std::pair<NodeIndex, NodeIndex>> legs;
    double& size = sizes.emplace_back();
    for (const LegIndex leg : network_.devices[DeviceIndex(target.index)].legs()) {
      if (only.valid() && leg != only) continue;
      legs.insert(std::minmax(network_.legs[leg].from, network_.legs[leg].to));
      size += magnitude(network_.legs[leg].nominal_power);
    }
    connections.insert(legs);
  }
  const Quantity quantity = quantity_of(measure);
  if (placed.empty()) throw RowError(refusal);
  if (!adds_up(quantity) && !is_setting(quantity) && connections.size() > 1)
    throw RowError(fmt::format("the meter's loads are on several phases; say which one its {} reads",
                               quantity_name(quantity)));
  if (is_voltage(quantity)) placed.resize(1);
  if (placed.size() == 1 || is_setting(quantity)) return placed;

  // A load of no size still needs a share, or its variance would be zero.
  const double least = std::max(0.01 * std::ranges::max(sizes), 1e-6);
  const auto is_load = [&](std::size_t k) {
    return network_.devices[placed[k].channel.device()].kind == DeviceKind::load;
  };
  double of_loads = 0;
  double of_generators = 0;
  for (std::size_t k = 0; k < sizes.size(); ++k)
    (is_load(k) ? of_loads : of_generators) += sizes[k] = std::max(sizes[k], least);
  for (std::size_t k = 0; k < sizes.size(); ++k) {
    // A net import goes to the loads and a net export to the generators, where there are both.
    const double share = sizes[k] / (of_loads + of_generators);
    const double among_its_kind = sizes[k] / (is_load(k) ? of_loads : of_generators);
    const bool has_both = of_loads > 0 && of_generators > 0;
    // The standard deviation of a share if the whole goes to one load at a time, by the odds of their sizes.
    const double split_sigma = connections.size() > 1 ? std::sqrt(share * (1 - share)) : 0;
    placed[k].share = {has_both && !is_load(k) ? 0 : among_its_kind,
                       has_both && is_load(k) ? 0 : among_its_kind, share, split_sigma};
  }
  return placed;
}

std::span<const PlacedChannel> Placement::channels(const MeterSite& site, const Measurand& measurand,
                                                   std::string_view terminal, std::string_view phase,
                                                   bool in_own_table) {
  const MeterEntry* entry = site.entry;
  if (phase.empty()) {
    const std::optional<std::string_view> found = phase_of(site, measurand);
    if (!found) return {};
    phase = *found;
  }
  if (entry == nullptr)
    return {&(single_ = {address_one(site.target, measurand.measure, terminal, phase, !in_own_table)}), 1};
  try {
    if (entry->targets.size() == 1)
      return {&(single_ = {address_one(site.target, measurand.measure,
                                       terminal.empty() ? entry->terminal : terminal, phase, true)}),
              1};
    std::string key(reinterpret_cast<const char*>(&site.entry), sizeof(void*));
    key.append(1, static_cast<char>(measurand.measure)).append(phase);
    std::vector<PlacedChannel>& placed = shared_[key];
    if (placed.empty()) placed = share_out(*entry, measurand.measure, phase);
    return placed;
  } catch (const RowError& error) {
    throw RowError(fmt::format("{} (the meter is at {}:{})", error.what(), entry->file, entry->line));
  }
}

}  // namespace mase::inline readings
