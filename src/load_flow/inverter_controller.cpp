#include "load_flow/inverter_controller.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "support/dense.hpp"

namespace mase::inline load_flow {
namespace {

/// In pu of the voltage, or of an inverter's kVA: the load flow's own tolerance.
constexpr double kSettledPerUnit = 1e-7;

Offer solar_offer(const ControlPlan& plan, const InverterControl& control, double hour) {
  if (std::isnan(hour) || !control.sunlight.valid()) return control.nominal;
  const Complex sunlight = multiplier_at(plan.shapes[control.sunlight], hour);
  return {.kw = sunlight.real() * control.inverter.rated_kw, .on = sunlight.imag() > 0.5};
}

/// As in OpenDSS: until they span more than the window, but no more than it has seconds.
double snapshots_in_window(double window_seconds, double step_hours) {
  constexpr double kRounding = 1e-9;
  return std::min(std::floor(window_seconds / (3600 * step_hours) + kRounding) + 1, window_seconds);
}

}  // namespace

InverterController::InverterController(Estimator& estimator, const ControlPlan& plan, const PlanSites& sites)
    : estimator_(&estimator), plan_(&plan), sites_(&sites), running_(plan.controls.inverters.size()) {}

void InverterController::reset() {
  for (Running& running : running_) running.earlier.clear();
}

void InverterController::begin(const Demand& demand, const Dispatcher& dispatcher) {
  trial_pu_.clear();
  for (std::size_t k = 0; k < running_.size(); ++k) {
    const InverterControl& control = plan_->controls.inverters[k];
    const auto [area, device] = sites_->place(control.device);
    if (area < 0) continue;
    Running& running = running_[k];
    running.offer =
        control.battery >= 0 ? dispatcher.offer(control.battery) : solar_offer(*plan_, control, demand.hour);
    running.factor = demand.factor_of(estimator_->areas()[area].model().network, device);

    std::vector<double>& earlier = running.earlier;
    const double kept =
        std::isnan(demand.hour) ? 0 : snapshots_in_window(control.window_seconds, dispatcher.step_hours());
    const auto count = static_cast<std::ptrdiff_t>(std::min(kept, static_cast<double>(earlier.size())));
    earlier.erase(earlier.begin(), earlier.end() - count);
    running.mean_pu =
        count == 0 ? 0 : std::accumulate(earlier.begin(), earlier.end(), 0.0) / static_cast<double>(count);
  }
}

Complex InverterController::output(std::size_t inverter, double sensed_pu) const {
  const InverterControl& control = plan_->controls.inverters[inverter];
  const Running& running = running_[inverter];
  double curve_pu = sensed_pu;
  if (running.mean_pu > 0)
    curve_pu = control.curve_voltage == CurveVoltage::mean ? running.mean_pu : sensed_pu / running.mean_pu;
  return controlled_output(plan_->controls, control, running.offer, curve_pu);
}

bool InverterController::has_settled() const {
  bool moves = false;
  for (std::size_t k = 0; k < running_.size() && !moves; ++k) {
    const InverterControl& control = plan_->controls.inverters[k];
    if (sites_->place(control.device).area < 0) continue;
    moves = std::abs(sensed_pu_[k] - trial_pu_[k]) > kSettledPerUnit &&
            magnitude(output(k, sensed_pu_[k]) - output(k, trial_pu_[k])) >
                kSettledPerUnit * control.inverter.kva;
  }
  return !estimator_->communicator().any(moves);
}

bool InverterController::act() {
  if (running_.empty()) return false;
  const NodeVoltages voltages = sites_->voltages();
  sensed_pu_.clear();
  for (const InverterControl& control : plan_->controls.inverters)
    sensed_pu_.push_back(sensed_per_unit(plan_->controls, control, voltages));

  if (trial_pu_.empty()) {
    trial_pu_ = sensed_pu_;
  } else {
    if (has_settled()) return false;
    std::vector<double> residual = sensed_pu_;
    add_multiple(residual, -1, trial_pu_);
    trial_pu_ = search_.next(trial_pu_, residual);
  }
  for (std::size_t k = 0; k < running_.size(); ++k) {
    const InverterControl& control = plan_->controls.inverters[k];
    const auto [area, device] = sites_->place(control.device);
    if (area >= 0)
      deliver(estimator_->areas()[area], device, control.inverter,
              running_[k].factor * output(k, trial_pu_[k]));
  }
  return true;
}

void InverterController::end() {
  for (std::size_t k = 0; k < running_.size(); ++k) {
    const InverterControl& control = plan_->controls.inverters[k];
    if (control.curve_voltage != CurveVoltage::present && sites_->place(control.device).area >= 0)
      running_[k].earlier.push_back(sensed_pu_[k]);
  }
}

}  // namespace mase::inline load_flow
