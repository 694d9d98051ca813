#pragma once

#include <cstdint>

#include "support/numbers.hpp"

namespace mase::inline network {

/// What the panels or the battery offer their inverter.
struct Offer {
  double kw = 0;        ///< At the terminals, before the limit on kVA; negative where the device draws.
  bool on = true;       ///< False below the cut-out.
  bool idling = false;  ///< The kW are a battery's losses, which it draws whatever the kvar.
};

/// The limits of a PV system's or a battery's inverter. Powers are delivered, and those of all phases.
struct InverterRating {
  std::int32_t phases = 3;
  double kva = 0;
  double rated_kw = 0;
  double most_kvar = 0;
  double most_absorbed_kvar = 0;

  /// The limits on kvar are 0 below the first power, and in proportion to the kW below the second.
  double no_vars_below_kw = 0;
  double all_vars_above_kw = 0;
  bool vars_follow_inverter = false;  ///< No kvar while it is cut out.

  /// What it keeps at its limits: the power factor, else the kW, else the kvar.
  bool power_factor_first = false;
  bool watts_first = false;

  /// What it is set to, unless a control says otherwise.
  double kvar = 0;
  double kvar_per_kw = 0;
};

/// `kvar`, brought within the limits that hold at this offer.
double permitted_kvar(const InverterRating& rating, const Offer& offer, double kvar);

/// The kW and kvar that the inverter delivers when it is asked for `kvar`, or for its own setting.
Complex inverter_output(const InverterRating& rating, const Offer& offer, double kvar);
Complex inverter_output(const InverterRating& rating, const Offer& offer);

}  // namespace mase::inline network
