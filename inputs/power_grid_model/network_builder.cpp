#include "power_grid_model/builders.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>

#include "power_grid_model/primitives.hpp"

namespace mase::pgm {
namespace {

/// Numbers that agree to 12 digits or so give equal keys, but for the few that straddle a rounding.
class PrimitiveKey {
 public:
  void add(Complex value) {
    constexpr int kDroppedBits = 12;
    for (const double part : {value.real(), value.imag()}) {
      finite_ = finite_ && std::isfinite(part);
      words_.push_back((std::bit_cast<std::uint64_t>(part) + (1U << (kDroppedBits - 1))) >> kDroppedBits);
    }
  }

  void add(const PrimitiveModel& primitive) {
    for (const Complex ohms : primitive.impedance) add(ohms);
    for (const auto* entries : {&primitive.incidence, &primitive.shunt, &primitive.core}) {
      add(Complex(primitive.terminals, static_cast<double>(entries->size())));
      for (const MatrixEntry& entry : *entries) {
        add(Complex(entry.row, entry.column));
        add(entry.value);
      }
    }
  }

  void clear() { words_.clear(); }
  [[nodiscard]] bool finite() const { return finite_; }
  bool operator<(const PrimitiveKey& other) const { return words_ < other.words_; }

 private:
  std::vector<std::uint64_t> words_;
  bool finite_ = true;
};

class NetworkBuilder {
 public:
  NetworkBuilder(const Inventory& inventory, bool balanced, double hertz, Notes& notes)
      : inventory_(inventory), phases_(balanced ? 1 : 3), hertz_(hertz), notes_(notes) {
    network_.balanced = balanced;
    // In the order of the format's load types: constant power, impedance and current.
    for (const Triple& zip : {Triple{0, 0, 1}, Triple{1, 0, 0}, Triple{0, 1, 0}})
      network_.responses.add({{zip}, {zip}});
  }

  BuiltNetwork build(const Dataset& input) {
    reserve(input);
    for (const ComponentTable& table : input) {
      table_ = &table;
      role_ = role_of(table);
      for (int row = 0; row < table.size() && role_ <= Role::generator; ++row) add(Row(table, row));
    }
    return {std::move(network_), std::move(tap_changers_)};
  }

 private:
  void reserve(const Dataset& input) {
    std::map<Role, std::size_t> counts;
    for (const ComponentTable& table : input) counts[role_of(table)] += table.size();
    const std::size_t buses = counts[Role::node] + counts[Role::source];
    const std::size_t terminals =
        2 * (counts[Role::branch] + counts[Role::source]) + 3 * counts[Role::branch3] + counts[Role::shunt];
    network_.buses.reserve(buses);
    network_.nodes.reserve(buses * phases_);
    network_.terminals.reserve(terminals);
    network_.conductors.reserve(terminals * phases_);
  }

  void add(const Row& row) {
    if (role_ == Role::node) {
      add_bus(fmt::format_int(row.id()).c_str(), row.positive("u_rated") / std::numbers::sqrt3);
    } else if (role_ == Role::branch) {
      add_branch(row, {bus_at(row, "from_node"), bus_at(row, "to_node")});
    } else if (role_ == Role::branch3) {
      add_transformer(row, three_winding_model(row, phases_),
                      std::array{bus_at(row, "node_1"), bus_at(row, "node_2"), bus_at(row, "node_3")});
    } else if (role_ == Role::shunt) {
      add_element(row, "shunt", row.number("b1") > 0 ? ElementKind::capacitor : ElementKind::reactor,
                  share(row, shunt_primitive(row, phases_)), std::array{bus_at(row, "node")});
    } else if (role_ == Role::source) {
      add_source(row);
    } else {
      add_device(row);
    }
  }

  [[nodiscard]] BusIndex bus_at(const Row& row, std::string_view attribute) const {
    return BusIndex(inventory_.referenced(row, attribute, Role::node));
  }
  [[nodiscard]] double rated_volts(BusIndex bus) const {
    return network_.buses[bus].base_volts * std::numbers::sqrt3;
  }

