#include <algorithm>
#include <cmath>

#include "diagnosis/causes/candidates.hpp"
#include "diagnosis/causes/mending.hpp"
#include "measurement/sites.hpp"
#include "network/element_equations.hpp"

namespace mase::inline causes {
namespace {

using Push = ZoneFlow::Push;

/// Whether each path of `next` carries on that of `line`.
bool continues(const Network& network, ElementIndex line, ElementIndex next) {
  const auto same = [&](int end) {
    return std::ranges::equal(network.conductors_of(line, end), network.conductors_of(next, 1 - end), {},
                              &Conductor::node, &Conductor::node);
  };
  return network.elements[next].kind == ElementKind::line && (same(0) || same(1));
}

double ohms_of(const Network& network, ElementIndex element) {
  return magnitude(series_ohms(network, element, 0, 0));
}

// A share e more of impedance is the EMF -e Z i in the paths. Each path's current is taken along its
// principal axis in the complex plane and across it, and what carries little of the whole is left out.
// `parts` has a 1 for the resistance if that grows, and one for the reactance.
std::vector<Term> impedance_terms(const ZonePass& pass, ZoneFlow& flow, std::span<const ElementIndex> series,
                                  Complex parts = {1, 1}) {
  constexpr double kLeastShare = 0.03;
  const Network& network = pass.network();
  const int paths = network.primitive_of(series.front()).paths;
  std::vector<std::pair<Complex, TimeSeries>> currents;
  std::vector<double> sizes;
  for (int p = 0; p < paths; ++p) {
    const int place = flow.mean().place(series.front(), p);
    Complex squares;
    for (int t = 0; t < pass.snapshots(); ++t) squares += times(flow.phasor(place, t), flow.phasor(place, t));
    for (const double turn : {0.0, std::numbers::pi / 2}) {
      const Complex axis = std::polar(1.0, std::arg(squares) / 2 + turn);
      TimeSeries amps(pass.snapshots());
      for (int t = 0; t < pass.snapshots(); ++t)
        amps[t] = times(flow.phasor(place, t), std::conj(axis)).real();
      sizes.push_back(dot(amps, amps));
      currents.emplace_back(axis, std::move(amps));
    }
  }
  std::vector<Term> terms;
  for (int k = 0; k < 2 * paths; ++k) {
    if (sizes[k] <= kLeastShare * std::ranges::max(sizes)) continue;
    std::vector<Push> pushes;
    for (const ElementIndex e : series) {
      for (int q = 0; q < paths; ++q) {
        const Complex ohms = series_ohms(network, e, q, k / 2);
        const Complex grown(ohms.real() * parts.real(), ohms.imag() * parts.imag());
        pushes.push_back({flow.mean().place(e, q), -grown * currents[k].first});
      }
    }
    terms.push_back({flow.direction_of(pushes), std::move(currents[k].second)});
  }
  return terms;
}

void add_section(const ZonePass& pass, ZoneFlow& flow, std::span<const ElementIndex> section,
                 std::size_t section_count, std::vector<Unknown>& unknowns) {
  constexpr std::size_t kFewSections = 12;
  double sum = 0, squares = 0;
  for (const ElementIndex e : section) {
    sum += ohms_of(pass.network(), e);
    squares += std::pow(ohms_of(pass.network(), e), 2);
  }
  const int first = section.front().value();
  const std::vector<Term> terms = impedance_terms(pass, flow, section);
  unknowns.push_back({.cause = {Fault::length, first},
                      .terms = terms,
                      .unit = std::sqrt(squares) / sum,
                      .least = -0.6,
                      .most = 0.6});
  unknowns.push_back(
      {.cause = {Fault::conductor, first},
       .form = Unknown::Form::sparse,
       .terms = terms,
       .least = -1 - pass.amounts[{Fault::length, first}],  // Beyond a factor of e it is another fault.
       .most = 1 - pass.amounts[{Fault::length, first}]});
  // A wrong wire shows in the whole impedance first, so where lines are many, the others get no signatures
  // for it.
  const auto amount = [&](Fault fault, int choice = 0) { return pass.amounts[{fault, first, choice}]; };
  if (std::abs(amount(Fault::length)) < 2 * prior_of(Fault::length).sigma && amount(Fault::conductor) == 0 &&
      amount(Fault::line_constant) == 0 && amount(Fault::line_constant, 1) == 0 &&
      section_count > kFewSections)
    return;
  for (const int part : {0, 1}) {
    unknowns.push_back({.cause = {Fault::line_constant, first, part},
                        .form = Unknown::Form::sparse,
                        .terms = impedance_terms(pass, flow, section, part == 0 ? 1 : Complex(0, 1)),
                        .least = -1,
                        .most = 1});
  }
}

/// The pushes' direction, and what a meter on the element itself sees of the edit before the state moves.
Direction direction_of_edit(const ZonePass& pass, ZoneFlow& flow, const Explanation::Entry& edit,
                            Direction direction) {
  std::optional<AreaRows> before, after;
  for (int row = 0; row < std::ssize(pass.rows); ++row) {
    const Channel& channel = pass.channel_of(row);
    if (channel.site != Site::element || channel.target != edit.cause.target) continue;
    if (!after) {
      AreaModel edited = pass.model;
      mend(edited.network, pass.tree, {edit});
      before.emplace(pass.model, flow.mean());
      after.emplace(edited, flow.mean());
    }
    const auto value = [&](const AreaRows& rows) {
      return rows.value(pass.rows[row].value(), channel.quantity, flow.mean());
    };
    direction.push_back({row, (value(*after) - value(*before)) / edit.amount});
  }
  return direction;
}

void add_transformer(const ZonePass& pass, ZoneFlow& flow, ElementIndex transformer,
                     std::vector<Unknown>& unknowns) {
  constexpr double kVarsPerWatt = 8;  // The magnetising current is several times that of the losses.
  const Network& network = pass.network();
  unknowns.push_back({.cause = {Fault::leakage, transformer.value()},
                      .terms = impedance_terms(pass, flow, std::array{transformer}),
                      .least = -0.3,
                      .most = 0.3});
  const double rating = rated_power(network, transformer);
  const BusIndex bus = network.terminals_of(transformer).front().bus;
  const std::vector<NodeIndex> nodes = touched_nodes(network, std::array{transformer.value()}, bus);
  if (!(rating > 0) || nodes.empty()) return;
  const std::vector<Leg> legs = legs_between(network, nodes);
  for (const int part : {0, 1}) {
    Pattern pattern;
    for (const Leg& leg : legs)
      pattern.push_back({{leg.from, leg.to}, (part == 0 ? 1 : Complex(0, 1)) / double(legs.size())});
    const Cause cause{Fault::core_loss, transformer.value(), part};
    unknowns.push_back({.cause = cause,
                        .terms = {{direction_of_edit(pass, flow, {cause, 1}, flow.direction_of(pattern)),
                                   TimeSeries(pass.snapshots(), 1)}},
                        .unit = part == 0 ? rating : kVarsPerWatt * rating,
                        .pool = part});
  }
}

void add_tap(const ZonePass& pass, ZoneFlow& flow, ElementIndex element, std::vector<Unknown>& unknowns) {
  const Network& network = pass.network();
  const bool is_read = std::ranges::any_of(pass.model.channels, [&](const Channel& channel) {
    return channel.quantity == Quantity::tap && channel.element() == element;
  });
  if (is_read) return;
  const bool regulates = network.elements[element].kind == ElementKind::regulator;
  const int terminal = regulates ? 1 : 0;
  const double tap = network.terminals_of(element)[terminal].tap;
  const Solution& mean = flow.mean();
  std::vector<Push> pushes;
  for_each_incidence(network, element, [&](int c, int path, Complex ratio) {
    const int place = mean.place_of_conductor(network, element, c);
    if (c / network.primitive_of(element).conductors != terminal || place < 0) return;
    pushes.push_back({mean.place(element, path), -std::conj(ratio) / tap * mean.phasors()[place]});
    pushes.push_back({place, ratio / tap * mean.phasors()[mean.place(element, path)]});
  });
  constexpr double kNudge = 1e-5;
  Direction direction = direction_of_edit(pass, flow, {{Fault::tap, element.value(), terminal}, kNudge},
                                          flow.direction_of(pushes));
  if (pass.tree.is_radial(pass.tree.far_bus(element))) direction = flow.without_powers(direction);
  const std::vector<Term> terms{{std::move(direction), TimeSeries(pass.snapshots(), 1)}};
  const double step = regulates ? pass.zone.regulator_step : off_load_step(network, element);
  if (step > 0)
    unknowns.push_back({.cause = {Fault::tap, element.value(), terminal},
                        .form = Unknown::Form::stepped,
                        .terms = terms,
                        .step = step});
  unknowns.push_back({.cause = {Fault::odd_tap, element.value(), terminal},
                      .form = Unknown::Form::sparse,
                      .terms = terms,
                      .least = -0.2,
                      .most = 0.2});
}

void add_capacitor(const ZonePass& pass, ZoneFlow& flow, ElementIndex element,
                   std::vector<Unknown>& unknowns) {
  const Network& network = pass.network();
  const bool is_read = std::ranges::any_of(pass.model.channels, [&](const Channel& channel) {
    return channel.site == Site::element && channel.element() == element;
  });
  if (is_read || network.primitive_of(element).paths > 0) return;
  const auto conductors = network.conductors_of(element);
  const double sign = is_connected(network, element, 0) ? 1 : -1;
  std::vector<Push> pushes;
  for_each_shunt(network, element, [&](int c, int other, Complex y) {
    pushes.push_back(
        {Solution::place(conductors[c].node), sign * y * flow.mean().voltage(conductors[other].node)});
  });
  const Cause cause{Fault::status, element.value()};
  unknowns.push_back({.cause = cause,
                      .form = Unknown::Form::choice,
                      .terms = {{flow.direction_of(pushes), TimeSeries(pass.snapshots(), 1)}},
                      .value = 1 - pass.amounts[cause]});
}

}  // namespace

std::vector<std::vector<ElementIndex>> find_sections(const ZonePass& pass) {
  const Network& network = pass.network();
  const BusTree& tree = pass.tree;
  // A section ends where current leaves it or a meter stands.
  Table<BusIndex, int> ways(network.buses.size());
  Table<BusIndex, char> ends(network.buses.size());
  for (const Demand& demand : pass.demands) ends[network.devices[demand.device].bus] = 1;
  for (const ChannelIndex c : pass.rows) ends[bus_of(network, pass.model.channels[c])] = 1;
  for (const ElementIndex e : network.elements.indices()) {
    const BusIndex far = tree.far_bus(e);
    if (!far.valid() || (std::ranges::count(tree.links(far), e.value()) > 0 && tree.links(far).size() == 1))
      continue;
    for (const BusIndex bus : connected_buses(network, e)) ends[bus] = 1;
  }
  for (auto bus = tree.order().rbegin(); bus != tree.order().rend(); ++bus) {
    if ((ends[*bus] != 0 || ways[*bus] > 0) && tree.parent(*bus).valid()) ++ways[tree.parent(*bus)];
  }
  std::vector<std::vector<ElementIndex>> sections;
  Table<BusIndex, int> section_at(network.buses.size(), -1);
  std::vector<ElementIndex> lines;
  for (const ElementIndex e : network.elements.indices()) {
    const BusIndex far = tree.far_bus(e);
    if (network.elements[e].kind == ElementKind::line && connected_buses(network, e).size() == 2 &&
        far.valid() && (ends[far] != 0 || ways[far] > 0))
      lines.push_back(e);
  }
  std::ranges::stable_sort(lines, {}, [&](ElementIndex e) { return tree.depth(tree.far_bus(e)); });
  for (const ElementIndex line : lines) {
    const BusIndex far = tree.far_bus(line), near = tree.parent(far);
    int section = near.valid() && ends[near] == 0 && ways[near] == 1 ? section_at[near] : -1;
    if (section < 0 || !continues(network, sections[section].back(), line)) {
      section = static_cast<int>(sections.size());
      sections.emplace_back();
    }
    sections[section].push_back(line);
    section_at[far] = section;
  }
  return sections;
}

void add_record_causes(const ZonePass& pass, ZoneFlow& flow, std::vector<Unknown>& unknowns) {
  const Network& network = pass.network();
  const std::vector<std::vector<ElementIndex>> sections = find_sections(pass);
  for (const std::vector<ElementIndex>& section : sections)
    add_section(pass, flow, section, sections.size(), unknowns);
  for (const ElementIndex e : network.elements.indices()) {
    const ElementKind kind = network.elements[e].kind;
    if (kind == ElementKind::capacitor) add_capacitor(pass, flow, e, unknowns);
    if (connected_buses(network, e).size() < 2 || !pass.tree.far_bus(e).valid()) continue;
    if (kind == ElementKind::transformer) add_transformer(pass, flow, e, unknowns);
    if (kind == ElementKind::transformer || kind == ElementKind::regulator) add_tap(pass, flow, e, unknowns);
  }
}

}  // namespace mase::inline causes
