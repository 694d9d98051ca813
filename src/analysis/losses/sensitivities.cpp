#include "analysis/losses/sensitivities.hpp"

#include <Eigen/LU>
#include <Eigen/SparseLU>

#include "measurement/functions.hpp"
#include "network/element_equations.hpp"

namespace mase::losses {
namespace {

/// Added to every path and node, so that neither an ideal switch nor a floating wire makes A singular.
constexpr double kLeastOhms = 1e-6;
constexpr double kLeakSiemens = 1e-8;

constexpr double kLivePerUnit = 0.02;

Eigen::MatrixXcd admittance_of(const Network& network, ElementIndex element) {
  const int paths = network.design_of(element).paths;
  const auto conductors = std::ssize(network.conductors_of(element));
  Eigen::MatrixXcd admittance = Eigen::MatrixXcd::Zero(conductors, conductors);
  for_each_shunt(network, element, [&](int row, int column, Complex y) { admittance(row, column) += y; });
  if (paths == 0) return admittance;
  Eigen::MatrixXcd impedance(paths, paths);
  for (int i = 0; i < paths; ++i) {
    for (int j = 0; j < paths; ++j)
      impedance(i, j) = series_ohms(network, element, i, j) + (i == j ? kLeastOhms : 0);
  }
  const Eigen::MatrixXcd series = impedance.inverse();
  for_each_incidence(network, element, [&](int row, int i, Complex left) {
    for_each_incidence(network, element, [&](int column, int j, Complex right) {
      admittance(row, column) += times(times(left, series(i, j)), std::conj(right));
    });
  });
  return admittance;
}

/// Zeros if the matrix is singular.
Eigen::MatrixXd solve(const std::vector<Eigen::Triplet<double>>& entries, const Eigen::MatrixXd& right) {
  constexpr int kMostDenseRows = 100;
  const Eigen::Index size = right.rows();
  Eigen::MatrixXd solution;
  if (size <= kMostDenseRows) {
    Eigen::MatrixXd matrix = Eigen::MatrixXd::Zero(size, size);
    for (const Eigen::Triplet<double>& entry : entries) matrix(entry.row(), entry.col()) += entry.value();
    solution = matrix.partialPivLu().solve(right);
  } else {
    Eigen::SparseMatrix<double> matrix(size, size);
    matrix.setFromTriplets(entries.begin(), entries.end());
    const Eigen::SparseLU<Eigen::SparseMatrix<double>> factors(matrix);
    if (factors.info() == Eigen::Success) solution = factors.solve(right);
  }
  if (solution.rows() != size || !solution.allFinite()) solution.setZero(size, right.cols());
  return solution;
}

/// The adjoints of an area's gauges. Unknowns are the nodes' voltages, then those of open conductors; the
/// equation of another area's node just holds its voltage.
class Adjoints {
 public:
  Adjoints(const AreaModel& area, const Solution& state, std::span<const Gauge> gauges)
      : area_(area),
        network_(area.network),
        state_(state),
        gauges_(gauges),
        unknowns_(network_.nodes.count()) {
    for (const Conductor& conductor : network_.conductors)
      places_.push_back(conductor.open ? unknowns_++ : conductor.node.value());
    for (int n = 0; n < unknowns_; ++n) add_entry(n, n, is_held(n) ? 1 : kLeakSiemens, 0);
    for (const ElementIndex e : network_.elements.indices()) add_element(e);
    for (const LegIndex leg : network_.legs.indices()) add_leg(leg);

    const Eigen::Index reals = 2 * static_cast<Eigen::Index>(unknowns_);
    gradients_.setZero(reals, std::ssize(gauges));
    direct_.resize(gauges.size());
    for (int g = 0; g < std::ssize(gauges); ++g) add_gauge(g);
    adjoints_ = -solve(entries_, gradients_).transpose();
  }

  /// Adds the gauges' response to a current drawn from the unknown, or to a fall of a held voltage.
  void respond(std::span<double> response, int unknown, Complex amount) const {
    if (unknown < 0) return;
    const double* real = adjoints_.col(2 * static_cast<Eigen::Index>(unknown)).data();
    add_multiple(response, amount.real(), {real, response.size()});
    add_multiple(response, amount.imag(), {real + response.size(), response.size()});
  }

  /// A relative rise of an element's impedance takes that share off its currents.
  void respond_to_impedance(std::span<double> response, ElementIndex element, double rise) {
    state_.at_conductors(network_, element, volts_, amps_);
    for (int c = 0; c < std::ssize(amps_); ++c) {
      if (!is_held(place(element, c))) respond(response, place(element, c), -rise * amps_[c]);
    }
    for (std::size_t g = 0; g < gauges_.size(); ++g) {
      if (gauges_[g].is_flow && area_.channels[gauges_[g].channel].element() == element)
        response[g] -= rise * direct_[g];
    }
  }

  [[nodiscard]] bool is_live(Port port) const {
    return port.from.valid() &&
           magnitude(across(port)) > kLivePerUnit * network_.buses[network_.nodes[port.from].bus].base_volts;
  }
  [[nodiscard]] Complex across(Port port) const {
    return state_.voltage(port.from) - state_.voltage(port.to);
  }

 private:
  [[nodiscard]] bool is_held(int unknown) const {
    return unknown >= area_.own_nodes && unknown < network_.nodes.count();
  }
  [[nodiscard]] int place(ElementIndex element, int conductor) const {
    return places_[network_.elements[element].first_conductor + conductor];
  }

