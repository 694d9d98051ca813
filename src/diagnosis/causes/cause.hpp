#pragma once

#include <compare>
#include <cstdint>
#include <map>
#include <string_view>
#include <vector>

namespace mase::inline causes {

/// What lasts across snapshots. The comment gives the target and the amount; 0 is always "as recorded".
enum class Fault : std::uint8_t {
  // Discrete.
  tap,           ///< Element, terminal `choice`: what is to be added, in whole steps, pu.
  feeding_tap,   ///< Channel of a lower zone's supply level: the same, for the transformer that feeds it.
  branch_phase,  ///< Element: by how many phases it, and all that hangs on it, is further on.
  device_phase,  ///< Device: likewise.
  clock,         ///< Device: how many snapshots later its meter stores a value.
  transfer,      ///< Element: 1 if this switch is open, and the tie that is element `choice` closed.
  status,        ///< Element: 1 if a capacitor is in the other state.

  // Sparse.
  odd_tap,        ///< As `tap`, between the steps.
  conductor,      ///< Element: the logarithm of the factor of its impedance.
  line_constant,  ///< Element: the same for its resistance (`choice` 0) or its reactance (1) alone.
  meter_fault,    ///< Channel: the share by which it reads too much.
  meter_scale,    ///< Device: the share of its readings that is to be added; never positive.
  generation,     ///< Device: the peak of the export that its meter does not count, W.
  bypass,         ///< Device: the share of its readings that passes beside the meter.
  hook,           ///< Node, against node number `choice` of its bus, or -1 for all phases: W.

  onset,      ///< Device: the first snapshot of its bypass.
  hook_move,  ///< As `hook`: that hook is at another place. It is carried out at once, and has no amount.

  // Small and everywhere.
  voltmeter_gain,  ///< Channel: the share by which it reads too much.
  flow_gain,       ///< Likewise.
  length,          ///< Element: the logarithm of the factor of its length.
  leakage,         ///< Element: the same for a transformer's impedance.
  core_loss,       ///< Element: W (`choice` 0) or var (1).
  model_scale,     ///< Device, its flow `choice`: the share by which its load model is too low.
  power_factor,    ///< Device without a reading of Q: what is to be added to Q / P.
  steady_power,    ///< Device of unknown output or size: the W (`choice` 0) or var (1) beyond its model.
  export_overlap,  ///< Device: the share of its readings by which it exports less while its meter runs.
  hook_vars,       ///< As `hook`: the var beyond those of a household's power factor.
  split,           ///< Device, leg `choice`: the share of its total that the leg draws beyond an even one.
  profile,         ///< Bus at the head of a part: unaccounted power, by harmonic of the day or by phase.
  unbalance,       ///< A supply's mode `choice`, pu.

  // Noise: the logarithm of the factor of a variance.
  reading_noise,      ///< Channel.
  metering_noise,     ///< Device, its flow `choice`.
  demand_noise,       ///< Likewise, for a flow from the load model.
  reactive_noise,     ///< Device.
  split_noise,        ///< Device.
  export_noise,       ///< Device.
  instant_noise,      ///< Device: its power at the instant of the voltages, about the interval's mean.
  hook_noise,         ///< As `hook`.
  hook_vars_noise,    ///< Likewise.
  unaccounted_noise,  ///< Bus at the head of a part, by class of hours and pattern.
  unbalance_noise,
  cloud_noise,

  pooled,  ///< Of all causes of the kind `target`, in group `choice`: their noise or their prior's width.
};

/// The table that a cause's target is in.
enum class Target : std::uint8_t { none, element, device, channel, node, bus };
Target target_of(Fault fault);

/// What results call a cause that can be picked.
std::string_view fault_name(Fault fault);

struct Cause {
  Fault fault = Fault::tap;
  std::int32_t target = 0;
  std::int32_t choice = 0;

  auto operator<=>(const Cause&) const = default;
};

/// The amounts of all causes.
class Explanation {
 public:
  struct Entry {
    Cause cause;
    double amount = 0;
  };

  Explanation() = default;
  explicit Explanation(const std::vector<Entry>& entries);

  double operator[](const Cause& cause) const;
  void set(const Cause& cause, double amount);
  [[nodiscard]] std::vector<Entry> entries() const;

 private:
  std::map<Cause, double> amounts_;
};

/// What is believed of a kind of cause before any reading.
struct Prior {
  double probability = 1;  ///< That one given candidate is at fault; 1 for what is everywhere.
  double sigma = 0;        ///< Of its amount if it is, in the unit that its Unknown gives.
};

Prior prior_of(Fault fault);

/// An explanation is a rival if twice the log of the odds against it is less than this, which is 20 to 1.
inline constexpr double kRivalMargin = 6;

}  // namespace mase::inline causes
