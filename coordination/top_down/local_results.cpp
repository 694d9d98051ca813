// What a LocalArea hands back to its area once the sweeps have ended.

#include <algorithm>

#include "top_down/local_area.hpp"

namespace mase::inline top_down {
namespace {

/// The covariance of z times a complex factor of size 1.
PhasorVariance turned(const PhasorVariance& v, Complex turn) {
  const double c = turn.real();
  const double s = turn.imag();
  PhasorVariance result;
  result.real = c * c * v.real + s * s * v.imaginary - 2 * c * s * v.cross;
  result.imaginary = s * s * v.real + c * c * v.imaginary + 2 * c * s * v.cross;
  result.cross = c * s * (v.real - v.imaginary) + (c * c - s * s) * v.cross;
  return result;
}

/// Adds what z owes to an uncertain common scale and turn.
void inherit(PhasorVariance& v, Complex z, const Supply& from) {
  const double real = z.real() * z.real();
  const double imaginary = z.imag() * z.imag();
  v.real += from.magnitude_variance * real + from.angle_variance * imaginary;
  v.imaginary += from.magnitude_variance * imaginary + from.angle_variance * real;
  v.cross += (from.magnitude_variance - from.angle_variance) * z.real() * z.imag();
}

}  // namespace

void LocalArea::recover() {
  const AreaModel& model = area_->model();
  const Network& network = model.network;
  AreaEstimate& estimate = area_->estimate();
  Solution& whole = estimate.solution;
  const Solution& local = solution();
  const Complex turn = std::polar(1.0, rotation_);
  const auto copy = [&](int to, int from) { whole.phasors()[to] = times(local.phasors()[from], turn); };
  for (const NodeIndex node : network.nodes.indices()) copy(Solution::place(node), Solution::place(node));
  for (const LegIndex leg : network.legs.indices()) copy(whole.place(leg), local.place(leg));
  if (whole.has_flows()) {
    for (const ElementIndex element : network.elements.indices()) {
      for (int path = 0; path < network.primitive_of(element).paths; ++path)
        copy(whole.place(element, path), local.place(element, path));
    }
    for (int c = 0; c < static_cast<int>(network.conductors.size()); ++c) {
      if (network.conductors[c].open) copy(whole.place_of_open(c), local.place_of_open(c));
    }
  }
  for (int row = 0; row < static_cast<int>(estimate.readings.size()); ++row) {
    estimate.readings[row] = solver_.estimate().readings[local_row(row)];
    if (row >= model.readings) continue;
    const Channel& channel = model.channels[ChannelIndex(row)];
    if (is_absolute_angle(channel.quantity)) estimate.readings[row] += rotation_ - angle_offset(channel);
  }
  area_->complete_estimate();
}

bool LocalArea::is_observable_alone() {
  // The share of its anchor's variance that a leg's estimate may keep.
  constexpr double kMostLeverage = 0.5;
  if (area_->observations().unread_legs() == 0) return true;
  find_variances();
  const auto rows = solver_.observations().rows();
  for (const LegIndex leg : area_->model().network.legs.indices()) {
    if (!area_->observations().has_supply(leg) || area_->observations().is_anchored(leg)) continue;
    const int first = Observations::leg_row(solver_.model(), leg);
    for (const int row : {first, first + 1}) {
      if (solver_.estimate().variances[row] * squared(rows[row].weight) > kMostLeverage) return false;
    }
  }
  return true;
}

void LocalArea::add_statistics(TieMail& mail) {
  find_variances();
  const AreaEstimate& local = solver_.estimate();
  Supply upstream;
  const auto suppliers = static_cast<double>(std::ranges::count(ports_, true, &Port::is_held));
  for (const Port& port : ports_) {
    if (!port.is_held) continue;
    upstream.magnitude_variance += mail.supply(port.mailbox).magnitude_variance / suppliers;
    upstream.angle_variance += mail.supply(port.mailbox).angle_variance / suppliers;
  }
  const auto variance_at = [&](NodeIndex node) {
    PhasorVariance variance = local.node_variances[node.value()];
    inherit(variance, local.solution.voltage(node), upstream);
    return variance;
  };

  AreaEstimate& estimate = area_->estimate();
  estimate.variances.resize(estimate.readings.size());
  for (int row = 0; row < static_cast<int>(estimate.variances.size()); ++row)
    estimate.variances[row] = local.variances[local_row(row)];
  estimate.node_variances.resize(area_->model().own_nodes);
  const Complex turn = std::polar(1.0, rotation_);
  for (int node = 0; node < area_->model().own_nodes; ++node)
    estimate.node_variances[node] = turned(variance_at(NodeIndex(node)), turn);

  for (const Port& port : ports_) {
    if (port.is_held) continue;
    double volts = 0;
    double along = 0;
    double across = 0;
    for (const NodeIndex node : IndexRange(port.first_node, port.legs.phases())) {
      const Complex z = local.solution.voltage(node);
      volts += squared(z);
      along += squared(magnitude_sigma(z, variance_at(node)));
      across += squared(magnitude_sigma(z * Complex(0, 1), variance_at(node)));
    }
    mail.supply(port.mailbox).magnitude_variance = volts > 0 ? along / volts : 0;
    mail.supply(port.mailbox).angle_variance = volts > 0 ? across / volts : 0;
  }
}

}  // namespace mase::inline top_down
