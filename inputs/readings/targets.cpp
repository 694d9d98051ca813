#include "readings/targets.hpp"

#include <algorithm>
#include <array>
#include <numeric>
#include <utility>
#include <vector>

#include "text/strings.hpp"

namespace mase::inline readings {
namespace {

constexpr std::string_view kBusPrefix = "bus.";

/// Levenshtein's distance, or `limit` if it is at least that.
std::size_t edit_distance(std::string_view a, std::string_view b, std::size_t limit,
                          std::vector<std::size_t>& row) {
  if (std::max(a.size(), b.size()) - std::min(a.size(), b.size()) >= limit) return limit;
  row.resize(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t k = 1; k < row.size(); ++k) {
      const std::size_t replaced = diagonal + (letter == b[k - 1] ? 0 : 1);
      diagonal = row[k];
      row[k] = std::min({replaced, row[k] + 1, row[k - 1] + 1});
    }
    if (*std::min_element(row.begin(), row.end()) >= limit) return limit;
  }
  return std::min(row.back(), limit);
}

/// macOS may save an accented letter as the letter and then the accent. This joins those of Latin-1.
std::string compose_accents(std::string name) {
  struct Accent {
    std::string_view mark;
    std::string_view letters;
    std::string_view joined;  ///< Two bytes for each letter.
  };
  constexpr std::array<Accent, 7> kAccents{{{"\u0300", "aeiou", "àèìòù"},
                                            {"\u0301", "aeiouy", "áéíóúý"},
                                            {"\u0302", "aeiou", "âêîôû"},
                                            {"\u0303", "ano", "ãñõ"},
                                            {"\u0308", "aeiouy", "äëïöüÿ"},
                                            {"\u030A", "a", "å"},
                                            {"\u0327", "c", "ç"}}};
  for (const Accent& accent : kAccents) {
    for (auto at = name.find(accent.mark, 1); at != std::string::npos; at = name.find(accent.mark, at + 1)) {
      const std::size_t letter = accent.letters.find(name[at - 1]);
      if (letter != std::string_view::npos) name.replace(at - 1, 3, accent.joined.substr(2 * letter, 2));
    }
  }
  return name;
}

std::string_view without_class(std::string_view name) {
  return name.substr(name.find('.') + 1);
}

}  // namespace

void append_target_name(std::string& text, const Network& network, Target target) {
  switch (target.site) {
    case Site::bus:
      text.append(kBusPrefix).append(network.bus_names[BusIndex(target.index)]);
      break;
    case Site::element:
      text += target.source_unit > 0 ? std::string_view(network.source_units[target.source_unit - 1].name)
                                     : network.element_names[ElementIndex(target.index)];
      break;
    case Site::device:
      text += network.device_names[DeviceIndex(target.index)];
      break;
  }
}

std::string target_name(const Network& network, Target target) {
  std::string name;
  append_target_name(name, network, target);
  return name;
}

TargetFinder::TargetFinder(const Network& network)
    : network_(&network),
      buses_(network.bus_names),
      elements_(network.element_names),
      devices_(network.device_names) {}

std::optional<Target> TargetFinder::find(std::string_view name) {
  // A meter's rows mostly stand together.
  if (name == last_name_) return last_;
  last_name_ = name;
  // And meters mostly come in the network's order.
  if (last_ && last_->site == Site::device) {
    const DeviceIndex next(++last_->index);
    if (next.value() < network_->devices.count() && same_word(network_->device_names[next], name))
      return last_;
  }
  last_ = find_lower_case(name);
  if (!last_) last_ = find_lower_case(lower_case(name));
  if (!last_) last_ = find_lower_case(compose_accents(lower_case(name)));
  return last_;
}

std::optional<Target> TargetFinder::find_lower_case(std::string_view name) {
  if (name.starts_with(kBusPrefix)) {
    const BusIndex bus = buses_.find(name.substr(kBusPrefix.size()));
    if (!bus.valid() || network_->holds_emf(bus)) return std::nullopt;
    return Target{Site::bus, bus.value()};
  }
  if (const DeviceIndex device = devices_.find(name); device.valid())
    return Target{Site::device, device.value()};
  if (const ElementIndex element = elements_.find(name); element.valid())
    return Target{Site::element, element.value()};
  const std::vector<SourceUnit>& units = network_->source_units;
  const auto unit = std::ranges::find(units, name, &SourceUnit::name);
  const auto number = unit - units.begin() + 1;
  if (unit == units.end() || !std::in_range<std::int16_t>(number)) return std::nullopt;
  return Target{Site::element, unit->source.value(), static_cast<std::int16_t>(number)};
}

std::string TargetFinder::suggest(std::string_view name) const {
  const std::string wanted = lower_case(name);
  std::string best;
  std::string candidate;
  std::vector<std::size_t> row;
  std::size_t least = std::min<std::size_t>(4, 2 + without_class(wanted).size() / 4);
  const auto scan = [&](Site site, int count) {
    for (int index = 0; index < count; ++index) {
      if (site == Site::bus && network_->holds_emf(BusIndex(index))) continue;
      candidate.clear();
      append_target_name(candidate, *network_, {site, index});
      // The right name under a wrong or missing class is the likeliest slip.
      const bool same_name = without_class(candidate) == without_class(wanted);
      const std::size_t distance = same_name ? 0 : edit_distance(wanted, candidate, least, row);
      if (distance < least) {
        least = distance;
        best = candidate;
      }
    }
  };
  scan(Site::device, network_->device_names.count());
  scan(Site::element, network_->element_names.count());
  scan(Site::bus, network_->bus_names.count());
  return best;
}

}  // namespace mase::inline readings
