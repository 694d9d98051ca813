#include "simulation/simulator.hpp"

#include <fmt/format.h>

#include <cmath>

#include "simulation/theft.hpp"
#include "support/errors.hpp"

namespace mase::inline simulation {
namespace {

WholeEstimator without_settings(const Testbed& testbed, const Network& network, const MeterPlan& plan) {
  const Table<ChannelIndex, Channel> readings(plan.channels.begin(), plan.channels.begin() + plan.readings());
  return testbed.make_estimator(network, readings, plan.ids, "exact");
}

}  // namespace

Simulator::Simulator(const Testbed& testbed, const Network& network, const MeterPlan& plan,
                     LoadFlowOptions options)
    : estimator_(without_settings(testbed, network, plan)),
      load_flow_(*estimator_, plan_controls(network), options) {
  if (plan.readings() + std::ssize(load_flow_.controller().positions()) != plan.channels.count())
    throw std::logic_error("the meter plan was made for a network with other controls");
}

Truth Simulator::run(const Demand& demand) {
  load_flow_.reset();
  const LoadFlowOutcome result = load_flow_.run(demand);
  if (result.outcome.status != Status::converged) {
    throw InputError(fmt::format("the load flow{} {}; check the network with mase powerflow",
                                 std::isnan(demand.hour) ? "" : fmt::format(" at hour {}", demand.hour),
                                 result.hunting ? "has controls that never settle" : "does not converge"));
  }
  Truth truth{estimator_.readings(), estimator_.voltages()};
  for (const double value : load_flow_.settings()) truth.values.push_back(value);
  return truth;
}

Network settled_network(const Testbed& testbed, const Demand& demand) {
  Network network = testbed.network();
  Simulator simulator(testbed, network, plan_readings(network, {}, {}));
  simulator.run(demand);
  simulator.load_flow().controller().copy_to(network);
  network.controls.fix_taps_and_states();
  return network;
}

Demand varied_demand(double hour, double scale, double spread, const Random& random) {
  if (scale == 1 && spread == 0) return {hour};
  const double sigma = std::sqrt(std::log1p(spread * spread));
  return {hour, [=](std::string_view name, const Device& device) {
            if (name.starts_with(kTheftPrefix)) return 1.0;
            if (device.kind != DeviceKind::load) return scale;
            return scale * std::exp(sigma * (random.fork(name).normal() - sigma / 2));
          }};
}

}  // namespace mase::inline simulation
