#include "results/classification.hpp"
#include "results/labels.hpp"
#include "results/result_table.hpp"

namespace mase::inline results {
namespace {

class LoadTable final : public ResultTable {
 public:
  void describe(const AreaView& area) override {
    const Network& network = area.network();
    for (const DeviceIndex d : network.devices.indices()) {
      const Device& device = network.devices[d];
      for (const LegIndex leg : device.legs()) {
        name_.add_text(network.device_names[d]);
        kind_.add_text(kind_name(device.kind));
        bus_.add_text(network.bus_names[device.bus]);
        phase_.add_text(phase_name(network, leg));
        area_.add_integer(area.index.value());
      }
    }
  }

  void record(const AreaView& area) override {
    const Network& network = area.network();
    const Solution& solution = area.estimate().solution;
    const double power_scale = shown_scale(network, Quantity::active_power);
    const double voltage_scale = shown_scale(network, Quantity::voltage);
    judge_legs(area.solver, bases_);
    for (const LegIndex l : network.legs.indices()) {
      const Leg& leg = network.legs[l];
      const Complex v = solution.voltage(leg);
      const bool adrift = area.is_unobservable(leg.from) || area.is_unobservable(leg.to);
      Complex power = times(v, std::conj(solution.current(l))) * power_scale;
      if (bases_[l] == LegBasis::out_of_service) power = 0;
      if (bases_[l] == LegBasis::unobservable) power = {kNaN, kNaN};
      p_.add(power.real());
      q_.add(power.imag());
      v_.add(adrift ? kNaN : magnitude(v) * voltage_scale);
      basis_.add_code(bases_[l]);
    }
  }

 private:
  Table<LegIndex, LegBasis> bases_;
  ResultColumn& name_ = fixed({"loads/name", CellType::text});
  ResultColumn& kind_ = fixed({"loads/kind", CellType::text});
  ResultColumn& bus_ = fixed({"loads/bus", CellType::text});
  ResultColumn& phase_ = fixed({"loads/phase", CellType::text});
  ResultColumn& area_ = rows_of("areas/name", "loads/area");
  ResultColumn& p_ = series({.path = "loads/p", .units = "kW"});
  ResultColumn& q_ = series({.path = "loads/q", .units = "kvar"});
  ResultColumn& v_ = series({.path = "loads/v", .units = "V"});
  ResultColumn& basis_ = series({"loads/basis",
                                 CellType::code,
                                 "",
                                 {"unknown", "metered", "partly_metered", "pseudo", "inferred",
                                  "without_supply", "out_of_service", "unobservable"}});
};

}  // namespace

std::unique_ptr<ResultTable> make_load_table() {
  return std::make_unique<LoadTable>();
}

}  // namespace mase::inline results
