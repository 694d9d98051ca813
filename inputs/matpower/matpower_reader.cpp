#include "matpower/matpower_reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <initializer_list>
#include <map>
#include <string>
#include <unordered_map>
#include <utility>
#include <vector>

#include "matpower/branch_model.hpp"
#include "text/strings.hpp"

namespace mase::matpower {
namespace {

constexpr double kAssumedKilovolts = 100;
constexpr double kSourceReactancePu = 1e-10;
constexpr double kPhaseWattsPerMegawatt = 1e6 / 3;

enum class BusType : std::uint8_t { load = 1, voltage_held, reference, isolated };

class NetworkBuilder {
 public:
  NetworkBuilder(const CaseFile& file, Notes& notes) : file_(file), notes_(notes) {}

  Network build() {
    network_.name = lower_case(file_.path().stem().string());
    network_.balanced = true;
    network_.responses.add({});
    add_buses();
    for (int row = 0; row < file_.branch_count(); ++row) add_branch(row);
    const bool gives_demand = has_demand();
    for (int row = 0; row < file_.bus_count(); ++row) add_demand(row, gives_demand);
    find_set_points();
    find_references();
    for (int row = 0; row < file_.gen_count(); ++row) add_generator(row);
    for (int row = 0; row < file_.dc_line_count(); ++row) add_dc_line(row);
    for (int row = 0; row < file_.bus_count(); ++row) {
      if (types_[row] == BusType::reference) add_source(row);
    }
    store_voltages();
    return std::move(network_);
  }

 private:
  static std::string_view table_of(BusColumn /*column*/) { return "bus"; }
  static std::string_view table_of(GenColumn /*column*/) { return "gen"; }
  static std::string_view table_of(BranchColumn /*column*/) { return "branch"; }
  static std::string_view table_of(DcLineColumn /*column*/) { return "dcline"; }

  [[noreturn]] void refuse(int row, auto column, std::string_view cause) const {
    const Cell& cell = file_.at(row, column);
    throw InputError(file_.path().string(), cell.line,
                     fmt::format("mpc.{} row {}, column {}, is {}: {}", table_of(column), row + 1,
                                 static_cast<int>(column) + 1, cell.value, cause));
  }

  [[nodiscard]] double number(int row, auto column) const {
    const double value = file_.at(row, column).value;
    if (!std::isfinite(value)) refuse(row, column, "it must be a finite number");
    return value;
  }

  [[nodiscard]] double positive(int row, auto column) const {
    if (number(row, column) <= 0) refuse(row, column, "it must be above 0");
    return number(row, column);
  }

  [[nodiscard]] BusIndex bus_at(int row, auto column) const {
    const auto found = buses_.find(number(row, column));
    if (found == buses_.end()) refuse(row, column, "mpc.bus has no such bus");
    return found->second;
  }

  void note(std::string_view text) { notes_.push_back(fmt::format("{}: {}.", file_.path().string(), text)); }
  [[nodiscard]] BusType type_of(BusIndex bus) const { return types_[bus.value()]; }
  [[nodiscard]] bool live(BusIndex bus) const { return type_of(bus) != BusType::isolated; }
  [[nodiscard]] std::string named(std::string_view kind, BusIndex bus) const {
    return fmt::format("{}.{}", kind, network_.bus_names[bus]);
  }

  BusIndex add_bus(std::string_view name, double base_volts) {
    const BusIndex bus = network_.bus_names.add(name);
    network_.buses.add(
        {.first_node = network_.nodes.add({bus, 1}), .node_count = 1, .base_volts = base_volts});
    return bus;
  }

