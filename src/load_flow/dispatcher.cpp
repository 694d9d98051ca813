#include "load_flow/dispatcher.hpp"

#include <cmath>
#include <utility>

namespace mase::inline load_flow {

void deliver(AreaState& area, DeviceIndex device, const InverterRating& rating, Complex kva) {
  for (const LegIndex leg : area.model().network.devices[device].legs())
    area.observations().set_assumed_power(leg, kva * (-1000.0 / rating.phases));
}

Dispatcher::Dispatcher(Estimator& estimator, const ControlPlan& plan, const PlanSites& sites)
    : estimator_(&estimator), plan_(&plan), sites_(&sites), source_factors_(plan.emf_bus_names.count(), 1) {
  reset();
}

void Dispatcher::reset() {
  batteries_.clear();
  for (const Battery& battery : plan_->operation.batteries) batteries_.push_back({.state = battery.start});
  last_hour_ = kNaN;
  step_hours_ = 1;
  if (starts_stored_) use_other_start();
}

// Without a time, a battery does what the network file says. The power of a snapshot lasts until the next.
void Dispatcher::dispatch(const Battery& battery, Running& running, double hour) const {
  BatteryState& state = running.state;
  double level = battery.rule.level;
  if (std::isnan(hour)) {
    state = battery.start;
  } else {
    if (hour != last_hour_ && running.kw != 0)
      state.stored_kwh = stored_after(battery, state, running.kw, step_hours_);
    if (battery.rule.shape.valid()) level = multiplier_at(plan_->shapes[battery.rule.shape], hour).real();
    state.activity = next_activity(battery, state, level, hour, step_hours_);
  }
  running.offer = battery_offer(battery, state, level);
}

bool Dispatcher::begin(const Demand& demand) {
  // The hours start again with a new year, across which the step stays as it was.
  if (demand.hour > last_hour_) step_hours_ = demand.hour - last_hour_;
  for (std::size_t b = 0; b < batteries_.size(); ++b) {
    const Battery& battery = plan_->operation.batteries[b];
    const auto [a, device] = sites_->place(battery.device);
    if (a < 0) continue;
    AreaState& area = estimator_->areas()[a];
    Running& running = batteries_[b];
    dispatch(battery, running, demand.hour);
    running.factor = demand.factor_of(area.model().network, device);
    deliver(area, device, battery.inverter,
            running.factor * inverter_output(battery.inverter, running.offer));
  }
  last_hour_ = demand.hour;

  bool moved = false;
  for (const SourceShape& source : plan_->operation.source_shapes) {
    const double factor =
        std::isnan(demand.hour) ? 1 : multiplier_at(plan_->shapes[source.shape], demand.hour).real();
    moved = std::exchange(source_factors_[source.emf_bus], factor) != factor || moved;
  }
  return moved;
}

void Dispatcher::end(bool solved) {
  for (std::size_t b = 0; b < batteries_.size(); ++b) {
    const auto [a, index] = sites_->place(plan_->operation.batteries[b].device);
    Running& running = batteries_[b];
    running.kw = 0;
    if (a < 0 || running.offer.idling || running.factor == 0) continue;
    const AreaState& area = estimator_->areas()[a];
    const Network& network = area.model().network;
    const Solution& solution = area.estimate().solution;
    if (!network.devices[index].in_service) continue;
    for (const LegIndex leg : network.devices[index].legs()) {
      if (!area.observations().has_supply(leg)) continue;
      const Complex drawn = solved ? solution.voltage(network.legs[leg]) * std::conj(solution.current(leg))
                                   : area.observations().assumed_power(leg);
      running.kw -= drawn.real() / (1000 * running.factor);
    }
  }
}

void Dispatcher::set_sources() {
  if (source_factors_.empty()) return;
  estimator_->set_up();
  const Boundaries& boundaries = estimator_->boundaries();
  NameFinder<BusIndex> shaped(plan_->emf_bus_names);
  for (int a = 0; a < std::ssize(estimator_->areas()); ++a) {
    const AreaIndex index = estimator_->first_area() + a;
    if (estimator_->island_of(index) != index) continue;
    AreaState& root = estimator_->areas()[a];
    std::vector<Complex> emf;
    for (const SharedNodeIndex node : root.equivalent().nodes) {
      const BusIndex source = shaped.find(boundaries.names[boundaries.nodes[node].bus]);
      emf.push_back(boundaries.nodes[node].emf * (source.valid() ? source_factors_[source] : 1));
    }
    root.hold_sources(emf, {});
  }
}

void Dispatcher::use_other_start() {
  starts_stored_ = !starts_stored_;
  const AreaStates areas = estimator_->areas();
  std::vector<Table<LegIndex, Complex>> volts(areas.size());
  for (const StoredVoltage& voltage : plan_->operation.stored_voltages) {
    const auto [a, device] = sites_->place(voltage.device);
    if (a < 0 || !starts_stored_) continue;
    const Network& network = areas[a].model().network;
    volts[a].resize(network.legs.size());
    volts[a][network.devices[device].first_leg] = voltage.volts;
  }
  for (std::size_t a = 0; a < areas.size(); ++a)
    areas[a].observations().set_start_voltages(std::move(volts[a]));
}

}  // namespace mase::inline load_flow
