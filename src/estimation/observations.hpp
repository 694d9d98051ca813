#pragma once

#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "estimation/area_model.hpp"
#include "estimation/kernels/kernels.hpp"
#include "estimation/messages.hpp"
#include "measurement/functions.hpp"
#include "support/groups.hpp"

namespace mase::inline estimation {

/// What stands in for a leg's missing power readings.
enum class PseudoPolicy : std::uint8_t {
  load_model,  ///< Pseudo-measurements from the device's nominal power, shape and voltage response.
  flat,        ///< The same, with a sigma of 10 % whatever the device.
  none,
  load_flow,  ///< As flat, but a device that holds its voltage does so in place of its reactive power.
              ///< In a balanced network it always does.
};

/// One snapshot of an area's readings and pseudo-measurements, as the rows of a least-squares problem.
/// Rows are numbered as in FrontTree: the channels, then two for each leg.
class Observations {
 public:
  enum class Form : std::uint8_t {
    // As Quantity.
    voltage,
    current,
    active_power,
    reactive_power,
    voltage_angle,
    current_angle,
    power_angle,
    apparent_power,

    modelled_active,  ///< The value is the power at rated voltage; the leg's voltage response enters h.
    modelled_reactive,
    excess_real,  ///< The current beyond the nominal admittance's, held at zero on a leg without supply.
    excess_imaginary,
    emf_real,  ///< The voltage behind a small impedance in the leg, for a flat start.
    emf_imaginary,
    carried_along,  ///< The voltage of a leg that carries an island, along its reference phasor and across
                    ///< it.
    carried_across,
  };

  struct Row {
    double value = kNaN;
    double weight = 0;  ///< 1 / sigma; 0 leaves the row out.
  };

  /// Takes a snapshot; `multipliers` are those of the load shapes at its time.
  void load(const AreaModel& area, std::span<const Sample> samples, std::span<const Complex> multipliers,
            PseudoPolicy policy);

  /// Finds the legs without supply and the readings that no unknown can change, from the nominal state.
  void classify(const AreaModel& area, const FrontTree& tree, std::span<const Complex> nominal_state);

  [[nodiscard]] std::span<const Sample> samples() const { return samples_; }
  [[nodiscard]] bool is_excluded(int row) const { return (flags_[row] & kExcluded) != 0; }

  /// Whether the reading is on something open, out of service or de-energised: it stays out of the estimate.
  [[nodiscard]] bool is_cut_off(int channel) const { return (flags_[channel] & kCutOff) != 0; }
  [[nodiscard]] bool has_supply(LegIndex leg) const { return legs_[leg].supplied; }

  /// Whether the row only steadies the solve, and claims nothing that readings could contradict.
  [[nodiscard]] bool is_steadying(int row) const { return (flags_[row] & kSteadying) != 0; }

  /// Replaces a reading; a NaN value makes it absent, and a pseudo-measurement may then take its place.
  void set_sample(int channel, Sample sample);

  /// Leaves a reading or a pseudo-measurement out, with nothing in its place. Statistics still give its
  /// estimate's variance.
  void set_excluded(int row, bool excluded);

  /// The leg's power at rated voltage by the load model.
  [[nodiscard]] Complex assumed_power(LegIndex leg) const { return legs_[leg].assumed; }
  void set_assumed_power(LegIndex leg, Complex power);

  /// Until the next snapshot, this stands for the load model's sigma of the active (0) or reactive (1) power.
  void set_demand_sigma(LegIndex leg, int part, double sigma) {
    legs_[leg].demand_sigmas[part] = static_cast<float>(sigma);
    stale_ = true;
  }

  /// Whether the leg holds its voltage in place of its assumed reactive power.
  [[nodiscard]] bool holds_voltage(LegIndex leg) const { return legs_[leg].holds_voltage; }
  void set_holds_voltage(LegIndex leg, bool holds) {
    legs_[leg].holds_voltage = holds;
    stale_ = true;
  }

  /// A generator that gives voltage to an island without a source. It then has a source's priors in place of
  /// pseudo-measurements.
  struct Carrier {
    DeviceIndex device;
    /// Its island's angles count from it, from a carrier of another phase, or from the angles that are read.
    enum class Role : std::uint8_t { reference, follower, beside_angles } role = Role::reference;

    bool operator==(const Carrier&) const = default;
  };

  /// They last from snapshot to snapshot. Returns whether they changed, which calls for a cold start.
  bool set_carriers(std::vector<Carrier> carriers);