  void add_buses() {
    int without_base = 0;
    for (int row = 0; row < file_.bus_count(); ++row) {
      const double id = number(row, BusColumn::number);
      if (std::signbit(id) || id != std::floor(id) || id > 1e15)
        refuse(row, BusColumn::number, "a bus number is whole and not negative");
      if (!buses_.emplace(id, BusIndex(row)).second)
        refuse(row, BusColumn::number, "another bus has this number");
      const double type = number(row, BusColumn::type);
      if (type != 1 && type != 2 && type != 3 && type != 4)
        refuse(row, BusColumn::type, "a bus type is 1 to 4");
      types_.push_back(static_cast<BusType>(static_cast<int>(type)));
      const bool assumed = number(row, BusColumn::base_kv) == 0;
      without_base += assumed ? 1 : 0;
      const double kilovolts = assumed ? kAssumedKilovolts : positive(row, BusColumn::base_kv);
      add_bus(fmt::format("{:.0f}", id), kilovolts * 1e3 / std::numbers::sqrt3);
    }
    if (without_base > 0) {
      note(fmt::format(
          "{} buses have a baseKV of 0 and are taken as {} kV, which affects volts and amperes but "
          "neither per-unit values nor powers",
          without_base, kAssumedKilovolts));
    }
  }

  ElementIndex add_element(std::string_view name, ElementKind kind, bool in_service, PrimitiveModel primitive,
                           std::initializer_list<BusIndex> buses, double rated_mva = kNaN) {
    network_.elements.add({.primitive = network_.primitives.add(std::move(primitive)),
                           .first_terminal = static_cast<std::int32_t>(network_.terminals.size()),
                           .first_conductor = static_cast<std::int32_t>(network_.conductors.size()),
                           .kind = kind,
                           .in_service = in_service});
    for (const BusIndex bus : buses) {
      const double amps = rated_mva * kPhaseWattsPerMegawatt / network_.buses[bus].base_volts;
      network_.terminals.push_back({.bus = bus, .rated_amps = amps});
      network_.conductors.push_back({network_.buses[bus].first_node});
    }
    return network_.element_names.add(name);
  }

  void add_branch(int row) {
    using enum BranchColumn;
    const BusIndex start = bus_at(row, from);
    const BusIndex end = bus_at(row, to);
    const bool tapped = number(row, tap) != 0;
    const BranchValues values{number(row, r), number(row, x), number(row, b), tapped ? positive(row, tap) : 1,
                              number(row, shift)};
    const bool transforms = tapped || values.shift_degrees != 0 ||
                            network_.buses[start].base_volts != network_.buses[end].base_volts;
    const double rating = file_.at(row, rate).value;
    const ElementIndex branch = add_element(
        fmt::format("branch.{}", row + 1), transforms ? ElementKind::transformer : ElementKind::line,
        number(row, status) > 0 && live(start) && live(end), {}, {start, end}, rating > 0 ? rating : kNaN);
    set_branch_values(network_, branch, values, file_.base_mva());
  }

  Device& add_device(std::string_view name, DeviceKind kind, BusIndex bus, Complex consumed_mva) {
    network_.device_names.add(name);
    const Leg leg{network_.buses[bus].first_node, kEarth, consumed_mva * kPhaseWattsPerMegawatt};
    return network_.devices[network_.devices.add({.bus = bus,
                                                  .first_leg = network_.legs.add(leg),
                                                  .leg_count = 1,
                                                  .response = ResponseIndex(0),
                                                  .shape = {},
                                                  .kind = kind,
                                                  .in_service = live(bus),
                                                  .rated_volts = network_.buses[bus].base_volts})];
  }

  [[nodiscard]] Complex demand(int row) const {
    return {number(row, BusColumn::pd), number(row, BusColumn::qd)};
  }

  [[nodiscard]] bool has_demand() const {
    for (int row = 0; row < file_.bus_count(); ++row) {
      if (demand(row) != 0.0) return true;
    }
    return false;
  }

