// The fronts against a dense least squares that shares nothing with them: one nodal matrix, and Jacobians by
// finite differences. The networks, their readings and their areas are drawn at random.

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <Eigen/LU>
#include <Eigen/QR>

#include "coordination/estimator_fixture.hpp"
#include "network/element_equations.hpp"

namespace mase::test {
namespace {

using Eigen::MatrixXcd;
using Eigen::MatrixXd;
using Eigen::VectorXcd;
using Eigen::VectorXd;

/// The unknowns are each leg's current (real, imaginary), each EMF's magnitude in pu, the unbalance of
/// phases b and c, and the rotation.
class DenseModel {
 public:
  explicit DenseModel(const Network& network) : network_(network), nodes_(network.nodes.count()) {
    MatrixXcd nodal = MatrixXcd::Zero(nodes_, nodes_);
    for (const ElementIndex e : network.elements.indices()) {
      primitives_.push_back(primitive(e));
      const auto conductors = network.conductors_of(e);
      for (int a = 0; a < std::ssize(conductors); ++a) {
        for (int b = 0; b < std::ssize(conductors); ++b) {
          const NodeIndex from = conductors[a].node;
          const NodeIndex to = conductors[b].node;
          if (from.valid() && to.valid()) nodal(from.value(), to.value()) += primitives_.back()(a, b);
        }
      }
    }
    for (const Source& source : network.sources) {
      for (int k = 0; k < std::ssize(source.emf); ++k) {
        const int node = network.buses[source.emf_bus].first_node.value() + k;
        nodal.row(node).setZero();
        nodal(node, node) = 1;
        emfs_.emplace_back(node, source.emf[k]);
      }
    }
    impedance_ = nodal.inverse();
  }

  [[nodiscard]] int first_emf() const { return 2 * network_.legs.count(); }
  [[nodiscard]] int unknowns() const { return first_emf() + static_cast<int>(emfs_.size()) + 3; }

  [[nodiscard]] VectorXcd voltages(const VectorXd& x) const {
    VectorXcd given = VectorXcd::Zero(nodes_);
    for (const LegIndex l : network_.legs.indices()) {
      const Leg& leg = network_.legs[l];
      given(leg.from.value()) -= current(x, l);
      if (leg.to.valid()) given(leg.to.value()) += current(x, l);
    }
    for (int k = 0; k < std::ssize(emfs_); ++k) {
      const double angle = x(unknowns() - 1) + (k > 0 ? x(first_emf() + 2 + k) : 0);
      given(emfs_[k].first) = emfs_[k].second * std::polar(x(first_emf() + k), angle);
    }
    return impedance_ * given;
  }

  [[nodiscard]] double read(const Channel& c, const VectorXd& x, const VectorXcd& v) const {
    const auto at = [&](NodeIndex node) { return node.valid() ? v(node.value()) : 0; };
    double sum = 0;
    const auto add = [&](Complex across, Complex through) {
      const double values[] = {std::abs(across),
                               std::abs(through),
                               (across * std::conj(through)).real(),
                               (across * std::conj(through)).imag(),
                               std::arg(across),
                               std::arg(through)};
      sum += values[static_cast<int>(c.quantity)];
    };
    if (c.site == Site::device) {
      const Device& device = network_.devices[c.device()];
      for (const LegIndex l : device.legs()) {
        if (c.phase != Channel::kAll && l - device.first_leg != c.phase) continue;
        const double sign = c.reversed ? -1 : 1;
        add(sign * (at(network_.legs[l].from) - at(network_.legs[l].to)), sign * current(x, l));
      }
      return sum;
    }
    const BusIndex bus = c.site == Site::bus ? c.bus() : network_.terminals_of(c.element())[c.terminal].bus;
    for (const NodeIndex node : network_.buses[bus].nodes()) {
      if (c.phase != Channel::kAll && network_.nodes[node].number != c.phase) continue;
      add(at(node) - at(network_.find_node(bus, c.reference)),
          c.site == Site::bus ? consumed(node, x) : into(c.element(), c.terminal, node, v));
    }
    return sum;
  }

 private:
  static Complex current(const VectorXd& x, LegIndex leg) {
    return {x(2 * leg.value()), x(2 * leg.value() + 1)};
  }

  [[nodiscard]] MatrixXcd primitive(ElementIndex e) const {
    const int size = static_cast<int>(network_.conductors_of(e).size());
    const int paths = network_.primitive_of(e).paths;
    MatrixXcd y = MatrixXcd::Zero(size, size);
    MatrixXcd incidence = MatrixXcd::Zero(size, paths);
    MatrixXcd z(paths, paths);
    for_each_shunt(network_, e, [&](int a, int b, Complex value) { y(a, b) += value; });
    for_each_incidence(network_, e, [&](int a, int path, Complex value) { incidence(a, path) += value; });
    for (int k = 0; k < paths * paths; ++k)
      z(k / paths, k % paths) = series_ohms(network_, e, k / paths, k % paths);
    if (paths > 0) y += incidence * z.inverse() * MatrixXcd(incidence.adjoint());
    return y;
  }

