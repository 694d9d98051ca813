#include "readings/addresses.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <utility>
#include <vector>

#include "measurement/floors.hpp"
#include "measurement/functions.hpp"
#include "measurement/sites.hpp"
#include "measurement/words.hpp"
#include "readings/words.hpp"

namespace mase::inline readings {
namespace {

/// Node numbers; 0 is the earth.
struct NodePair {
  int from = 0;
  int to = 0;

  bool operator==(const NodePair&) const = default;
};

bool is_total(std::string_view phase) {
  return same_word(phase, "total") || same_word(phase, "abc");
}

/// "1", "1.2", and "1,2" as a spreadsheet with decimal commas saves that.
std::optional<NodePair> parse_numbers(std::string_view text) {
  const char* const end = text.data() + text.size();
  std::int16_t from = 0;
  std::int16_t to = 0;
  auto result = std::from_chars(text.data(), end, from);
  if (result.ec == std::errc() && result.ptr != end && (*result.ptr == '.' || *result.ptr == ',')) {
    result = std::from_chars(result.ptr + 1, end, to);
  }
  if (result.ec != std::errc() || result.ptr != end || from < 0 || to < 0) return std::nullopt;
  return NodePair{from, to};
}

NodePair parse_phase(std::string_view text) {
  std::optional<NodePair> pair;
  if (is_digit(text[0])) {
    pair = parse_numbers(text);
  } else if (text.size() <= 2 || (text.size() == 3 && text[1] == '-')) {
    const auto number = [](char letter) {
      return static_cast<int>(std::find(kNodeLetters.begin(), kNodeLetters.end(), lower_letter(letter)) -
                              kNodeLetters.begin());
    };
    pair = NodePair{number(text[0]), text.size() == 1 ? 0 : number(text.back())};
    if (pair->from > kNeutral || pair->to > kNeutral) pair.reset();
  }
  if (pair && pair->from > 0 && pair->from != pair->to) return *pair;
  throw RowError(fmt::format(
      "unknown phase {}; use a, b, c, n, a pair such as ab or an, node numbers such as 1.2, or total",
      quote(text)));
}

int number_of(const Network& network, NodeIndex node) {
  return node.valid() ? network.nodes[node].number : 0;
}

NodePair leg_nodes(const Network& network, DeviceIndex device, int leg) {
  const Leg& ends = network.legs[network.devices[device].first_leg + leg];
  return {number_of(network, ends.from), number_of(network, ends.to)};
}

/// Completes one channel from its terminal and phase cells.
class Resolver {
 public:
  Resolver(const Network& network, Channel& channel) : network_(network), channel_(channel) {}

  void resolve(std::string_view terminal, std::string_view phase) {
    if (network_.balanced && !phase.empty() && !is_total(phase)) {
      refuse("is in a balanced network, which has no phases; leave the phase blank");
    }
    set_terminal(terminal);
    const bool whole = phase.empty() || is_total(phase);
    if (channel_.quantity == Quantity::tap) {
      set_tap(whole ? "" : phase);
    } else if (channel_.quantity == Quantity::status && channel_.site == Site::bus) {
      refuse("is a bus, which has no status; name a line, a switch or another element");
    } else if (channel_.quantity == Quantity::status && whole) {
      channel_.phase = Channel::kAll;
      if (terminal.empty() && channel_.site == Site::element) channel_.terminal = Channel::kAll;
    } else if (whole && !phase.empty()) {
      if (!adds_up(channel_.quantity))
        refuse(fmt::format("has no total {}: only p, q and s add up; name a phase",
                           quantity_name(channel_.quantity)));
      channel_.phase = Channel::kAll;
    } else if (channel_.site == Site::device) {
      set_leg(phase);
    } else {
      set_nodes(phase);
    }
  }

 private:
  [[noreturn]] void refuse(std::string_view cause) const {
    throw RowError(fmt::format(
        "{} {}", target_name(network_, {channel_.site, channel_.target, channel_.source_unit}), cause));
  }