  // Zeros mark the buses without load only in a case that gives some demand.
  void add_demand(int row, bool gives_demand) {
    const BusIndex bus(row);
    if (gives_demand ? demand(row) != 0.0 : types_[row] != BusType::reference)
      add_device(named("load", bus), DeviceKind::load, bus, demand(row));

    const Complex shunt(number(row, BusColumn::gs), number(row, BusColumn::bs));
    if (shunt == 0.0) return;
    PrimitiveModel primitive;
    primitive.terminals = primitive.conductors = 1;
    primitive.shunt = {{0, 0, shunt / base_ohms(network_.buses[bus], 1)}};
    add_element(named("shunt", bus), shunt.imag() > 0 ? ElementKind::capacitor : ElementKind::reactor,
                live(bus), std::move(primitive), {bus});
  }

  [[nodiscard]] bool dc_line_runs(int row) const {
    using enum DcLineColumn;
    const bool ends_live = std::ranges::all_of(std::array{bus_at(row, from), bus_at(row, to)},
                                               [&](BusIndex bus) { return live(bus); });
    return number(row, status) > 0 && ends_live;
  }

  /// As in MATPOWER's load flow, a bus holds its voltage only with a generator in service, the last of which
  /// sets it. The converters of DC lines are the last generators, and hold their buses of any type.
  void find_set_points() {
    using enum DcLineColumn;
    set_points_.assign(file_.bus_count(), 0);
    for (int row = 0; row < file_.gen_count(); ++row) {
      const BusIndex bus = bus_at(row, GenColumn::bus);
      if (number(row, GenColumn::status) > 0 && live(bus) && type_of(bus) != BusType::load) {
        set_points_[bus.value()] = positive(row, GenColumn::vg);
      }
    }
    for (const auto& [end, set_point] : {std::pair(from, vf), std::pair(to, vt)}) {
      for (int row = 0; row < file_.dc_line_count(); ++row) {
        if (!dc_line_runs(row)) continue;
        const int bus = bus_at(row, end).value();
        set_points_[bus] = positive(row, set_point);
        if (types_[bus] == BusType::load) types_[bus] = BusType::voltage_held;
      }
    }
  }

  /// The first bus that holds its voltage stands in for a missing reference.
  void find_references() {
    for (int row = 0; row < file_.bus_count(); ++row) {
      if (set_points_[row] > 0 || !live(BusIndex(row))) continue;
      if (types_[row] == BusType::reference) {
        note(fmt::format("reference {} has no generator in service, so it is a load bus",
                         named("bus", BusIndex(row))));
      }
      types_[row] = BusType::load;
    }
    if (std::find(types_.begin(), types_.end(), BusType::reference) != types_.end()) return;
    const auto first = std::find(types_.begin(), types_.end(), BusType::voltage_held);
    if (first == types_.end()) {
      throw InputError(file_.path().string(), 0,
                       "there is no reference bus; give a bus type 3 and a generator in service");
    }
    *first = BusType::reference;
    note(fmt::format("{} is taken as the reference", named("bus", BusIndex(first - types_.begin()))));
  }

  /// The limits are on the Mvar that it delivers.
  void hold_voltage(Device& device, int row, auto q_min, auto q_max) const {
    if (type_of(device.bus) != BusType::voltage_held) return;
    for (const auto limit : {q_max, q_min}) {
      if (std::isnan(file_.at(row, limit).value)) refuse(row, limit, "a limit is a number or Inf");
    }
    device.held_volts = set_points_[device.bus.value()] * device.rated_volts;
    device.least_vars = -file_.at(row, q_max).value * kPhaseWattsPerMegawatt;
    device.most_vars = -file_.at(row, q_min).value * kPhaseWattsPerMegawatt;
  }

