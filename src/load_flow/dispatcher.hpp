#pragma once

#include <functional>
#include <string_view>
#include <vector>

#include "load_flow/plan_sites.hpp"

namespace mase::inline load_flow {

/// The demand that a load flow serves.
struct Demand {
  double hour = kNaN;  ///< From the start of the year, for the load shapes; NaN for nominal powers.

  /// If set, a further factor on the power of each device, given its name.
  std::function<double(std::string_view, const Device&)> factor;

  /// If set, what each leg of a device draws in place of the power that it would, given the device's name and
  /// the leg's place in it. Batteries and inverters under control are not affected.
  std::function<Complex(std::string_view, const Device&, int, Complex)> leg_power{};

  [[nodiscard]] double factor_of(const Network& network, DeviceIndex device) const {
    return factor ? factor(network.device_names[device], network.devices[device]) : 1;
  }
};

/// Makes each leg of the device deliver its share of an inverter's kW and kvar.
void deliver(AreaState& area, DeviceIndex device, const InverterRating& rating, Complex kva);

/// Carries out a network's Operation from one snapshot to the next. Each rank keeps the state of the
/// batteries that its areas hold.
class Dispatcher {
 public:
  /// The arguments must outlive it.
  Dispatcher(Estimator& estimator, const ControlPlan& plan, const PlanSites& sites);

  /// Returns the batteries to the network file's state, and the start to flat.
  void reset();

  /// Once the estimator has the snapshot: brings the batteries' energy up to its time, and dispatches them.
  /// Returns whether any source's voltage differs from the last snapshot's.
  bool begin(const Demand& demand);

  /// Notes what the batteries deliver until the next snapshot.
  void end(bool solved);

  /// Gives the sources their shapes' voltages, which a new set-up forgets. All ranks call it together.
  void set_sources();

  /// Changes a transmission grid's start from flat to the stored voltages, or back.
  void use_other_start();

  /// Since the last snapshot; an hour in the first, as in OpenDSS's daily mode.
  [[nodiscard]] double step_hours() const { return step_hours_; }
  [[nodiscard]] const Offer& offer(int battery) const { return batteries_[battery].offer; }

 private:
  struct Running {
    BatteryState state;
    Offer offer;
    double factor = 1;  ///< The demand's, which scales the cells too.
    double kw = 0;      ///< At its terminals in the last snapshot, without that factor.
  };

  void dispatch(const Battery& battery, Running& running, double hour) const;

  Estimator* estimator_;
  const ControlPlan* plan_;
  const PlanSites* sites_;
  std::vector<Running> batteries_;
  Table<BusIndex, double> source_factors_;
  bool starts_stored_ = false;
  double last_hour_ = kNaN;
  double step_hours_ = 1;
};

}  // namespace mase::inline load_flow