  BusIndex add_bus(std::string_view name, double base_volts) {
    const BusIndex bus = network_.bus_names.add(name);
    network_.buses.add(
        {.first_node = NodeIndex(network_.nodes.count()), .node_count = phases_, .base_volts = base_volts});
    for (int number = 1; number <= phases_; ++number) network_.nodes.add({bus, number});
    return bus;
  }

  /// The primitive model that `key_` stands for, made only if it is new.
  PrimitiveIndex find_or_make(const Row& row, auto make) {
    if (!key_.finite())
      row.refuse("its data give no finite admittance; look for a zero impedance or a wrong unit");
    const auto [entry, is_new] = primitives_.try_emplace(key_);
    if (is_new) entry->second = network_.primitives.add(make());
    key_.clear();
    return entry->second;
  }

  PrimitiveIndex share(const Row& row, const PrimitiveModel& primitive) {
    key_.add(primitive);
    return find_or_make(row, [&] { return primitive; });
  }

  ElementIndex add_element(const Row& row, std::string_view type, ElementKind kind, PrimitiveIndex primitive,
                           std::span<const BusIndex> buses, const Triple& rated_amps = {kNaN, kNaN, kNaN}) {
    const auto statuses = status_attributes(role_);
    const bool by_terminal = statuses.size() > 1;
    network_.elements.add({.primitive = primitive,
                           .first_terminal = static_cast<std::int32_t>(network_.terminals.size()),
                           .first_conductor = static_cast<std::int32_t>(network_.conductors.size()),
                           .kind = kind,
                           .in_service = by_terminal || row.flag(statuses[0])});
    for (std::size_t t = 0; t < buses.size(); ++t) {
      const bool open = by_terminal && !row.flag(statuses[t]);
      network_.terminals.push_back({.bus = buses[t], .rated_amps = rated_amps[t] > 0 ? rated_amps[t] : kNaN});
      for (const NodeIndex node : network_.buses[buses[t]].nodes())
        network_.conductors.push_back({node, open});
    }
    return network_.element_names.add(fmt::format("{}.{}", type, row.id()));
  }

  void add_branch(const Row& row, const std::array<BusIndex, 2>& ends) {
    const std::string& component = table_->component;
    const double from = rated_volts(ends[0]);
    const double to = rated_volts(ends[1]);
    if (component == "transformer") {
      add_transformer(row, two_winding_model(row, phases_), ends);
    } else if (component == "link") {
      add_element(row, "link", ElementKind::switch_gear, share(row, link_primitive(phases_, from, to)), ends);
    } else if (component == "generic_branch") {
      const double va = row.number_or("sn", kNaN) / std::numbers::sqrt3;
      const bool plain = from == to && row.number_or("k", 1) == 1 && row.number_or("theta", 0) == 0;
      add_element(row, "branch", plain ? ElementKind::line : ElementKind::transformer,
                  share(row, generic_branch_primitive(row, phases_, from, to)), ends, {va / from, va / to});
    } else if (std::abs(from - to) > 1e-9 * from) {
      row.refuse(fmt::format("it joins nodes rated {:g} V and {:g} V; use a transformer", from, to));
    } else {
      add_line(row, ends);
    }
  }

  void add_line(const Row& row, const std::array<BusIndex, 2>& ends) {
    const double amps = row.raw("i_n");
    if (table_->component == "asym_line") {
      add_element(row, "line", ElementKind::line, share(row, asym_line_primitive(row, phases_, hertz_)), ends,
                  {amps, amps});
      return;
    }
    const LineData line = line_data(row, phases_, hertz_);
    if (!std::isfinite(line.length)) row.refuse("its impedance is beyond any line's; check the unit");
    for (const Complex value : {line.z1, line.z0, line.y1, line.y0}) key_.add(value);
    const PrimitiveIndex primitive = find_or_make(row, [&] { return line_primitive(line, phases_); });
    network_.elements[add_element(row, "line", ElementKind::line, primitive, ends, {amps, amps})].length =
        line.length;
  }