  /// The row's current gains y dV + mirrored conj(dV) of the column's voltage.
  void add_entry(int row, int column, Complex y, Complex mirrored) {
    entries_.emplace_back(2 * column, 2 * row, y.real() + mirrored.real());
    entries_.emplace_back(2 * column + 1, 2 * row, mirrored.imag() - y.imag());
    entries_.emplace_back(2 * column, 2 * row + 1, y.imag() + mirrored.imag());
    entries_.emplace_back(2 * column + 1, 2 * row + 1, y.real() - mirrored.real());
  }
  void add_current(int row, int column, Complex y, Complex mirrored = 0) {
    if (row >= 0 && column >= 0 && !is_held(row)) add_entry(row, column, y, mirrored);
  }

  void add_element(ElementIndex element) {
    if (!network_.elements[element].in_service) return;
    const Eigen::MatrixXcd admittance = admittance_of(network_, element);
    for (int i = 0; i < admittance.rows(); ++i) {
      for (int j = 0; j < admittance.rows(); ++j)
        add_current(place(element, i), place(element, j), admittance(i, j));
    }
  }

  // I = conj(S / V), so dI = -I conj(dV / V).
  void add_leg(LegIndex leg) {
    const Port port{network_.legs[leg].from, network_.legs[leg].to};
    if (!is_live(port)) return;
    const Complex mirrored = -times(state_.current(leg), inverse(std::conj(across(port))));
    for (const NodeIndex row : {port.from, port.to}) {
      for (const NodeIndex column : {port.from, port.to})
        add_current(row.value(), column.value(), 0, row == column ? mirrored : -mirrored);
    }
  }

  void add_gradient(int gauge, Eigen::Index unknown, Complex slope) {
    if (unknown < 0) return;
    gradients_(2 * unknown, gauge) += slope.real();
    gradients_(2 * unknown + 1, gauge) += slope.imag();
  }

  void add_gauge(int gauge) {
    if (gauges_[gauge].is_flow) return add_flow(gauge);
    const Port port = gauges_[gauge].across;
    const Complex slope = linearize(Quantity::voltage, across(port), 0).by_voltage;
    add_gradient(gauge, port.from.value(), slope);
    add_gradient(gauge, port.to.value(), -slope);
  }

  void add_flow(int gauge) {
    const Channel& channel = area_.channels[gauges_[gauge].channel];
    const ElementIndex element = channel.element();
    const Eigen::MatrixXcd admittance = admittance_of(network_, element);
    state_.at_conductors(network_, element, volts_, amps_);
    const BusIndex bus = network_.terminals_of(element)[channel.terminal].bus;
    const NodeIndex reference = network_.find_node(bus, channel.reference);
    const int count = network_.design_of(element).conductors;
    for (int c = channel.terminal * count; c < (channel.terminal + 1) * count; ++c) {
      const NodeIndex node = network_.conductors_of(element)[c].node;
      if (!node.valid() || (channel.phase != Channel::kAll && network_.nodes[node].number != channel.phase))
        continue;
      const Linearized h = linearize(channel.quantity, across({node, reference}), amps_[c]);
      direct_[gauge] += h.value;
      add_gradient(gauge, node.value(), h.by_voltage);
      add_gradient(gauge, reference.value(), -h.by_voltage);
      for (int j = 0; j < admittance.rows(); ++j)
        add_gradient(gauge, place(element, j), times(h.by_current, std::conj(admittance(c, j))));
    }
  }

  const AreaModel& area_;
  const Network& network_;
  const Solution& state_;
  std::span<const Gauge> gauges_;
  int unknowns_;
  std::vector<int> places_;  ///< Each conductor's unknown; -1 for the earth.
  std::vector<Eigen::Triplet<double>> entries_;
  Eigen::MatrixXd gradients_;
  Eigen::MatrixXd adjoints_;    ///< A row for each gauge.
  std::vector<double> direct_;  ///< Each flow's value.
  std::vector<Complex> volts_;
  std::vector<Complex> amps_;
};

}  // namespace

Sensitivities::Sensitivities(const AreaModel& area, const Solution& state, std::span<const Port> ports,
                             std::span<const Gauge> gauges)
    : by_port(static_cast<int>(gauges.size()), 0), by_impedance(by_port), by_supply(by_port) {
  const Network& network = area.network;
  Adjoints adjoints(area, state, gauges);
  for (const Port port : ports) {
    for (const Complex power : {Complex(1, 0), Complex(0, 1)}) {
      const std::span<double> response = by_port.add_column();
      if (!adjoints.is_live(port)) continue;
      const Complex current = std::conj(times(power, inverse(adjoints.across(port))));
      adjoints.respond(response, port.from.value(), current);
      adjoints.respond(response, port.to.value(), -current);
    }
  }
  for (const ElementIndex e : network.elements.indices()) {
    const ElementKind kind = network.elements[e].kind;
    if (kind == ElementKind::line || kind == ElementKind::transformer)
      adjoints.respond_to_impedance(by_impedance.add_column(), e, kind == ElementKind::line ? 1 : 0.5);
  }
  for (int node = area.own_nodes; node < network.nodes.count(); ++node) {
    for (const Complex change : {Complex(1, 0), Complex(0, 1)})
      adjoints.respond(by_supply.add_column(), node, -times(change, state.voltage(NodeIndex(node))));
  }
}

}  // namespace mase::losses
