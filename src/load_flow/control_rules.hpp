#pragma once

#include <span>

#include "network/controls.hpp"

// What each control of controls.hpp wants to do, given one solution.

namespace mase::inline load_flow {

/// The voltages of one terminal's conductors, and the currents into them.
struct TerminalPhasors {
  std::span<const Complex> voltages;
  std::span<const Complex> currents;

  [[nodiscard]] Complex power() const;
};

using NodeVoltages = Table<NodeIndex, Complex>;

/// Whether a regulator finds the power flowing against the direction that it is set for.
bool wants_to_turn(const RegulatorControl& control, bool reversed, const TerminalPhasors& terminal);

/// The tap after one control iteration.
double next_tap(const RegulatorControl& control, double tap, bool reversed, const NodeVoltages& voltages,
                const TerminalPhasors& terminal);

/// The steps that are on after one control iteration. `hour` counts from a midnight.
int next_steps(const CapacitorControl& control, int steps, double hour, const NodeVoltages& voltages,
               const TerminalPhasors& terminal);

/// The voltage that an inverter's control senses, in pu.
double sensed_per_unit(const Controls& controls, const InverterControl& control,
                       const NodeVoltages& voltages);

/// The kW and kvar that an inverter settles on while its curves are read at `curve_pu`.
Complex controlled_output(const Controls& controls, const InverterControl& control, Offer offer,
                          double curve_pu);

}  // namespace mase::inline load_flow