  [[noreturn]] void refuse_phase(std::string_view phase) const {
    std::string choices;
    const auto offer = [&](const std::string& choice) {
      choices.append(choices.empty() ? "" : ", ").append(choice);
    };
    if (channel_.site == Site::device) {
      for (const LegIndex leg : network_.devices[channel_.device()].legs()) offer(phase_name(network_, leg));
    } else {
      for (const int number : node_numbers()) offer(node_pair_name(number, 0));
    }
    const std::string place =
        channel_.site == Site::element ? fmt::format(" at terminal {}", channel_.terminal + 1) : "";
    if (choices.empty()) refuse(fmt::format("has only earthed conductors{}; name another terminal", place));
    if (adds_up(channel_.quantity)) offer("total");
    if (phase.empty()) refuse(fmt::format("needs a phase{}; use one of {}", place, choices));
    refuse(fmt::format("has no {} {}{}; use one of {}", channel_.site == Site::device ? "leg" : "phase",
                       quote(phase), place, choices));
  }

  void set_terminal(std::string_view text) {
    if (text.empty()) return;
    const int count = channel_.site == Site::element && channel_.source_unit == 0
                          ? network_.primitive_of(channel_.element()).terminals
                          : 1;
    const auto number = parse_numbers(text);
    if (!number || number->to != 0 || number->from < 1 || number->from > count) {
      refuse(fmt::format("has no terminal {}; {}", quote(text),
                         count == 1 ? "leave it blank" : fmt::format("use 1 to {}", count)));
    }
    channel_.terminal = static_cast<std::int16_t>(number->from - 1);
  }

  void set_tap(std::string_view phase) {
    const auto kind = channel_.site == Site::element
                          ? std::optional(network_.elements[channel_.element()].kind)
                          : std::nullopt;
    if (kind != ElementKind::transformer && kind != ElementKind::regulator)
      refuse("has no tap; name a transformer or a regulator");
    if (!phase.empty()) {
      if (network_.primitive_of(channel_.element()).conductors > 2)
        refuse("has one tap for all its phases; leave the phase blank");
      if (!has_node(parse_phase(phase).from)) refuse_phase(phase);
    }
    channel_.phase = Channel::kAll;
  }

  [[nodiscard]] bool has_node(int number) const {
    if (channel_.site == Site::bus) return network_.find_node(channel_.bus(), number).valid();
    const auto conductors = network_.conductors_of(channel_.element(), channel_.terminal);
    return std::ranges::any_of(conductors,
                               [&](Conductor c) { return number_of(network_, c.node) == number; });
  }

  [[nodiscard]] std::vector<int> node_numbers() const {
    std::vector<int> numbers;
    for (const NodeIndex node : network_.buses[bus_of(network_, channel_)].nodes()) {
      if (has_node(number_of(network_, node))) numbers.push_back(number_of(network_, node));
    }
    return numbers;
  }

  void set_nodes(std::string_view phase) {
    if (phase.empty()) {
      const std::vector<int> numbers = node_numbers();
      if (numbers.size() != 1) refuse_phase(phase);
      if (!std::in_range<std::int16_t>(numbers[0]))
        refuse("has a node number above 32767, which no reading can name; give it a lower one");
      channel_.phase = static_cast<std::int16_t>(numbers[0]);
      return;
    }
    NodePair pair = parse_phase(phase);
    const BusIndex bus = bus_of(network_, channel_);
    const auto highest = [&] {
      return number_of(network_, network_.buses[bus].first_node + (network_.buses[bus].node_count - 1));
    };
    if (!has_node(pair.from)) refuse_phase(phase);
    // A model without a neutral node has its neutral at earth.
    if (pair.to == kNeutral && highest() < kNeutral) pair.to = 0;
    if (pair.to != 0 && !network_.find_node(bus, pair.to).valid()) refuse_phase(phase);

    const Quantity quantity = channel_.quantity;
    if (quantity == Quantity::current || quantity == Quantity::current_angle ||
        quantity == Quantity::status) {
      const bool one_loop = quantity != Quantity::status && channel_.site == Site::element &&
                            has_node(pair.to) && node_numbers().size() == 2;
      if (is_phase(pair.to) && !one_loop) {
        refuse(fmt::format("has no {} between two phases; name one conductor, such as {}",
                           quantity_name(quantity), node_pair_name(pair.from, 0)));
      }
      pair.to = 0;
    }
    channel_.phase = static_cast<std::int16_t>(pair.from);
    channel_.reference = static_cast<std::int16_t>(pair.to);
  }

