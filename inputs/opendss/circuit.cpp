#include "opendss/circuit.hpp"

namespace mase::opendss {
namespace {

/// The load shape and the growth shape that OpenDSS has from the start.
void add_default_shapes(Circuit& circuit) {
  const auto add = [&](ObjectClass& shapes, std::initializer_list<Parameter> properties) {
    const ObjectIndex shape = shapes.create("default", {}, circuit.options.base_hertz);
    for (const Parameter& property : properties)
      shapes.set(shape, key_of(property.name), Value(property, *circuit.workspace), circuit);
    shapes.finish(shape, circuit);
  };
  add(circuit.load_shapes, {{"npts", "24"},
                            {"mult",
                             ".677 .6256 .6087 .5833 .58028 .6025 .657 .7477 .832 .88 .94 .989 "
                             ".985 .98 .9898 .999 1 .958 .936 .913 .876 .876 .828 .756"}});
  add(circuit.growth_shapes, {{"npts", "2"}, {"year", "1 20"}, {"mult", "1.025 1.025"}});
}

}  // namespace

void Unsupported::build(NetworkBuilder& /*builder*/, Circuit& /*circuit*/) const {
  if (enabled)
    throw Mistake("this class is not supported, and it would change the network; disable or replace it");
}

Circuit::Circuit(Workspace& surroundings)
    : workspace(&surroundings), connected{&sources,    &lines,      &transformers, &autotransformers,
                                          &capacitors, &reactors,   &faults,       &loads,
                                          &generators, &pv_systems, &storages} {
  for (const char* class_name : {"isource", "vccs", "upfc", "indmach012", "gicsource", "gicline",
                                 "gictransformer", "vsconverter", "windgen", "generic5"}) {
    connected.push_back(&unsupported.emplace_back(class_name));
  }
  classes_ = connected;
  classes_.insert(
      classes_.end(),
      {&line_codes, &bare_wires, &concentric_cables, &shielded_cables, &line_spacings, &line_geometries,
       &transformer_codes, &load_shapes, &temperature_shapes, &growth_shapes, &curves, &regulator_controls,
       &capacitor_controls, &inverter_controls, &switch_controls, &fuses, &reclosers, &relays});
  for (const char* class_name :
       {"monitor", "energymeter", "sensor", "fmonitor", "spectrum", "tcc_curve", "priceshape", "dynamicexp",
        "expcontrol", "storagecontroller", "gendispatcher", "upfccontrol", "espvlcontrol"}) {
    classes_.push_back(&passed_over.emplace_back(class_name));
  }
  add_default_shapes(*this);
}

ObjectClass& Circuit::class_named(std::string_view class_name) {
  if (active_class != nullptr && active_class->name() == class_name) return *active_class;
  for (ObjectClass* candidate : classes_) {
    if (candidate->name() == class_name) return *candidate;
  }
  throw Mistake("'{}' is not an OpenDSS class", excerpt(class_name));
}

std::pair<ObjectClass*, std::string_view> Circuit::split(std::string_view full_name) {
  if (full_name.starts_with("circuit.")) return {&sources, "source"};
  const std::size_t dot = full_name.find('.');
  if (dot != std::string_view::npos)
    return {&class_named(full_name.substr(0, dot)), full_name.substr(dot + 1)};
  if (active_class == nullptr) throw Mistake("'{}' needs a class, as in Line.name", excerpt(full_name));
  return {active_class, full_name};
}

void Circuit::select(std::string_view full_name) {
  const auto [found, object] = split(full_name);
  active_object = found->require(object);
  active_class = found;
}

Part& Circuit::part_named(std::string_view full_name) {
  const auto [found, object] = split(full_name);
  Part* part = found->part(found->require(object));
  if (part == nullptr) throw Mistake("{} is not a circuit element", excerpt(full_name));
  return *part;
}

void Circuit::operate(Part& part, Switching switching) {
  part.switched = true;
  switchings[&part].push_back(switching);
}

bool Circuit::is_open(const Part& part, int terminal, int conductor, int phases) const {
  if (!part.switched) return false;
  bool open = false;
  for (const Switching& switching : switchings.at(&part)) {
    const bool named = switching.conductor == conductor || (switching.conductor == 0 && conductor <= phases);
    if (switching.terminal == terminal && named) open = switching.open;
  }
  return open;
}

}  // namespace mase::opendss