  [[nodiscard]] Complex consumed(NodeIndex node, const VectorXd& x) const {
    Complex sum = 0;
    for (const LegIndex l : network_.legs.indices()) {
      sum += current(x, l) *
             ((network_.legs[l].from == node ? 1.0 : 0.0) - (network_.legs[l].to == node ? 1.0 : 0.0));
    }
    return sum;
  }

  [[nodiscard]] Complex into(ElementIndex e, int terminal, NodeIndex node, const VectorXcd& v) const {
    const auto conductors = network_.conductors_of(e);
    const int each = network_.primitive_of(e).conductors;
    Complex sum = 0;
    for (int a = terminal * each; a < (terminal + 1) * each; ++a) {
      for (int b = 0; b < std::ssize(conductors) && conductors[a].node == node; ++b) {
        if (conductors[b].node.valid()) sum += primitives_[e.value()](a, b) * v(conductors[b].node.value());
      }
    }
    return sum;
  }

  const Network& network_;
  int nodes_;
  std::vector<MatrixXcd> primitives_;
  std::vector<std::pair<int, Complex>> emfs_;
  MatrixXcd impedance_;
};

struct Drawn {
  std::string script;
  std::vector<std::string> rows;
};

/// A meshed primary, with a four-wire secondary that has many consumers on one pole.
Drawn draw_network(std::mt19937& random) {
  const auto below = [&](int limit) { return static_cast<int>(random() % limit); };
  Drawn drawn{"new circuit.drawn basekv=13.8 pu=1.02 angle=10 bus1=m0 mvasc3=200 mvasc1=150\n", {}};
  const int buses = 6 + below(5);
  for (int k = 1; k < buses + 7; ++k) {
    const int to = k < buses ? k : 1 + below(buses - 1);
    drawn.script += fmt::format("new line.l{} bus1=m{} bus2=m{} r1=0.3 x1=0.4 r0=0.8 x0=1.3 length={}\n", k,
                                below(to), to, 1 + below(3));
    if (below(3) == 0)
      read_phases(drawn.rows, below(2) == 0 ? "pq" : "i", fmt::format("line.l{}", k), 1 + below(2));
  }
  for (int k = 1; k < buses; k += 2) {
    drawn.script += fmt::format("new load.m{0} bus1=m{0} kv=13.8 kw={1} pf=0.9 conn={2}\n", k,
                                100 + below(300), below(2) == 0 ? "wye" : "delta");
  }
  drawn.script +=
      "new capacitor.c bus1=m2 kv=13.8 kvar=300\n"
      "new transformer.t buses=[m4 s0.1.2.3.4] conns=[delta wye] kvs=[13.8 0.38] kvas=[150 150] xhl=4 "
      "taps=[1 1.025]\n"
      "new reactor.earth phases=1 bus1=s0.4 r=5 x=0\n"
      "new line.street phases=4 bus1=s0.1.2.3.4 bus2=s1.1.2.3.4 r1=0.05 x1=0.02 r0=0.1 x0=0.05\n"
      "new generator.roof phases=1 bus1=s1.2.4 kv=0.22 kw=3 pf=0.95\n";
  for (int k = 0; k < 9; ++k) {
    drawn.script += fmt::format("new load.s{} phases=1 bus1=s1.{}.4 kv=0.22 kw={} pf=0.92\n", k,
                                1 + (k < 3 ? k : below(3)), 1 + below(5));
  }
  drawn.script += "set voltagebases=[13.8 0.38]\ncalcv\n";
  read_phases(drawn.rows, "v", "bus.m0");
  read_phases(drawn.rows, "pq", "bus.m1");
  drawn.rows.insert(drawn.rows.end(),
                    {"p,transformer.t,1,total", "q,transformer.t,2,total", "p,line.street,1,an",
                     "i,line.street,2,n", "v,transformer.t,1,ca", "p,load.m3,,total", "p,bus.s1,,total",
                     "v,bus.s1,,n", "v_angle,bus.m2,,a", "v_angle,bus.s0,,bn", "i_angle,line.street,1,a"});
  return drawn;
}

class DenseReference : public ::testing::TestWithParam<int> {
 protected:
  void TearDown() override { use_kernels(*usable_kernels().back()); }
};

TEST_P(DenseReference, HasTheSameOptimumVariancesAndLeverages) {
  std::mt19937 random(GetParam());
  use_kernels(*usable_kernels()[GetParam() % usable_kernels().size()]);
  Drawn drawn = draw_network(random);
  const Network network = network_from(drawn.script);
  read_legs(drawn.rows, "pqv", network);
  PartitionOptions options;
  for (const BusIndex bus : network.buses.indices()) {
    if (GetParam() % 4 != 0) options.named.emplace_back(bus, std::to_string(random() % (GetParam() % 4 * 2)));
  }
  EstimatorFixture fixture(network, drawn.rows, options);
  fixture.simulate(1.2, 1, GetParam());
  const int count = fixture.readings.channels.count();
  for (int c = 0; c < count; ++c) {
    const Channel& channel = fixture.readings.channels[ChannelIndex(c)];
    if (is_angle(channel.quantity)) fixture.samples[c].value += GetParam();
  }
  const Outcome outcome = fixture.solve(PseudoPolicy::load_model, {.tolerance_pu = 1e-10});
  ASSERT_EQ(outcome.status, Status::converged);

  // The dense model at the estimate's leg currents and EMFs.
  const DenseModel model(network);
  const int n = model.unknowns();
  VectorXd x(n);
  const std::vector<Complex> currents = fixture.leg_currents();
  std::copy_n(as_reals(currents.data()), model.first_emf(), x.data());
  for (AreaSolver& area : fixture.estimator->areas()) {
    for (const Source& source : area.model().network.sources) {
      for (int k = 0; k < 3; ++k) {
        const Complex ratio =
            area.estimate().solution.voltage(area.model().network.buses[source.emf_bus].first_node + k) /
            source.emf[k];
        x(model.first_emf() + k) = std::abs(ratio);
        if (k == 0) x(n - 1) = std::arg(ratio);
        if (k > 0) x(model.first_emf() + 2 + k) = std::arg(ratio * std::polar(1.0, -x(n - 1)));
      }
    }
  }
  const auto whitened = [&](const VectorXd& at) {
    const VectorXcd v = model.voltages(at);
    VectorXd r(count + 5);
    for (int c = 0; c < count; ++c) {
      const Channel& channel = fixture.readings.channels[ChannelIndex(c)];
      r(c) = residual(channel.quantity, fixture.samples[c].value, model.read(channel, at, v)) /
             fixture.samples[c].sigma;
    }
    for (int k = 0; k < 3; ++k) r(count + k) = (1 - at(model.first_emf() + k)) / 0.1;
    for (int k = 3; k < 5; ++k) r(count + k) = -at(model.first_emf() + k) / 0.035;
    return r;
  };
  const VectorXcd v = model.voltages(x);
  const VectorXd r = whitened(x);
  MatrixXd h(count + 5, n);
  MatrixXd slopes(v.size(), n);
  for (int k = 0; k < n; ++k) {
    const double step = k < model.first_emf() ? 1e-3 : 1e-4;
    const VectorXd change = step * VectorXd::Unit(n, k);
    h.col(k) = (8 * (whitened(x - change) - whitened(x + change)) - whitened(x - 2 * change) +
                whitened(x + 2 * change)) /
               (12 * step);
    slopes.col(k) =
        (model.voltages(x + change).cwiseAbs() - model.voltages(x - change).cwiseAbs()) / (2 * step);
  }
  const MatrixXd triangle =
      Eigen::HouseholderQR<MatrixXd>(h).matrixQR().topRows(n).triangularView<Eigen::Upper>();
  const MatrixXd root = triangle.inverse();
  const MatrixXd spread = h * root;

  EXPECT_NEAR(outcome.objective, r.squaredNorm(), 1e-6 * outcome.objective);
  EXPECT_EQ(outcome.degrees_of_freedom, count + 5 - n);
  EXPECT_LT(VectorXd(spread.transpose() * r).squaredNorm(), 1e-6) << "a dense step would still lower J";
  const std::vector<double> leverages = fixture.leverages();
  for (int c = 0; c < count; ++c)
    EXPECT_NEAR(leverages[c], spread.row(c).squaredNorm(), 1e-5) << fixture.rows[c];
  const std::vector<Complex> voltages = fixture.voltages();
  const std::vector<PhasorVariance> variances = fixture.node_variances();
  const MatrixXd node_spread = slopes * root;
  for (const NodeIndex node : network.nodes.indices()) {
    if (network.holds_emf(network.nodes[node].bus)) continue;
    const int k = node.value();
    EXPECT_LT(std::abs(voltages[k] - v(k)), 1e-9 * network.buses[network.nodes[node].bus].base_volts);
    const double sigma = node_spread.row(k).norm();
    if (std::abs(v(k)) > 0.1) {
      EXPECT_NEAR(magnitude_sigma(voltages[k], variances[k]), sigma, 1e-4 * sigma);
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Seeds, DenseReference, ::testing::Range(0, 12));

}  // namespace
}  // namespace mase::test