  /// Turns the carriers' reference phasors with the state.
  void turn(Complex factor) { datum_ *= factor; }

  /// For Weighting::probe: the voltmeters of this bus, if it is valid, also fix the angles there. Angle
  /// readings would be a second reference, and are left out until nothing is given.
  void pin_angles(std::optional<BusIndex> bus) {
    pinned_ = bus;
    stale_ = true;
  }
  [[nodiscard]] bool is_pinned(int row) const { return (flags_[row] & kPinned) != 0; }

  [[nodiscard]] PseudoPolicy policy() const { return policy_; }

  /// A flat start puts each leg near this voltage in place of 1 pu, unless it is 0 or the table is empty.
  void set_start_voltages(Table<LegIndex, Complex> volts) { start_volts_ = std::move(volts); }

  /// Until the next snapshot, sweeps and Weighting::orienting give unmetered generation this share of its
  /// assumed power.
  void start_generation_at(double share) { start_share_ = share; }

  /// Multiplies the sigmas of the pseudo-measurements, until the next snapshot.
  void loosen_pseudo(double factor) {
    pseudo_looseness_ = factor;
    stale_ = true;
  }

  /// Holds an unobservable leg loosely at its assumed power, so that the rest can be estimated.
  void anchor(LegIndex leg, bool anchored = true);
  void lift_anchors();
  [[nodiscard]] bool is_anchored(LegIndex leg) const { return legs_[leg].anchored; }

  /// Many load models jump at their voltage limits. The leg keeps the law that it has at this voltage.
  void hold_band(const AreaModel& area, LegIndex leg, Complex volts);
  void release_bands() { held_bands_.clear(); }

  /// The response of the leg's model to this voltage across it, by the law that it holds, if any.
  [[nodiscard]] ResponseFactors response(const AreaModel& area, LegIndex leg, double volts) const;

  /// The size of power by which a leg's uncertainty is judged.
  [[nodiscard]] double scale_va(const AreaModel& area, LegIndex leg) const;

  /// Brings the rows up to date, and returns whether they changed.
  bool weigh(const AreaModel& area, const FrontTree& tree, std::span<const Complex> state,
             const Command& command);

  // The rest need weigh().

  [[nodiscard]] std::span<const Row> rows() const { return rows_; }
  [[nodiscard]] Form form(int row) const { return forms_[row]; }
  [[nodiscard]] bool is_ammeter(int row) const {
    return forms_[row] == Form::current || forms_[row] == Form::apparent_power;
  }
  [[nodiscard]] static int leg_row(const AreaModel& area, LegIndex leg) {
    return area.readings + 2 * leg.value();
  }

  /// Whether the leg's own active (0) or reactive (1) power is read.
  [[nodiscard]] bool is_read(LegIndex leg, int part) const {
    return !std::isnan(as_reals(&legs_[leg].metered)[part]);
  }

  /// What the leg's pseudo-measurements hold: its assumed power, unless a total, its bus's injection or its
  /// current says better.
  [[nodiscard]] Complex expected_power(LegIndex leg) const { return legs_[leg].expected; }

  /// The counts and loads of Totals.
  [[nodiscard]] const Totals& counts() const { return counts_; }

  /// Legs with supply that lack a reading of active or reactive power.
  [[nodiscard]] int unread_legs() const { return unread_legs_; }

  /// The largest ratio between the sigmas of a leg's two powers. A turn of the leg's voltage mixes the looser
  /// one into the tighter, so a factor ages this much faster.
  [[nodiscard]] double skew() const { return skew_; }

  /// One term of a row at a state.
  [[nodiscard]] Linearized linearize(const AreaModel& area, const FrontTree& tree, const Complex* state,
                                     const Term& term) const {
    const Form form = forms_[term.reading];
    if (form >= Form::modelled_active) return linearize_leg(area, tree, state, term);
    return mase::linearize(static_cast<Quantity>(form), state[term.voltage], state[term.current]);
  }

  [[nodiscard]] double residual(int row, double estimate) const {
    return forms_[row] >= Form::modelled_active
               ? rows_[row].value - estimate
               : mase::residual(static_cast<Quantity>(forms_[row]), rows_[row].value, estimate);
  }

  /// The power that a load-flow sweep gives a leg with supply, at this voltage across it.
  [[nodiscard]] Complex sweep_power(const AreaModel& area, LegIndex leg, double volts) const;

