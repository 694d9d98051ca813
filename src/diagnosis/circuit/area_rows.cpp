#include "diagnosis/circuit/area_rows.hpp"

#include <algorithm>
#include <array>

#include "measurement/sites.hpp"
#include "network/element_equations.hpp"

namespace mase::inline circuit {
namespace {

Complex across(const AreaRows::Part& part, std::span<const Complex> x) {
  return (part.from.valid() ? x[Solution::place(part.from)] : 0) -
         (part.to.valid() ? x[Solution::place(part.to)] : 0);
}

}  // namespace

AreaRows::AreaRows(const AreaModel& model, const Solution& solution) {
  const Network& network = model.network;
  Groups bus_devices;
  bus_devices.assign(network.buses.count(), network.devices.count(),
                     [&](int d) { return network.devices[DeviceIndex(d)].bus.value(); });
  for (int row = 0; row < model.readings; ++row) {
    const Channel& channel = model.channels[ChannelIndex(row)];
    if (channel.site != Site::device) {
      add_flow(model, solution, row, bus_devices);
      continue;
    }
    const Device& device = network.devices[channel.device()];
    for (int k = 0; k < device.leg_count; ++k) {
      if (channel.phase == Channel::kAll || channel.phase == k)
        add_leg(network, solution, row, device.first_leg + k);
    }
  }
  for (const LegIndex leg : network.legs.indices()) {
    for (const int half : {0, 1}) add_leg(network, solution, Observations::leg_row(model, leg) + half, leg);
  }
  const int count = static_cast<int>(parts_.size());
  by_element_.assign(network.elements.count(), count, [&](int p) { return parts_[p].element.value(); });
  by_leg_.assign(network.legs.count(), count, [&](int p) { return parts_[p].leg.value(); });
}

/// The part takes the shares since the last one.
void AreaRows::add(Part part) {
  part.first_share = parts_.empty() ? 0 : parts_.back().share_end;
  part.share_end = static_cast<int>(shares_.size());
  parts_.push_back(part);
}

void AreaRows::add_leg(const Network& network, const Solution& solution, int row, LegIndex leg) {
  const Leg& ends = network.legs[leg];
  shares_.push_back({solution.place(leg), 1});
  add({.row = row, .from = ends.from, .to = ends.to, .leg = leg});
}

void AreaRows::share_terminal(const Network& network, const Solution& solution, ElementIndex element,
                              int terminal, NodeIndex node) {
  const auto conductors = network.conductors_of(element);
  const auto is_read = [&](int c) {
    return c / network.primitive_of(element).conductors == terminal && conductors[c].node == node &&
           !conductors[c].open && network.elements[element].in_service;
  };
  for_each_incidence(network, element, [&](int c, int path, Complex ratio) {
    if (is_read(c)) shares_.push_back({solution.place(element, path), ratio});
  });
  for_each_shunt(network, element, [&](int c, int other, Complex y) {
    const int place = solution.place_of_conductor(network, element, other);
    if (is_read(c) && place >= 0) shares_.push_back({place, y});
  });
}

void AreaRows::share_legs(const Network& network, const Solution& solution, const Device& device,
                          NodeIndex node) {
  for (const LegIndex leg : device.legs()) {
    const Leg& ends = network.legs[leg];
    if (ends.from == node) shares_.push_back({solution.place(leg), 1});
    if (ends.to == node) shares_.push_back({solution.place(leg), -1});
  }
}

void AreaRows::add_flow(const AreaModel& model, const Solution& solution, int row,
                        const Groups& bus_devices) {
  const Network& network = model.network;
  const Channel& channel = model.channels[ChannelIndex(row)];
  const ElementIndex element = channel.site == Site::element ? channel.element() : ElementIndex();
  const BusIndex bus = bus_of(network, channel);
  for (const NodeIndex node : network.buses[bus].nodes()) {
    if (channel.phase != Channel::kAll && channel.phase != network.nodes[node].number) continue;
    if (element.valid()) {
      share_terminal(network, solution, element, channel.terminal, node);
    } else if (!is_voltage(channel.quantity)) {
      for (const int d : bus_devices[bus.value()])
        share_legs(network, solution, network.devices[DeviceIndex(d)], node);
      for (const Source& source : network.sources) share_terminal(network, solution, source.element, 0, node);
    }
    add({.row = row,
         .from = node,
         .to = network.find_node(bus, channel.reference),
         .element = element,
         .terminal = channel.terminal});
  }
}

Complex AreaRows::current(const Part& part, std::span<const Complex> x) const {
  Complex sum;
  for (int s = part.first_share; s < part.share_end; ++s)
    sum += times(shares_[s].factor, x[shares_[s].place]);
  return sum;
}

Linearized AreaRows::evaluate(const AreaState& area, const Part& part, Complex v, Complex i) {
  if (area.observations().rows()[part.row].weight == 0) return {};
  const std::array state{v, i};
  return area.observations().linearize(area.model(), area.tree(), state.data(),
                                       {.voltage = 0, .current = 1, .reading = part.row});
}

void AreaRows::linearize(const AreaState& area) {
  const std::span<const Complex> x = area.estimate().solution.phasors();
  for (Part& part : parts_) part.slope = evaluate(area, part, across(part, x), current(part, x));
}

void AreaRows::apply(std::span<const Complex> x, std::span<double> rows) const {
  for (const Part& part : parts_) {
    rows[part.row] += times(std::conj(part.slope.by_voltage), across(part, x)).real() +
                      times(std::conj(part.slope.by_current), current(part, x)).real();
  }
}

void AreaRows::add_transposed(const Part& part, Linearized slope, double factor, std::span<Complex> x) const {
  if (part.from.valid()) x[Solution::place(part.from)] += factor * slope.by_voltage;
  if (part.to.valid()) x[Solution::place(part.to)] -= factor * slope.by_voltage;
  for (int s = part.first_share; s < part.share_end; ++s)
    x[shares_[s].place] += times(std::conj(shares_[s].factor), factor * slope.by_current);
}

void AreaRows::apply_transpose(std::span<const double> rows, std::span<Complex> x) const {
  for (const Part& part : parts_) {
    if (rows[part.row] != 0) add_transposed(part, part.slope, rows[part.row], x);
  }
}

double AreaRows::value(int row, Quantity quantity, const Solution& state) const {
  double sum = 0;
  for (auto part = std::ranges::lower_bound(parts_, row, {}, &Part::row);
       part != parts_.end() && part->row == row; ++part)
    sum += mase::linearize(quantity, across(*part, state.phasors()), current(*part, state.phasors())).value;
  return sum;
}

void AreaRows::add_gradient(int row, Quantity quantity, const Solution& state, std::span<Complex> x) const {
  for (auto part = std::ranges::lower_bound(parts_, row, {}, &Part::row);
       part != parts_.end() && part->row == row; ++part)
    add_transposed(*part,
                   mase::linearize(quantity, across(*part, state.phasors()), current(*part, state.phasors())),
                   1, x);
}

}  // namespace mase::inline circuit
