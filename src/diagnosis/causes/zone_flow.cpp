#include "diagnosis/causes/zone_flow.hpp"

#include <algorithm>

#include "measurement/settings.hpp"
#include "measurement/sites.hpp"
#include "network/element_equations.hpp"

namespace mase::inline causes {
namespace {

/// The powers of all ports in all snapshots.
class Loading {
 public:
  explicit Loading(int snapshots) : snapshots_(snapshots) {}

  void add(const Pattern& pattern, const TimeSeries& series, double amount) {
    for (const auto& [port, share] : pattern) {
      const auto [place, is_new] = places_.try_emplace(port, ports.size());
      if (is_new) {
        ports.push_back(port);
        watts_.emplace_back(snapshots_);
      }
      for (int t = 0; t < snapshots_; ++t) watts_[place->second][t] += amount * series[t] * share;
    }
  }

  [[nodiscard]] std::vector<Complex> at(int snapshot, const Network& network) const {
    std::vector<Complex> watts;
    for (std::size_t p = 0; p < ports.size(); ++p) {
      const bool is_off =
          ports[p].leg.valid() && !network.devices[network.device_of(ports[p].leg)].in_service;
      watts.push_back(is_off ? 0 : watts_[p][snapshot]);
    }
    return watts;
  }

  std::vector<Port> ports;

 private:
  int snapshots_;
  std::map<Port, std::size_t> places_;
  std::vector<std::vector<Complex>> watts_;
};

/// The zone's network with the taps and states that the readings give in one snapshot after another.
struct SetNetwork {
  explicit SetNetwork(const ZonePass& zone_pass) : pass(zone_pass), model(pass.model) {}

  void go_to(int snapshot) {
    std::vector<Sample> samples(model.channels.size());
    for (int c = model.readings; c < model.channels.count(); ++c)
      samples[c].value = pass.traces[c].values[snapshot];
    if (!settings.apply(model.network, model.channels, samples) && circuit) return;
    circuit.emplace(model.network);
    checks.emplace(model, circuit->layout());
    has_zone_switches = std::ranges::all_of(model.network.elements, [&](const Element& element) {
      const ElementIndex e(&element - model.network.elements.data());
      return element.kind == ElementKind::capacitor ||
             connected_buses(model.network, e).size() == connected_buses(pass.network(), e).size();
    });
  }