 private:
  static constexpr std::uint8_t kExcluded = 1;
  static constexpr std::uint8_t kCutOff = 2;
  static constexpr std::uint8_t kSteadying = 4;
  static constexpr std::uint8_t kPinned = 8;

  /// What readings other than its own say of a leg's active or reactive power.
  enum class Clue : std::uint8_t {
    none,
    bus_share,     ///< Its sum with other devices' is read.
    device_share,  ///< Its device's total is read, or the size of its current.
    determined,
  };

  struct LegState {
    Complex assumed;
    Complex expected;
    Complex metered{kNaN, kNaN};
    float weights[2] = {};        ///< The largest of the readings of its active and its reactive power.
    float demand_sigmas[2] = {};  ///< 0 unless they have been learnt.
    DeviceIndex device;
    Clue clues[2] = {};
    bool supplied = false;
    bool anchored = false;
    bool holds_voltage = false;  ///< Of several such legs on a node, only the first does.
    bool carries = false;
  };

  /// A leg's readings other than powers, by Quantity.
  struct Phasors {
    double values[static_cast<int>(Quantity::tap)];
    bool has_size = false;
    bool has_angle = false;
  };

  /// A bus's injections by phase, added up.
  struct InjectionSum {
    double value = 0;
    int phases = 0;  ///< A bit for each.
  };

  [[nodiscard]] Complex at_start(LegIndex leg, Complex power) const {
    const bool is_unmetered = !is_read(leg, 0) && legs_[leg].clues[0] == Clue::none;
    return is_unmetered && power.real() < 0 ? start_share_ * power : power;
  }

  // leg_clues.cpp
  void find_clues(const AreaModel& area);
  void follow_currents(const AreaModel& area);
  void follow_current(const AreaModel& area, LegIndex leg);
  void share_injection(const AreaModel& area, int channel);
  void share(const AreaModel& area, int channel, double sum, Clue clue);

  // observation_weights.cpp
  [[nodiscard]] double pseudo_sigma(const AreaModel& area, LegIndex leg, Complex power, int part) const;
  void weigh_pseudo(const AreaModel& area, LegIndex leg, int part, Complex power, double island_pseudo_va);
  void weigh_carriers(const AreaModel& area);
  [[nodiscard]] Linearized linearize_leg(const AreaModel& area, const FrontTree& tree, const Complex* state,
                                         const Term& term) const;
  void weigh_channels(const AreaModel& area, Weighting weighting);
  void weigh_leg(const AreaModel& area, LegIndex leg, double island_pseudo_va);
  void choose_voltage_holders(const Network& network);
  [[nodiscard]] Complex machine_ohms(const AreaModel& area, LegIndex leg) const;
  void weigh_flat(const AreaModel& area, double angle);
  void weigh_evenly(const AreaModel& area);
  void loosen_ammeters(const AreaModel& area, const FrontTree& tree, std::span<const Complex> state);
  void adopt_sizes(const AreaModel& area, const FrontTree& tree, std::span<const Complex> state);
  [[nodiscard]] bool is_sizeless(const AreaModel& area, LegIndex leg, int part) const;
  void adopt_allocation(const AreaModel& area, const FrontTree& tree, std::span<const Complex> state);
  [[nodiscard]] bool is_allocated(const AreaModel& area, LegIndex leg) const;

  std::vector<Sample> samples_;
  std::vector<std::uint8_t> flags_;
  Table<LegIndex, LegState> legs_;
  PseudoPolicy policy_ = PseudoPolicy::load_model;

  Table<LegIndex, double> held_bands_;  ///< A voltage within each, pu; mostly empty.
  Table<LegIndex, Complex> start_volts_;

  std::vector<Carrier> carriers_;
  Complex datum_ = 1;  ///< The direction of a carrier's phase a.
  std::optional<BusIndex> pinned_;

  // For find_clues().
  bool has_clues_ = false;
  Groups bus_devices_;
  Table<LegIndex, Phasors> phasors_;
  Table<BusIndex, InjectionSum> injections_;
  std::vector<LegIndex> sharers_;

  double pseudo_looseness_ = 1;
  bool stale_ = true;
  Weighting weighting_ = Weighting::normal;
  double ammeter_share_ = 0;
  double start_share_ = 1;
  std::vector<Row> rows_;
  std::vector<Form> forms_;
  Totals counts_;
  int unread_legs_ = 0;
  double skew_ = 1;
};

}  // namespace mase::inline estimation