  void add_transformer(const Row& row, const TransformerModel& model, std::span<const BusIndex> buses) {
    const auto as_first = [&](BusIndex bus) { return rated_volts(bus) == rated_volts(buses[0]); };
    const ElementKind kind =
        std::all_of(buses.begin(), buses.end(), as_first) ? ElementKind::regulator : ElementKind::transformer;
    const ElementIndex element =
        add_element(row, "transformer", kind, share(row, model.primitive), buses, model.rated_amps);
    const TapChanger& tap = model.tap_changer;
    network_.terminals[network_.elements[element].first_terminal + tap.terminal].tap =
        tap.ratio_at(tap.position);
    tap_changers_[element] = tap;
    const auto [lowest, highest] = std::minmax({tap.ratio_at(tap.lowest), tap.ratio_at(tap.highest)});
    network_.tap_changers.push_back(
        {element, tap.terminal, 1 - tap.nominal * tap.step_pu, tap.step_pu, lowest, highest});
  }

  void add_source(const Row& row) {
    const BusIndex bus = bus_at(row, "node");
    const double volts = network_.buses[bus].base_volts;
    const BusIndex emf_bus = add_bus(fmt::format("source.{}", row.id()), volts);
    const PrimitiveIndex primitive = share(row, source_primitive(row, phases_, rated_volts(bus)));
    Source source{
        add_element(row, "source", ElementKind::source, primitive, std::array{bus, emf_bus}), emf_bus, {}};
    const double pu = row.has("u_ref") ? row.positive("u_ref") : 1;
    for (int phase = 0; phase < phases_; ++phase) {
      source.emf.push_back(std::polar(pu * volts, row.number_or("u_ref_angle", 0) + phase_angle(phase)));
    }
    network_.sources.push_back(std::move(source));
  }

  void note(std::string_view text) { note_once(fmt::format("{}: {}.", table_->path.string(), text), notes_); }

  /// Consumed on each phase.
  Triple specified(const Row& row, std::string_view attribute) {
    const bool total = table_->component.starts_with("sym_");
    Triple powers = row.raw_by_phase(attribute);
    if (total) powers.fill(row.raw(attribute) / 3);
    for (double& power : powers) {
      if (std::isinf(power)) row.refuse(fmt::format("{} must be finite", attribute));
      lacks_powers_ = lacks_powers_ || std::isnan(power);
      power = std::isnan(power) ? 0 : role_ == Role::generator ? -power : power;
    }
    if (phases_ == 1) powers[0] = (powers[0] + powers[1] + powers[2]) / 3;
    return powers;
  }

  void add_device(const Row& row) {
    const BusIndex bus = bus_at(row, "node");
    const bool load = role_ == Role::load;
    const double type = row.raw("type");
    const bool known_type = type == 0 || type == 1 || type == 2;
    if (!known_type) note("loads and generators of a type other than 0, 1 or 2 are taken as constant power");
    network_.devices.add({.bus = bus,
                          .first_leg = LegIndex(network_.legs.count()),
                          .leg_count = phases_,
                          .response = ResponseIndex(known_type ? type : 0),
                          .shape = {},
                          .kind = load ? DeviceKind::load : DeviceKind::generator,
                          .in_service = row.flag("status"),
                          .rated_volts = network_.buses[bus].base_volts});
    network_.device_names.add(fmt::format("{}.{}", load ? "load" : "gen", row.id()));

    const bool noted = lacks_powers_;
    const Triple active = specified(row, "p_specified");
    const Triple reactive = specified(row, "q_specified");
    if (lacks_powers_ && !noted)
      note(
          "a missing p_specified or q_specified is taken as 0, which an estimate reads as a size that is "
          "unknown");
    for (int phase = 0; phase < phases_; ++phase) {
      network_.legs.add({network_.buses[bus].first_node + phase, kEarth, {active[phase], reactive[phase]}});
    }
  }

  const Inventory& inventory_;
  int phases_;
  double hertz_;
  Notes& notes_;
  const ComponentTable* table_ = nullptr;  ///< The one being built.
  Role role_ = Role::node;
  Network network_;
  std::map<ElementIndex, TapChanger> tap_changers_;
  std::map<PrimitiveKey, PrimitiveIndex> primitives_;
  PrimitiveKey key_;
  bool lacks_powers_ = false;
};

}  // namespace

BuiltNetwork build_network(const Dataset& input, const Inventory& inventory, bool balanced, double hertz,
                           Notes& notes) {
  return NetworkBuilder(inventory, balanced, hertz, notes).build(input);
}

}  // namespace mase::pgm
