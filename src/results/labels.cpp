#include "results/labels.hpp"

#include <array>

#include "measurement/functions.hpp"

namespace mase::inline results {
std::string_view kind_name(ElementKind kind) {
  static constexpr std::array<std::string_view, 7> kWords{"line",      "switch",  "transformer", "regulator",
                                                          "capacitor", "reactor", "source"};
  return kWords[static_cast<std::size_t>(kind)];
}

std::string_view kind_name(DeviceKind kind) {
  static constexpr std::array<std::string_view, 4> kWords{"load", "generator", "solar", "storage"};
  return kWords[static_cast<std::size_t>(kind)];
}

double shown_scale(const Network& network, Quantity quantity) {
  if (is_angle(quantity)) return 1 / kRadiansPerDegree;
  if (adds_up(quantity)) return network.balanced ? 3e-3 : 1e-3;
  return network.balanced && quantity == Quantity::voltage ? std::numbers::sqrt3 : 1;
}

std::string_view shown_unit(Quantity quantity) {
  static constexpr std::array<std::string_view, 10> kWords{"V",       "A",       "kW",  "kvar", "degrees",
                                                           "degrees", "degrees", "kVA", "pu",   ""};
  return kWords[static_cast<std::size_t>(quantity)];
}

}  // namespace mase::inline results
