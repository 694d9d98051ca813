#include "coordination/estimator_fixture.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "opendss/reader.hpp"
#include "readings/reader.hpp"
#include "support/files.hpp"

namespace mase::test {

Network network_from(const std::string& script) {
  const Scratch scratch;
  Notes notes;
  return read_opendss(scratch.write("network.dss", script), notes);
}

EstimatorFixture::EstimatorFixture(Network given, const std::vector<std::string>& given_rows,
                                   const PartitionOptions& options)
    : network(std::move(given)), rows(given_rows), partition(partition_network(network, options)) {
  static const MpiSession kSession;
  std::string text = "kind,element,terminal,phase,value,sigma\n";
  for (const std::string& row : rows) text += row + (std::ranges::count(row, ',') == 3 ? ",1,1\n" : ",\n");
  const Scratch scratch;
  const std::filesystem::path file = scratch.write("readings.csv", text);
  Notes notes;
  readings = read_readings(network, {&file, 1}, {}, notes);
  samples.resize(readings.channels.size());
  readings.stream->read(0, samples);
  splitter = std::make_unique<Splitter>(network, partition, readings.channels, readings.ids);
  RankPartition share = whole_partition(*splitter);
  estimator = std::make_unique<ExactEstimator>(Communicator::self(), share.layout, std::move(share.areas));
}

void EstimatorFixture::load(const std::vector<Sample>& given, PseudoPolicy policy) {
  std::vector<Sample> ordered;
  for (const int c : splitter->channel_order()) ordered.push_back(given[c]);
  estimator->load(ordered, kNaN, policy);
}

void EstimatorFixture::simulate(double level, double noise, unsigned seed) {
  std::vector<Sample> settings = samples;
  for (const ChannelIndex c : readings.channels.indices()) {
    if (!is_setting(readings.channels[c].quantity)) settings[c.value()] = {};
  }
  load(settings, PseudoPolicy::load_flow);
  std::mt19937 random(seed);
  for (AreaSolver& area : estimator->areas()) {
    for (const LegIndex leg : area.model().network.legs.indices()) {
      const double factor = level * std::uniform_real_distribution(0.9, 1.1)(random);
      area.observations().set_assumed_power(leg, factor * area.observations().assumed_power(leg));
    }
  }
  const Outcome outcome = estimator->solve({.start = SolveOptions::Start::cold, .tolerance_pu = 1e-11});
  if (outcome.status != Status::converged) throw std::runtime_error("the load flow did not converge");
  truth = voltages();

  const std::vector<double> values = estimates();
  for (const ChannelIndex c : readings.channels.indices()) {
    const Quantity quantity = readings.channels[c].quantity;
    if (is_setting(quantity)) continue;
    const double value = values[c.value()];
    const double floor = is_power(quantity) ? 200 : 1;
    const double sigma =
        is_angle(quantity) ? 0.003 : std::max(std::abs(value), floor) * (is_voltage(quantity) ? 0.003 : 0.01);
    samples[c.value()] = {value + noise * sigma * std::normal_distribution()(random), sigma};
  }
}

Outcome EstimatorFixture::solve(PseudoPolicy policy, const SolveOptions& options) {
  load(samples, policy);
  const Outcome outcome = estimator->solve(options);
  estimator->compute_statistics();
  return outcome;
}

BadDataResult EstimatorFixture::search(const BadDataOptions& options, PseudoPolicy policy) {
  load(samples, policy);
  return estimate_despite_bad_data(*estimator, {.start = SolveOptions::Start::cold}, options);
}

Sample& EstimatorFixture::sample(const std::string& row) {
  const auto found =
      std::ranges::find_if(rows, [&](const std::string& known) { return known.starts_with(row); });
  return samples.at(found - rows.begin());
}

NodeIndex EstimatorFixture::node(const std::string& bus, int number) const {
  return network.find_node(NameFinder(network.bus_names).find(bus), number);
}

template <class T, class Get>
std::vector<T> EstimatorFixture::by_node(Get get) {
  std::vector<T> all(network.nodes.size());
  for (const AreaIndex a : partition.areas.indices()) {
    int local = 0;
    for (const int bus : splitter->buses_of(a)) {
      for (const NodeIndex n : network.buses[BusIndex(bus)].nodes())
        all[n.value()] = get(estimator->areas()[a.value()].estimate(), local++);
    }
  }
  return all;
}

template <class Get>
std::vector<double> EstimatorFixture::by_channel(Get get) {
  std::vector<double> all(samples.size(), kNaN);
  for (const AreaIndex a : partition.areas.indices()) {
    const AreaSolver& area = estimator->areas()[a.value()];
    for (int c = 0; c < area.model().readings; ++c) all[splitter->channels_of(a)[c]] = get(area, c);
  }
  return all;
}

std::vector<Complex> EstimatorFixture::voltages() {
  return by_node<Complex>([](const AreaEstimate& e, int n) { return e.solution.voltage(NodeIndex(n)); });
}

std::vector<NodeState> EstimatorFixture::states() {
  return by_node<NodeState>([](const AreaEstimate& e, int n) { return e.node_states[n]; });
}

std::vector<PhasorVariance> EstimatorFixture::node_variances() {
  return by_node<PhasorVariance>([](const AreaEstimate& e, int n) { return e.node_variances[n]; });
}

std::vector<Complex> EstimatorFixture::leg_currents() {
  std::vector<Complex> all(network.legs.size());
  for (const AreaIndex a : partition.areas.indices()) {
    int local = 0;
    for (const int device : splitter->devices_of(a)) {
      for (const LegIndex leg : network.devices[DeviceIndex(device)].legs()) {
        all[leg.value()] = estimator->areas()[a.value()].estimate().solution.current(LegIndex(local++));
      }
    }
  }
  return all;
}

std::vector<double> EstimatorFixture::estimates() {
  return by_channel([](const AreaSolver& area, int c) { return area.estimate().readings[c]; });
}

std::vector<double> EstimatorFixture::leverages() {
  return by_channel([](const AreaSolver& area, int c) {
    return area.estimate().variances[c] / squared(area.observations().samples()[c].sigma);
  });
}

double EstimatorFixture::error() {
  const std::vector<Complex> found = voltages();
  const std::vector<NodeState> known = states();
  double worst = 0;
  for (const NodeIndex n : network.nodes.indices()) {
    if (known[n.value()] == NodeState::unobservable) continue;
    const double distance =
        std::abs(found[n.value()] - truth[n.value()]) / network.buses[network.nodes[n].bus].base_volts;
    if (!(distance <= worst)) worst = std::isnan(distance) ? kInfinity : distance;
  }
  return worst;
}

void read_phases(std::vector<std::string>& rows, const std::string& kinds, const std::string& element,
                 int terminal) {
  for (const char kind : kinds) {
    for (const char phase : {'a', 'b', 'c'}) {
      rows.push_back(
          fmt::format("{},{},{},{}", kind, element, terminal > 0 ? std::to_string(terminal) : "", phase));
    }
  }
}

void read_legs(std::vector<std::string>& rows, const std::string& kinds, const Network& network) {
  const auto number = [&](NodeIndex node) { return node.valid() ? network.nodes[node].number : 0; };
  for (const DeviceIndex d : network.devices.indices()) {
    for (const LegIndex l : network.devices[d].legs()) {
      const Leg& leg = network.legs[l];
      const std::string phase = leg.to.valid() ? fmt::format("{}.{}", number(leg.from), number(leg.to))
                                               : std::to_string(number(leg.from));
      for (const char kind : kinds)
        rows.push_back(fmt::format("{},{},,{}", kind, network.device_names[d], phase));
    }
  }
}

}  // namespace mase::test