  const ZonePass& pass;
  AreaModel model;
  Settings settings;
  std::optional<HeldCircuit> circuit;
  std::optional<AreaRows> checks;
  bool has_zone_switches = true;
};

}  // namespace

ZoneFlow::ZoneFlow(const ZonePass& pass, std::span<const Unknown> unknowns, FlowMemory& memory)
    : pass_(&pass),
      memory_(&memory),
      circuit_(pass.network()),
      mean_(circuit_.layout()),
      mismatches_(static_cast<int>(pass.rows.size()), pass.snapshots()),
      predictions_(mismatches_),
      usable_(pass.snapshots()),
      directions_(mismatches_.rows(), mismatches_.rows()) {
  memory.states.resize(pass.snapshots());
  memory.moves.resize(pass.modes.size(), TimeSeries(pass.snapshots()));
  reads_legs_ = std::ranges::any_of(pass.rows, [&](ChannelIndex c) {
    return pass.model.channels[c].site != Site::element &&
           pass.model.channels[c].quantity != Quantity::voltage;
  });
  run(unknowns);
  linearize();
  for (int row = 0; row < directions_.rows(); ++row) directions_(row, row) = 1;
}

std::vector<Complex> ZoneFlow::emf_at(int snapshot) const {
  const Network& network = pass_->network();
  std::vector<Complex> f(mean_.phasors().size());
  const auto first_of = [&](int source) {
    return &f[Solution::place(network.buses[network.sources[source].emf_bus].first_node)];
  };
  for (int s = 0; s < std::ssize(network.sources); ++s)
    std::ranges::copy(network.sources[s].emf, first_of(s));
  for (int m = 0; m < std::ssize(pass_->modes); ++m) {
    const SupplyMode& mode = pass_->modes[m];
    const double move = memory_->moves[m][snapshot] + pass_->amounts[{Fault::unbalance, 0, m}];
    for (std::size_t k = 0; k < mode.changes.size(); ++k)
      first_of(mode.source)[k] *= std::exp(move * mode.changes[k]);
  }
  return f;
}

void ZoneFlow::run(std::span<const Unknown> unknowns) {
  Loading loading(pass_->snapshots());
  for (const Demand& demand : pass_->demands) {
    for (const Flow& flow : demand.flows) loading.add(pass_->pattern_of(demand, flow.shares), flow.values, 1);
  }
  for (const Unknown& unknown : unknowns) {
    const double amount = unknown.form == Unknown::Form::choice ? 0 : pass_->amounts[unknown.cause];
    if (amount == 0) continue;
    for (const Draw& draw : unknown.draws) loading.add(draw.pattern, draw.series, amount);
  }
  SetNetwork set(*pass_);
  const Solution unloaded = circuit_.without_load();
  const std::size_t size = unloaded.phasors().size();
  for (int t = 0; t < pass_->snapshots(); ++t) {
    set.go_to(t);
    Solution state = set.circuit->layout();
    std::vector<std::complex<float>>& stored = memory_->states[t];
    const std::size_t shared = std::min(size, state.phasors().size());  // Open conductors come last.
    if (stored.empty()) stored.assign(unloaded.phasors().begin(), unloaded.phasors().end());
    stored.resize(size);
    std::copy_n(stored.begin(), shared, state.phasors().begin());
    std::vector<Complex> emf = emf_at(t);
    emf.resize(state.phasors().size());
    if (!set.circuit->flow(emf, loading.ports, loading.at(t, set.model.network), state) ||
        !set.has_zone_switches)
      continue;
    std::copy_n(state.phasors().begin(), shared, stored.begin());
    record(t, state, *set.checks);
  }
  const auto usable = static_cast<double>(std::ranges::count(usable_, 1));
  for (Complex& phasor : mean_.phasors()) phasor /= std::max(usable, 1.0);
}

void ZoneFlow::record(int snapshot, const Solution& state, const AreaRows& checks) {
  usable_[snapshot] = 1;
  for (std::size_t k = 0; k < mean_.phasors().size(); ++k) mean_.phasors()[k] += phasor(int(k), snapshot);
  for (int row = 0; row < mismatches_.rows(); ++row) {
    const int channel = pass_->rows[row].value();
    const double value = pass_->traces[channel].values[snapshot];
    predictions_(row, snapshot) = checks.value(channel, pass_->channel_of(row).quantity, state);
    mismatches_(row, snapshot) = std::isnan(value) ? 0 : value - predictions_(row, snapshot);
  }
}

// A leg of constant power answers dV with dI = -(I / conj(V)) conj(dV), which is not linear over the complex
// numbers and so has no place in A. Its effect is of the order of the voltage drop, and a second solution
// takes in the first power of that.
void ZoneFlow::linearize() {
  constexpr int kSolutions = 2;
  const Network& network = pass_->network();
  const AreaRows checks(pass_->model, mean_);
  const int size = static_cast<int>(mean_.phasors().size());
  Dense by_rows(2 * size, mismatches_.rows());
  std::vector<Complex> gradient, z, last;
  std::map<Port, int> voltmeters;
  for (int row = 0; row < by_rows.columns(); ++row) {
    const LegIndex read = leg_of(network, pass_->channel_of(row));
    if (read.valid() && pass_->channel_of(row).quantity == Quantity::voltage) {
      const int twin =
          voltmeters.try_emplace({network.legs[read].from, network.legs[read].to}, row).first->second;
      if (twin != row) {
        std::ranges::copy(by_rows.column(twin), by_rows.column(row).begin());
        continue;
      }
    }
    gradient.assign(size, 0);
    checks.add_gradient(pass_->rows[row].value(), pass_->channel_of(row).quantity, mean_, gradient);
    z.assign(size, 0);
    for (int solution = 0; solution < kSolutions; ++solution) {
      last.swap(z);
      z = gradient;
      for (const LegIndex leg : network.legs.indices()) {
        const Complex volts = mean_.voltage(network.legs[leg]);
        if (mean_.current(leg) == 0.0 || volts == 0.0) continue;
        const Complex answer = times(mean_.current(leg), inverse(std::conj(volts)));
        circuit_.draw(z, {network.legs[leg].from, network.legs[leg].to},
                      times(std::conj(last[mean_.place(leg)]), answer));
      }
      circuit_.solve(z, true);
    }
    std::copy_n(as_reals(z.data()), by_rows.rows(), by_rows.column(row).begin());
  }
  responses_ = transposed(by_rows);
}

void ZoneFlow::add_column(std::span<const Push> pushes) {
  const std::span<double> column = directions_.add_column();
  for (const auto& [place, value] : pushes) {
    if (place < 0) continue;
    add_multiple(column, value.real(), responses_.column(2 * place));
    add_multiple(column, value.imag(), responses_.column(2 * place + 1));
  }
}

Direction ZoneFlow::direction_of(std::span<const Push> pushes) {
  add_column(pushes);
  return {{directions_.columns() - 1, 1}};
}

Direction ZoneFlow::known_direction(const Pattern& pattern) {
  Direction direction;
  for (auto [port, share] : pattern) {
    if (!reads_legs_) port.leg = {};
    const auto [found, is_new] = port_columns_.try_emplace(port, directions_.columns());
    for (const Complex watts : {Complex(1), Complex(0, 1)}) {
      if (!is_new) break;
      const Complex amps = circuit_.current(port, mean_.voltage(port.from, port.to), watts);
      if (port.leg.valid()) {
        add_column(std::array{Push{mean_.place(port.leg), amps}});
      } else {
        add_column(std::array{Push{Solution::place(port.from), -amps}, Push{Solution::place(port.to), amps}});
      }
    }
    if (share.real() != 0) direction.push_back({found->second, share.real()});
    if (share.imag() != 0) direction.push_back({found->second + 1, share.imag()});
  }
  return direction;
}

// A long sum is cheaper as a column of its own.
Direction ZoneFlow::direction_of(const Pattern& pattern) {
  constexpr std::size_t kMostSummands = 12;
  Direction direction = known_direction(pattern);
  if (direction.size() <= kMostSummands) return direction;
  const std::span<double> sum = directions_.add_column();
  for (const auto& [column, factor] : direction) add_multiple(sum, factor, directions_.column(column));
  return {{directions_.columns() - 1, 1}};
}

Direction ZoneFlow::direction_of(const SupplyMode& mode) {
  const Network& network = pass_->network();
  std::vector<Push> pushes;
  for (const NodeIndex node : network.buses[network.sources[mode.source].emf_bus].nodes())
    pushes.push_back({Solution::place(node), mean_.voltage(node) * mode.changes[pushes.size()]});
  return direction_of(pushes);
}

Direction ZoneFlow::without_powers(const Direction& direction) {
  const std::span<double> kept = directions_.add_column();
  for (const auto& [column, factor] : direction) add_multiple(kept, factor, directions_.column(column));
  for (int row = 0; row < directions_.rows(); ++row) {
    if (is_power(pass_->channel_of(row).quantity)) kept[row] = 0;
  }
  return {{directions_.columns() - 1, 1}};
}

Solution ZoneFlow::response(const Pattern& pattern) {
  Solution change = circuit_.layout();
  for (const auto& [port, share] : pattern)
    circuit_.draw(change.phasors(), port, circuit_.current(port, mean_.voltage(port.from, port.to), share));
  circuit_.solve(change.phasors());
  return change;
}

}  // namespace mase::inline causes
