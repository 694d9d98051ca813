#include "diagnosis/parameters/corrected_inputs.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "diagnosis/parameters/parameter_search.hpp"
#include "network/record_edit.hpp"

namespace mase::inline parameters {
namespace {

std::string element_of(const AreaModel& model, const PossibleCause& cause) {
  const Network& network = model.network;
  if (cause.kind == CauseKind::phase) return std::string(network.device_names[DeviceIndex(cause.target)]);
  if (is_in_network(cause.kind)) return std::string(network.element_names[ElementIndex(cause.target)]);
  const Channel& channel = model.channels[ChannelIndex(cause.target)];
  if (channel.site == Site::bus) return fmt::format("bus.{}", network.bus_names[channel.bus()]);
  return std::string(channel.site == Site::element ? network.element_names[channel.element()]
                                                   : network.device_names[channel.device()]);
}

int phase_number(const Network& network, const PossibleCause& cause, int steps) {
  const Leg leg =
      turned_leg(network, network.legs[network.devices[DeviceIndex(cause.target)].first_leg], steps);
  return network.nodes[leg.from].number;
}

std::string describe(const AreaModel& model, const PossibleCause& cause) {
  const std::string element = element_of(model, cause);
  if (cause.kind == CauseKind::phase)
    return fmt::format("{} on node {}", element, phase_number(model.network, cause, cause.choice));
  if (is_in_network(cause.kind)) return fmt::format("{} {}", element, cause_name(cause.kind));
  const std::string text = fmt::format("{} of reading {} on {}", cause_name(cause.kind),
                                       model.ids[ChannelIndex(cause.target)], element);
  return cause.kind == CauseKind::gross_error ? fmt::format("{} in snapshot {}", text, cause.choice) : text;
}

bool has_status_channel(const AreaModel& model, ElementIndex element) {
  return std::ranges::any_of(model.channels, [&](const Channel& channel) {
    return channel.quantity == Quantity::status && channel.site == Site::element &&
           channel.element() == element;
  });
}

/// x, r and b, as the amounts are ordered.
Amounts impedance_of(const Network& network, ElementIndex element) {
  const PrimitiveModel& primitive = network.primitive_of(element);
  const Complex ohms = mean_self_ohms(primitive);
  double siemens = 0;
  for (const auto* entries : {&primitive.shunt, &primitive.core}) {
    for (const MatrixEntry& entry : *entries) siemens += entry.value.imag();
  }
  return {ohms.imag(), ohms.real(), siemens};
}

/// The model must be as recorded.
void add_parameters(const AreaModel& model, const Chosen& chosen, CorrectedParameter row,
                    std::vector<CorrectedParameter>& rows) {
  const Network& network = model.network;
  const PossibleCause& cause = chosen.cause;
  const ElementIndex element(cause.target);
  const auto add = [&](const char* name, const char* units, double original, double estimate, double sigma) {
    row.name = name;
    row.units = units;
    row.original = original;
    row.estimate = estimate;
    row.sigma = sigma;
    if (estimate != original) rows.push_back(row);
  };
  const auto add_share = [&](const char* name, const char* units, double original, int k) {
    add(name, units, original, original * (1 + chosen.amounts[k]), std::abs(original) * chosen.sigmas[k]);
  };
  if (cause.kind == CauseKind::impedance) {
    const Amounts original = impedance_of(network, element);
    const char* ohms = network.balanced ? "ohm" : "ohm per unit of length";
    add_share("r", ohms, original[1], 1);
    add_share("x", ohms, original[0], 0);
    add_share("b", "S", original[2], 2);
  } else if (cause.kind == CauseKind::length) {
    add_share("length", "the line's", network.elements[element].length, 0);
  } else if (cause.kind == CauseKind::tap) {
    row.terminal = cause.choice;
    row.is_setting = tap_channel(model, element, cause.choice).valid();
    const double tap = network.terminals_of(element)[cause.choice].tap;
    add("tap", "pu", tap, tap + chosen.amounts[0], chosen.sigmas[0]);
  } else if (cause.kind == CauseKind::state) {
    row.is_setting = has_status_channel(model, element);
    add("status", "", 1 - cause.choice, cause.choice, kNaN);
  } else {
    add("phase", "node", phase_number(network, cause, 0), phase_number(network, cause, cause.choice), kNaN);
  }
}

}  // namespace

std::string_view cause_name(CauseKind kind) {
  constexpr std::array<std::string_view, kCauseKinds> kNames{"impedance", "length", "tap",    "status",
                                                             "phase",     "gain",   "offset", "gross error"};
  return kNames[static_cast<int>(kind)];
}

CorrectedInputs name_corrections(CorrectedModel& model, const Diagnosis& diagnosis) {
  model.load(0, {});
  Estimator& estimator = model.estimator();
  const auto own_model = [&](const PossibleCause& cause) {
    const int place = model.place_of(cause);
    return place >= 0 ? &estimator.areas()[place].model() : nullptr;
  };

  // Ranks own consecutive areas, so the descriptions come back in the causes' order.
  std::set<PossibleCause> rivals;
  for (const Chosen& chosen : diagnosis.causes) rivals.insert(chosen.rivals.begin(), chosen.rivals.end());
  std::vector<std::string> texts;
  for (const PossibleCause& rival : rivals) {
    if (const AreaModel* area = own_model(rival)) texts.push_back(describe(*area, rival));
  }
  texts = estimator.communicator().gather(texts);

  std::vector<Chosen> by_area = diagnosis.causes;
  std::ranges::sort(by_area, {}, &Chosen::cause);
  CorrectedInputs named;
  for (const Chosen& chosen : by_area) {
    const PossibleCause& cause = chosen.cause;
    const AreaModel* area = own_model(cause);
    if (area == nullptr) continue;
    std::string others;
    for (const PossibleCause& rival : chosen.rivals)
      others += (others.empty() ? "" : "; ") + texts[std::distance(rivals.begin(), rivals.find(rival))];
    const double score = std::sqrt(chosen.delta_chi2);
    if (is_in_network(cause.kind)) {
      add_parameters(*area, chosen, {.element = element_of(*area, cause), .score = score, .rivals = others},
                     named.parameters);
      continue;
    }
    const ChannelIndex channel(cause.target);
    named.meters.push_back({std::string(area->ids[channel]), element_of(*area, cause),
                            area->channels[channel].quantity, cause.kind,
                            cause.kind == CauseKind::gross_error ? cause.choice : -1, chosen.amounts[0],
                            chosen.sigmas[0], score, others});
  }
  named = {estimator.communicator().gather(named.parameters), estimator.communicator().gather(named.meters)};
  std::ranges::stable_sort(named.parameters, std::greater(), &CorrectedParameter::score);
  std::ranges::stable_sort(named.meters, std::greater(), &MeterError::score);
  return named;
}

}  // namespace mase::inline parameters
