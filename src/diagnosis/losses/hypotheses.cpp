#include "diagnosis/losses/hypotheses.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "measurement/sites.hpp"

namespace mase::inline losses {
namespace {

using Cause = Hypothesis::Cause;

// Twice the logarithm of the prior odds. They decide between explanations that fit alike: where one faulty
// meter explains as much as a theft, nobody is accused.
constexpr double kOneVoltageMeter = 0;
constexpr double kOutlet = -2;
constexpr double kConsumer = -kMeterLead;
constexpr double kOneLeg = kConsumer - 2;
constexpr double kHook = kConsumer - 8;
constexpr double kSeveralVoltageMeters = kConsumer - 10;
constexpr double kTap = kConsumer - 10;
constexpr double kFlowMeter = kConsumer - 12;

double preference_of(const Wiring& wiring) {
  if (wiring.kind == Wiring::Kind::hook) return kHook;
  if (wiring.kind == Wiring::Kind::outlet) return kOutlet;
  const double crowd = std::log(static_cast<double>(wiring.consumers.size()));
  return std::min(crowd, 4.0) + (wiring.kind == Wiring::Kind::one_leg ? kOneLeg : kConsumer);
}

Pattern even_pattern(const Wiring& wiring, int part) {
  Pattern pattern;
  for (const int port : wiring.ports)
    pattern.push_back({2 * port + part, 1 / static_cast<double>(wiring.ports.size())});
  return pattern;
}

void add_thefts(const Wiring& wiring, int index, std::vector<Hypothesis>& hypotheses) {
  constexpr double kVarsPerWatt = 1.5;
  Hypothesis theft{
      .wiring = index, .preference = preference_of(wiring), .patterns = {even_pattern(wiring, 0)}};
  hypotheses.push_back(theft);

  Hypothesis& inductive = hypotheses.emplace_back(theft);
  inductive.form = Hypothesis::Form::inductive;
  for (const PatternTerm term : even_pattern(wiring, 1))
    inductive.patterns[0].push_back({term.place, kVarsPerWatt * term.share});

  theft.form = Hypothesis::Form::even;
  theft.patterns.push_back(even_pattern(wiring, 1));
  hypotheses.push_back(theft);
  if (wiring.ports.size() == 1) return;
  theft.form = Hypothesis::Form::free;
  for (std::size_t k = 1; k < wiring.ports.size(); ++k) {
    for (int part = 0; part < 2; ++part)
      theft.patterns.push_back({{2 * wiring.ports[k] + part, 1}, {2 * wiring.ports[0] + part, -1}});
  }
  hypotheses.push_back(theft);
}

/// One meter may give several readings: a voltage for each leg of its device, or each phase of its bus.
void add_meters(const Case& given, std::vector<Hypothesis>& hypotheses) {
  std::map<std::pair<Site, int>, Pattern> meters;
  std::map<BusIndex, Pattern> buses;
  for (int r = 0; r < given.mismatch.size(); ++r) {
    const Mismatch::Row& row = given.mismatch.rows[r];
    const bool alone = row.channels.size() == 1;
    const double preference = row.measurement.is_flow ? kFlowMeter
                              : alone                 ? kOneVoltageMeter
                                                      : kSeveralVoltageMeters;
    hypotheses.push_back({.cause = Cause::meter, .preference = preference, .patterns = {Pattern{{r, 1}}}});
    if (row.measurement.is_flow || !row.measurement.across.from.valid()) continue;
    const Channel& channel = given.area.channels[row.measurement.channel];
    if (alone) meters[{channel.site, channel.target}].push_back({r, row.volts});
    buses[given.area.network.nodes[row.measurement.across.from].bus].push_back({r, row.volts});
  }
  const auto add = [&](const Pattern& pattern, double preference) {
    if (pattern.size() > 1)
      hypotheses.push_back({.cause = Cause::meter, .preference = preference, .patterns = {pattern}});
  };
  for (const auto& [meter, pattern] : meters) add(pattern, kOneVoltageMeter);
  for (const auto& [bus, pattern] : buses) add(pattern, kSeveralVoltageMeters);
}

}  // namespace

std::vector<Hypothesis> list_hypotheses(const Case& given) {
  std::vector<Hypothesis> hypotheses;
  for (int w = 0; w < std::ssize(given.inventory.wirings); ++w) {
    const Wiring& wiring = given.inventory.wirings[w];
    if (wiring.kind != Wiring::Kind::outlet || given.mismatch.feeds_primary[w])
      add_thefts(wiring, w, hypotheses);
  }
  add_meters(given, hypotheses);
  Pattern level;
  for (int r = 0; r < given.mismatch.size(); ++r) level.push_back({r, given.mismatch.by_level[r]});
  hypotheses.push_back({.cause = Cause::tap, .preference = kTap, .patterns = {level}});
  return hypotheses;
}

Dense signatures_of(const std::vector<Hypothesis>& hypotheses, const Mismatch& mismatch,
                    const Dense& whitening) {
  const Dense by_port = product(whitening, mismatch.by_port);
  int unknowns = 0;
  for (const Hypothesis& hypothesis : hypotheses) unknowns += static_cast<int>(hypothesis.patterns.size());
  Dense signatures(mismatch.size(), unknowns);
  int column = 0;
  for (const Hypothesis& hypothesis : hypotheses) {
    const Dense& basis = hypothesis.cause == Cause::theft ? by_port : whitening;
    for (const Pattern& pattern : hypothesis.patterns) {
      for (const PatternTerm term : pattern)
        add_multiple(signatures.column(column), term.share, basis.column(term.place));
      ++column;
    }
  }
  return signatures;
}

std::vector<ChannelIndex> channels_of(const Hypothesis& hypothesis, const Mismatch& mismatch) {
  std::vector<ChannelIndex> channels;
  if (hypothesis.cause != Cause::meter) return channels;
  for (const PatternTerm term : hypothesis.patterns.front()) {
    const std::vector<ChannelIndex>& more = mismatch.rows[term.place].channels;
    channels.insert(channels.end(), more.begin(), more.end());
  }
  return channels;
}

std::string describe_fault(const Hypothesis& hypothesis, const Case& given) {
  if (hypothesis.cause == Cause::tap) return "a wrong tap or supply voltage";
  const Network& network = given.area.network;
  const std::vector<ChannelIndex> channels = channels_of(hypothesis, given.mismatch);
  const Channel& first = given.area.channels[channels.front()];
  if (first.site == Site::element)
    return fmt::format("the power meter of {}", network.element_names[first.element()]);
  const auto is_same_device = [&](ChannelIndex c) {
    return given.area.channels[c].site == Site::device && given.area.channels[c].target == first.target;
  };
  if (std::ranges::all_of(channels, is_same_device))
    return fmt::format("the voltage meter of {}", network.device_names[first.device()]);

  return fmt::format("the voltage readings at bus {}", network.bus_names[bus_of(network, first)]);
}

}  // namespace mase::inline losses
