#include "results/labels.hpp"

#include <array>

#include "measurement/functions.hpp"

namespace mase {
namespace {

template <class Enum, std::size_t N>
std::string_view word(const std::array<std::string_view, N>& words, Enum value) {
  return words[static_cast<std::size_t>(value)];
}

std::string pair_name(int from, int to) {
  constexpr std::string_view kLetters = "gabcn";
  if (from > 4 || to > 4) return std::to_string(from) + (to == 0 ? "" : "." + std::to_string(to));
  return to == 0 ? std::string(1, kLetters[from]) : std::string{kLetters[from], kLetters[to]};
}

}  // namespace

std::string_view quantity_name(Quantity quantity) {
  static constexpr std::array<std::string_view, 9> kWords{"v",       "i",           "p",   "q",     "v_angle",
                                                          "i_angle", "power_angle", "tap", "status"};
  return word(kWords, quantity);
}

std::string_view class_name(MeterClass meter_class) {
  static constexpr std::array<std::string_view, 4> kWords{"scada", "meter", "pmu", "pseudo"};
  return word(kWords, meter_class);
}

std::string_view kind_name(ElementKind kind) {
  static constexpr std::array<std::string_view, 7> kWords{"line",      "switch",  "transformer", "regulator",
                                                          "capacitor", "reactor", "source"};
  return word(kWords, kind);
}

std::string_view kind_name(DeviceKind kind) {
  static constexpr std::array<std::string_view, 4> kWords{"load", "generator", "solar", "storage"};
  return word(kWords, kind);
}

std::string phase_name(const Network& network, LegIndex leg, bool reversed) {
  if (network.balanced) return {};
  const auto number = [&](NodeIndex node) { return node.valid() ? network.nodes[node].number : 0; };
  int from = number(network.legs[leg].from);
  int to = number(network.legs[leg].to);
  if (reversed) std::swap(from, to);
  if (from == 0) std::swap(from, to);
  return pair_name(from, from <= 3 && to > 3 ? 0 : to);
}

std::string phase_name(const Network& network, const Channel& channel) {
  if (network.balanced) return {};
  if (channel.phase == Channel::kAll) return "total";
  if (channel.site != Site::device) return pair_name(channel.phase, channel.reference);
  return phase_name(network, network.devices[channel.device()].first_leg + channel.phase, channel.reversed);
}

double shown_scale(const Network& network, Quantity quantity) {
  if (is_angle(quantity)) return 1 / kRadiansPerDegree;
  if (is_power(quantity)) return network.balanced ? 3e-3 : 1e-3;
  return network.balanced && quantity == Quantity::voltage ? std::numbers::sqrt3 : 1;
}

}  // namespace mase