  void set_leg(std::string_view phase) {
    const int count = network_.devices[channel_.device()].leg_count;
    if (phase.empty()) {
      if (count != 1) refuse_phase(phase);
      channel_.phase = 0;
      return;
    }
    const NodePair wanted = parse_phase(phase);
    const bool to_neutral = is_phase(wanted.from) && (wanted.to == 0 || wanted.to == kNeutral);
    const auto fits = [&](int from, int to) {
      return from == wanted.from && (to == wanted.to || (to_neutral && !is_phase(to)));
    };
    int matches = 0;
    bool reversed = false;
    // The order as written goes first, so that two legs on one pair of nodes each have a name.
    for (const bool backward : {false, true}) {
      for (int leg = 0; leg < count; ++leg) {
        const NodePair ends = leg_nodes(network_, channel_.device(), leg);
        if (!(backward ? fits(ends.to, ends.from) : fits(ends.from, ends.to))) continue;
        ++matches;
        channel_.phase = static_cast<std::int16_t>(leg);
        reversed = backward;
      }
      if (matches > 0) break;
    }
    if (matches == 0) refuse_phase(phase);
    if (matches > 1) refuse(fmt::format("has several legs on {}; read its total, or its bus", quote(phase)));
    channel_.reversed = reversed && is_absolute_angle(channel_.quantity);
  }

  const Network& network_;
  Channel& channel_;
};

}  // namespace

Channel address(const Network& network, Quantity quantity, Target target, std::string_view terminal,
                std::string_view phase) {
  Channel channel{
      .target = target.index, .quantity = quantity, .site = target.site, .source_unit = target.source_unit};
  channel.meter_class = default_class(channel);
  Resolver(network, channel).resolve(terminal, phase);
  return channel;
}

std::span<const TapRange> tap_ranges(const Network& network, ElementIndex transformer) {
  return {std::ranges::lower_bound(network.tap_changers, transformer, {}, &TapRange::transformer),
          std::ranges::upper_bound(network.tap_changers, transformer, {}, &TapRange::transformer)};
}

std::int16_t tap_terminal(const Network& network, ElementIndex transformer) {
  for (const RegulatorControl& control : network.controls.regulators) {
    if (control.transformer == transformer) return static_cast<std::int16_t>(control.tap_terminal);
  }
  const auto changers = tap_ranges(network, transformer);
  return static_cast<std::int16_t>(changers.size() == 1 ? changers.front().terminal : 0);
}

std::string terminal_text(const Channel& channel) {
  return channel.site == Site::element && channel.terminal != Channel::kAll && channel.source_unit == 0
             ? std::to_string(channel.terminal + 1)
             : "";
}

std::string phase_text(const Network& network, const Channel& channel) {
  if (channel.phase == Channel::kAll) return adds_up(channel.quantity) ? "total" : "";
  return channel.quantity == Quantity::tap ? "" : phase_name(network, channel);
}

std::string default_id(const Network& network, const Channel& channel) {
  std::string id(quantity_name(channel.quantity));
  id += ':';
  append_target_name(id, network, {channel.site, channel.target, channel.source_unit});
  const auto add = [&](std::string_view part) {
    if (!part.empty()) id.append(1, ':').append(part);
  };
  add(terminal_text(channel));
  add(phase_text(network, channel));
  if (channel.meter_class != default_class(channel)) add(class_name(channel.meter_class));
  return id;
}

bool between_phases(const Network& network, const Channel& channel) {
  if (channel.phase == Channel::kAll) return false;
  const NodePair pair = channel.site == Site::device ? leg_nodes(network, channel.device(), channel.phase)
                                                     : NodePair{channel.phase, channel.reference};
  return is_phase(pair.from) && is_phase(pair.to);
}

}  // namespace mase::inline readings
