#include "load_flow/controller.hpp"

#include <algorithm>
#include <cmath>

#include "load_flow/control_rules.hpp"

namespace mase::inline load_flow {
namespace {

/// OpenDSS's defaults: before a regulator turns round, and before an opened capacitor may close again.
constexpr double kReverseDelaySeconds = 60;
constexpr double kDischargeSeconds = 300;

struct ElementReport {
  ElementIndex element;
  int conductors = 0;  ///< At each terminal.
  std::vector<Complex> voltages;
  std::vector<Complex> currents;

  [[nodiscard]] TerminalPhasors at(int terminal) const {
    const auto first = static_cast<std::size_t>(terminal) * conductors;
    return {std::span(voltages).subspan(first, conductors), std::span(currents).subspan(first, conductors)};
  }

  void serialize(auto& archive) { archive(element, conductors, voltages, currents); }
};

struct Action {
  double delay_seconds = 0;
  int lever = 0;
  double position = 0;
  int turning = -1;  ///< The regulator control that turns round in place of moving its tap.
};

}  // namespace

struct Controller::Sensed {
  NodeVoltages voltages;
  Table<ElementIndex, ElementReport> elements;
};

Controller::Controller(Estimator& estimator, ControlPlan plan)
    : estimator_(&estimator),
      plan_(std::move(plan)),
      sites_(estimator, plan_),
      reversed_(plan_.controls.regulators.size()),
      opened_(plan_.levers.size()) {
  for (const ControlPlan::Lever& lever : plan_.levers) positions_.push_back(lever.position);
}

void Controller::reset() {
  for (int lever = 0; lever < std::ssize(positions_); ++lever) move(lever, plan_.levers[lever].position);
  std::ranges::fill(reversed_, 0);
}

void Controller::begin() {
  std::ranges::fill(opened_, 0);
}

Controller::Sensed Controller::sense() const {
  const AreaStates areas = estimator_->areas();
  const IndexRange plan_elements(ElementIndex(0), plan_.element_names.count());
  std::vector<ElementReport> elements;
  for (const ElementIndex element : plan_elements) {
    const auto [area, local] = sites_.place(element);
    if (area < 0) continue;
    const Network& network = areas[area].model().network;
    ElementReport& report =
        elements.emplace_back(ElementReport{element, network.primitive_of(local).conductors});
    areas[area].estimate().solution.at_conductors(network, local, report.voltages, report.currents);
  }

  Sensed sensed{sites_.voltages(), Table<ElementIndex, ElementReport>(plan_elements.size())};
  for (const ElementReport& report : estimator_->communicator().gather(elements))
    sensed.elements[report.element] = report;
  return sensed;
}

bool Controller::act(double hour) {
  if (plan_.levers.empty()) return false;
  const Sensed sensed = sense();
  std::vector<Action> actions;
  for (int r = 0; r < std::ssize(plan_.controls.regulators); ++r) {
    const RegulatorControl& control = plan_.controls.regulators[r];
    const int lever = plan_.regulator_levers[r];
    const TerminalPhasors terminal = sensed.elements[control.transformer].at(control.terminal);
    if (wants_to_turn(control, reversed_[r] != 0, terminal))
      actions.push_back({.delay_seconds = kReverseDelaySeconds, .turning = r});
    const double tap = next_tap(control, positions_[lever], reversed_[r] != 0, sensed.voltages, terminal);
    if (tap != positions_[lever]) actions.push_back({control.delay_seconds, lever, tap});
  }
  for (int c = 0; c < std::ssize(plan_.controls.capacitors); ++c) {
    const CapacitorControl& control = plan_.controls.capacitors[c];
    const int lever = plan_.capacitor_levers[c];
    const auto before = static_cast<int>(positions_[lever]);
    const int steps = next_steps(control, before, std::isnan(hour) ? 0 : hour, sensed.voltages,
                                 sensed.elements[control.monitored].at(control.terminal));
    const double delay = steps < before ? control.off_delay_seconds
                                        : control.on_delay_seconds + opened_[lever] * kDischargeSeconds;
    if (steps != before) actions.push_back({delay, lever, static_cast<double>(steps)});
  }
  if (actions.empty()) return false;

  const double soonest = std::ranges::min(actions, {}, &Action::delay_seconds).delay_seconds;
  for (const Action& action : actions) {
    if (action.delay_seconds != soonest) continue;
    if (action.turning >= 0) {
      reversed_[action.turning] = reversed_[action.turning] != 0 ? 0 : 1;
      continue;
    }
    move(action.lever, action.position);
    if (action.position == 0) opened_[action.lever] = 1;
  }
  return true;
}

void Controller::move(int lever, double position) {
  if (positions_[lever] == position) return;
  positions_[lever] = position;
  const auto [area, local] = sites_.place(plan_.levers[lever].element);
  if (area >= 0) set(estimator_->areas()[area].edit_network(), local, lever);
}

void Controller::set(Network& network, ElementIndex element, int lever) const {
  Element& target = network.elements[element];
  if (plan_.levers[lever].is_tap()) {
    network.terminals[target.first_terminal + plan_.levers[lever].terminal].tap = positions_[lever];
    return;
  }
  const auto steps = static_cast<int>(positions_[lever]);
  target.in_service = steps > 0;
  if (steps == 0) return;
  for (int c = 0; c < std::ssize(network.conductors_of(element)); ++c)
    network.conductors[target.first_conductor + c].open = false;
  const auto& levers = plan_.capacitor_levers;
  const CapacitorControl& control =
      plan_.controls.capacitors[std::ranges::find(levers, lever) - levers.begin()];
  if (control.step_count > 1)
    target.primitive = network.primitives.add(
        plan_.primitives[plan_.controls.step_primitives[control.first_step + steps - 1]]);
}

void Controller::copy_to(Network& network) const {
  NameFinder<ElementIndex> elements(network.element_names);
  for (int lever = 0; lever < std::ssize(positions_); ++lever) {
    if (positions_[lever] != plan_.levers[lever].position)
      set(network, elements.find(plan_.element_names[plan_.levers[lever].element]), lever);
  }
}

}  // namespace mase::inline load_flow
