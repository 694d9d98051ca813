#pragma once

#include <deque>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "opendss/bus_list.hpp"
#include "opendss/capacitor.hpp"
#include "opendss/capacitor_control.hpp"
#include "opendss/generator.hpp"
#include "opendss/inverter.hpp"
#include "opendss/inverter_control.hpp"
#include "opendss/line.hpp"
#include "opendss/load.hpp"
#include "opendss/object_class.hpp"
#include "opendss/options.hpp"
#include "opendss/protector.hpp"
#include "opendss/reactor.hpp"
#include "opendss/regulator_control.hpp"
#include "opendss/transformer.hpp"
#include "opendss/voltage_source.hpp"

namespace mase::opendss {

/// An object that has no part in the model, such as a monitor.
struct PassedOver : Part {
  static constexpr std::string_view kProperties{};

  void set(Key /*property*/, const Value& /*value*/, Circuit& /*circuit*/) {}
};

/// An element that would change the model, and so may only be there disabled.
struct Unsupported : PassedOver {
  void build(NetworkBuilder& builder, Circuit& circuit) const;
};

/// Everything that a script has defined since its last Clear.
struct Circuit {
  explicit Circuit(Workspace& surroundings);

  Workspace* workspace;

  std::string name;  ///< Empty before New Circuit.
  Options options;
  int solutions = 0;  ///< How often OpenDSS would have built its matrices so far.
  BusList buses;
  std::map<const Part*, std::vector<Switching>> switchings;
  std::set<std::string, std::less<>> dynamic_variables;  ///< Of every DynamicExp.
  ObjectClass* active_class = nullptr;
  ObjectIndex active_object;

  Collection<LineCode> line_codes{"linecode"};
  Collection<WireData> bare_wires{"wiredata"};
  Collection<CnData> concentric_cables{"cndata"};
  Collection<TsData> shielded_cables{"tsdata"};
  Collection<LineSpacing> line_spacings{"linespacing"};
  Collection<LineGeometry> line_geometries{"linegeometry"};
  Collection<XfmrCode> transformer_codes{"xfmrcode"};
  Collection<Shape> load_shapes{"loadshape"};
  Collection<TemperatureShape> temperature_shapes{"tshape"};
  Collection<GrowthShape> growth_shapes{"growthshape"};
  Collection<Curve> curves{"xycurve"};
  Collection<VoltageSource> sources{"vsource"};
  Collection<Line> lines{"line"};
  Collection<Transformer> transformers{"transformer"};
  Collection<AutoTransformer> autotransformers{"autotrans"};
  Collection<Capacitor> capacitors{"capacitor"};
  Collection<Reactor> reactors{"reactor"};
  Collection<Fault> faults{"fault"};
  Collection<Load> loads{"load"};
  Collection<Generator> generators{"generator"};
  Collection<PvSystem> pv_systems{"pvsystem"};
  Collection<Storage> storages{"storage"};
  Collection<RegControl> regulator_controls{"regcontrol"};
  Collection<CapControl> capacitor_controls{"capcontrol"};
  Collection<InvControl> inverter_controls{"invcontrol"};
  Collection<SwtControl> switch_controls{"swtcontrol"};
  Collection<Fuse> fuses{"fuse"};
  Collection<Recloser> reclosers{"recloser"};
  Collection<Relay> relays{"relay"};
  std::deque<Collection<PassedOver>> passed_over;
  std::deque<Collection<Unsupported>> unsupported;

  /// The classes whose objects have buses, in the order in which the network lists them.
  std::vector<ObjectClass*> connected;

  ObjectClass& class_named(std::string_view class_name);

  /// Splits "class.name"; without a class, it is the active one.
  std::pair<ObjectClass*, std::string_view> split(std::string_view full_name);
  void select(std::string_view full_name);
  Part& part_named(std::string_view full_name);
  void operate(Part& part, Switching switching);

  /// After all switchings so far. `terminal` and `conductor` count from 1.
  [[nodiscard]] bool is_open(const Part& part, int terminal, int conductor, int phases) const;

 private:
  std::vector<ObjectClass*> classes_;
};

}  // namespace mase::opendss