  /// The generators of a reference bus are units of its source, and no devices: beside it, their share of the
  /// power could never be observed.
  void add_generator(int row) {
    using enum GenColumn;
    const BusIndex site = bus_at(row, bus);
    const bool running = number(row, status) > 0;
    const std::string name = fmt::format("gen.{}", row + 1);
    if (running && type_of(site) == BusType::reference) return units_[site].push_back(name);
    Device& device =
        add_device(name, DeviceKind::generator, site, -Complex(number(row, pg), number(row, qg)));
    device.in_service = device.in_service && running;
    hold_voltage(device, row, q_min, q_max);

    // Cases write 9999 or more for no limit.
    constexpr double kNoLimitMegawatts = 9999;
    if (const double most = file_.most_megawatts(row); most > 0 && most < kNoLimitMegawatts)
      device.rated_va = most * kPhaseWattsPerMegawatt;
  }

  /// As MATPOWER's toggle_dcline has it: a generator at each end, with Pt = Pf - (loss0 + loss1 Pf).
  void add_dc_line(int row) {
    using enum DcLineColumn;
    if (row == 0) note("its DC lines are run, as MATPOWER runs them after toggle_dcline");
    const double sent = number(row, pf);
    const double received = sent - number(row, loss_fixed) - number(row, loss_share) * sent;
    const auto add_converter = [&](DcLineColumn end, Complex consumed_mva, DcLineColumn q_min,
                                   DcLineColumn q_max) {
      const std::string name = fmt::format("dcline.{}_{}", row + 1, end == from ? "from" : "to");
      Device& device = add_device(name, DeviceKind::generator, bus_at(row, end), consumed_mva);
      device.in_service = dc_line_runs(row);
      hold_voltage(device, row, q_min, q_max);
    };
    add_converter(from, {sent, -number(row, qf)}, q_min_from, q_max_from);
    add_converter(to, {-received, -number(row, qt)}, q_min_to, q_max_to);
  }

  /// MATPOWER's own start: Vm and Va, with the set point in place of Vm where there is one.
  void store_voltages() {
    for (const DeviceIndex d : network_.devices.indices()) {
      const Device& device = network_.devices[d];
      const int row = device.bus.value();
      const double pu = set_points_[row] > 0 ? set_points_[row] : file_.at(row, BusColumn::vm).value;
      const double radians = file_.at(row, BusColumn::va).value * kRadiansPerDegree;
      if (pu > 0 && std::isfinite(pu + radians))
        network_.operation.stored_voltages.push_back({d, std::polar(pu * device.rated_volts, radians)});
    }
  }

  void add_source(int row) {
    const BusIndex bus(row);
    const double volts = network_.buses[bus].base_volts;
    PrimitiveModel primitive;
    primitive.terminals = 2;
    primitive.conductors = primitive.paths = 1;
    primitive.impedance = {Complex(0, kSourceReactancePu * base_ohms(network_.buses[bus], file_.base_mva()))};
    primitive.incidence = {{0, 0, 1}, {1, 0, -1}};
    const std::string name = named("source", bus);
    const BusIndex emf_bus = add_bus(name, volts);
    network_.sources.push_back(
        {add_element(name, ElementKind::source, true, std::move(primitive), {bus, emf_bus}),
         emf_bus,
         {std::polar(set_points_[row] * volts, number(row, BusColumn::va) * kRadiansPerDegree)}});
    for (const std::string& unit : units_[bus])
      network_.source_units.push_back({network_.sources.back().element, unit});
  }

  const CaseFile& file_;
  Notes& notes_;
  Network network_;
  std::unordered_map<double, BusIndex> buses_;
  std::vector<BusType> types_;
  std::vector<double> set_points_;                      ///< Of each bus, pu; 0 where no generator holds one.
  std::map<BusIndex, std::vector<std::string>> units_;  ///< The generators of each reference bus.
};

}  // namespace
}  // namespace mase::matpower

namespace mase::inline inputs {

Network read_matpower(const matpower::CaseFile& file, Notes& notes) {
  return matpower::NetworkBuilder(file, notes).build();
}

Network read_matpower(const std::filesystem::path& path, Notes& notes) {
  return read_matpower(matpower::CaseFile(path, notes), notes);
}

}  // namespace mase::inline inputs
