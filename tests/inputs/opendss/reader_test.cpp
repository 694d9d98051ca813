#include "opendss/reader.hpp"

#include <fmt/format.h>
#include <gmock/gmock.h>

#include <algorithm>
#include <array>
#include <bit>
#include <random>
#include <tuple>

#include "inputs/opendss/soundness.hpp"
#include "opendss/records_writer.hpp"
#include "support/files.hpp"

namespace mase {
namespace {

using testing::AllOf;
using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;

constexpr double kRoot3 = std::numbers::sqrt3;

class OpenDss : public testing::Test {
 protected:
  /// `script` starts on line 2.
  Network read(const std::string& script) {
    return read_whole("New Circuit.c bus1=s basekv=13.8\n" + script);
  }

  Network read_whole(const std::string& script) {
    notes.clear();
    return read_opendss(scratch.write("master.dss", script), notes, options);
  }

  std::string error(const std::string& script) {
    try {
      read(script);
    } catch (const InputError& failure) {
      return failure.what();
    }
    return "no error";
  }

  test::Scratch scratch;
  OpenDssOptions options;
  Notes notes;
};

ElementIndex element(const Network& network, std::string_view name) {
  return NameFinder(network.element_names).find(name);
}

const Bus& bus(const Network& network, std::string_view name) {
  return network.buses.at(NameFinder(network.bus_names).find(name).value());
}

TEST_F(OpenDss, AFaultyDefinitionIsAnErrorOnlyOnceItIsUsed) {
  const std::string faulty = "New LineCode.c nphases=0\n";
  EXPECT_EQ(read(faulty + "New Line.a s t").elements.count(), 2);
  EXPECT_THAT(notes, Contains(AllOf(HasSubstr("master.dss:2"), HasSubstr("nothing uses"))));
  EXPECT_THAT(error(faulty + "New Line.a s t linecode=c"), HasSubstr("master.dss:2: linecode.c: nphases"));
  EXPECT_THAT(error("New LineCode.c\nNew Line.a s t linecode=c\nEdit LineCode.c nphases=0"),
              HasSubstr("master.dss:4: "));
}

TEST_F(OpenDss, NotesReachTheCallerOnceAndAlsoBeforeAnError) {
  const std::string noted = "New Line.a s t enabled=1\n";
  for (const char* rest : {"New Nonsense.b", "New Isource.b", "Set DefaultBaseFrequency=50\nNew Isource.b"}) {
    EXPECT_NE(error(noted + rest), "no error");
    EXPECT_THAT(notes, Contains(HasSubstr("master.dss:2: '1' was taken as no")).Times(1)) << rest;
  }
}

TEST_F(OpenDss, AnInvControlIsRunOrSaysWhyNot) {
  const std::string solar =
      "New PVSystem.p bus1=s\nNew XYCurve.c npts=2 xarray=[1 1.1] yarray=[0 -1]\nNew InvControl.i ";
  const std::string volt_var = solar + "mode=voltvar vvc_curve1=c ";
  EXPECT_EQ(read(volt_var).controls.inverters.size(), 1);
  EXPECT_THAT(notes, ElementsAre());
  for (const auto& [rest, run, note] : {std::tuple("mode=wattpf", 0U, "is not run"),
                                        {"combimode=vv_drc", 0U, "is not run"},
                                        {"hysteresis_offset=-0.01", 1U, "hysteresis"},
                                        {"rateofchangemode=lpf", 1U, "rate of change"},
                                        {"vv_refreactivepower=varmax_vars", 1U, "use RefReactivePower"},
                                        {"\nNew PVSystem.late bus1=s", 1U, "defined after it"}}) {
    EXPECT_EQ(read(volt_var + rest).controls.inverters.size(), run) << rest;
    EXPECT_THAT(notes, ElementsAre(AllOf(HasSubstr("master.dss:4"), HasSubstr(note)))) << rest;
  }
  for (const auto& [rest, cause] : {std::pair("mode=voltvar", "needs a VVC_Curve1"),
                                    {"mode=voltwatt", "needs a VoltWatt_Curve"},
                                    {"mode=voltwatt voltwatt_curve=c", "between 0 and 1"},
                                    {"mode=voltvar vvc_curve1=c pvsystemlist=[q]", "pvsystem.q"},
                                    {"mode=voltvar vvc_curve1=c derlist=[p]", "write PVSystem.name"},
                                    {"mode=voltvar vvc_curve1=c monbus=[s.1]", "MonBusesVBase"},
                                    {"avgwindowlen=soon", "not a time"}})
    EXPECT_THAT(error(solar + rest), AllOf(HasSubstr("master.dss:4: invcontrol.i"), HasSubstr(cause)));
}

TEST_F(OpenDss, AFrequencySetAfterTheCircuitCountsFromItsStart) {
  const std::string line = "New Line.a s t c1=10 c0=10\n";
  const Network early = read_whole("Set DefaultBaseFrequency=50\nNew Circuit.c bus1=s basekv=13.8\n" + line);
  const Network late = read(line + "Set DefaultBaseFrequency=50");
  EXPECT_THAT(notes, Contains(HasSubstr("as if it came first")));
  for (const ElementIndex e : early.elements.indices())
    EXPECT_EQ(late.primitive_of(e).impedance, early.primitive_of(e).impedance);
  EXPECT_EQ(late.hertz, 50);
}

TEST_F(OpenDss, HabitsOfOtherProgramsAreReadWithANote) {
  const Network network = read(
      "Edit Vsource.source r1=1 x1=2 x0=1e99\nNew DynamicExp.e nvariables=1 varnames=[loss]\n"
      "New Generator.g bus1=s kw=30 DynamicEq=e loss=0 pf=1\nNew PVSystem.p bus1=s model=7 kva=30 pmpp=30");
  const std::vector<Complex>& ohms = network.primitive_of(ElementIndex(0)).impedance;
  EXPECT_LT(std::abs(ohms[0] - ohms[1] - Complex(1, 2)), 1e-6);
  EXPECT_GT(std::abs(ohms[1]), 1e7);
  for (const Leg& leg : network.legs) EXPECT_EQ(leg.nominal_power, Complex(-10e3, 0));
  for (const char* text : {"as good as infinite", "DynamicExp's variable", "no model 7"})
    EXPECT_THAT(notes, Contains(HasSubstr(text)));
  EXPECT_THAT(error("New Generator.g bus1=s loss=0"), HasSubstr("no property 'loss'"));
}

TEST_F(OpenDss, ErrorsNameTheLineTheElementAndTheCause) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"New Line.a s t lenght=2", "line.a has no property 'lenght'"},
      {"New Line.a s t length=two", "line.a: length: 'two' is not a number"},
      {"New Line.a s t length=(1 +)", "enough operands"},
      {"New Line.a s t length=(1 0 /)", "no finite value"},
      {"New Line.a s t length=@x", "'@x' is not defined"},
      {"New Line.a s t length=1e300", "beyond the limit"},
      {"New Line.a s t length=0", "line.a: its length must be above 0"},
      {"New Line.a s t r1=0 x1=0 r0=0 x0=0", "zero or singular"},
      {"New Line.a s t linecode=x", "linecode.x is not defined"},
      {"New Line.a s.a t", "'a' is not a node number"},
      {"New Line.a s t phases=1e9", "outside the range 1 to 64"},
      {"New LoadShape.a npts=1e9\nNew Load.a bus1=s daily=a", "outside the range"},
      {"New LoadShape.a npts=1e6 mult=[1]\nNew Load.a bus1=s daily=a",
       "npts is 1000000, but it has 1 points"},
      {"New Load.a bus1=s conn=star", "use wye or delta"},
      {"New Load.a bus1=s pf=92", "not a power factor"},
      {"New Load.a bus1=s model=8", "model 8 needs zipv"},
      {"New Lien.a", "'lien' is not an OpenDSS class"},
      {"New Isource.a bus1=s amps=5", "isource.a: this class is not supported"},
      {"New Vsource.a bus1=t frequency=50", "DefaultBaseFrequency"},
      {"New Generator.a bus1=s model=6", "user-written"},
      {"MakePosSeq", "would change the model"},
      {"Set cktmodel=positive", "not supported"},
      {"Set lodmult=2", "'lodmult' is not an option"},
      {"Feeder 12, from the GIS", "'feeder' is not an OpenDSS command"},
      {"Open Line.a 1", "line.a is not defined"},
      {"Redirect C:\\models\\lines.dss", "Windows drive"},
      {"Redirect .", "not an ordinary file"},
      {"Redirect master.dss", "includes itself"},
      {"BatchEdit Line.(a length=2", "not a regular expression"},
      {"BatchEdit Line.a++++++++++++++++++++++++++++++++ length=2", "too many repetitions"},
  };
  for (const auto& [script, cause] : cases) {
    EXPECT_THAT(error(script), AllOf(HasSubstr("master.dss:2: "), HasSubstr(cause))) << script;
  }
  EXPECT_THROW(read_whole("New LineCode.a"), InputError);
  EXPECT_THROW(read_opendss(scratch.path("absent.dss"), notes), InputError);
}

TEST_F(OpenDss, RefusesDeepOrExplodingIncludes) {
  for (int k = 0; k < 40; ++k) scratch.write(fmt::format("deep{}", k), fmt::format("Redirect deep{}", k + 1));
  EXPECT_THAT(error("Redirect deep0"), HasSubstr("deep30:1: files are nested beyond the limit of 32"));
  for (int k = 0; k < 30; ++k)
    scratch.write(fmt::format("twice{}", k), fmt::format("Redirect twice{0}\nRedirect twice{0}", k + 1));
  scratch.write("twice30", "");
  EXPECT_THAT(error("Redirect twice0"), HasSubstr("run again over the limit"));
  std::filesystem::resize_file(scratch.write("huge", ""), std::uintmax_t{5} << 30);
  EXPECT_THAT(error("Redirect huge"), HasSubstr("exceed the limit of 4 GiB"));
  std::string doubling = "Var @a=[1 1]\n";
  for (int k = 0; k < 40; ++k) doubling += "Var @a=[@a @a]\n";
  EXPECT_THAT(error(doubling), HasSubstr("variables add over"));
}

TEST_F(OpenDss, StaysInsideTheFolderItIsConfinedTo) {
  std::filesystem::create_directory(scratch.path("model"));
  scratch.write("outside.dss", "New Circuit.c");
  std::filesystem::create_symlink(scratch.path("outside.dss"), scratch.path("model/link.dss"));
  options.confine_to = scratch.path("model");
  for (const char* script : {"Redirect ..\\outside.dss", "Redirect link.dss", "Redirect LINK"}) {
    const std::filesystem::path master = scratch.write("model/master.dss", script);
    EXPECT_THAT([&] { read_opendss(master, notes, options); },
                testing::ThrowsMessage<InputError>(HasSubstr("is outside")));
    EXPECT_EQ(read_opendss(master, notes).name, "c");
  }
}

TEST_F(OpenDss, FindsFilesAsWindowsWould) {
  std::filesystem::create_directory(scratch.path("Rede MT"));
  scratch.write("Rede MT/Linhas.DSS", "Redirect codes\nNew Line.a s S\xC3O_JO\xC3O linecode=x");
  scratch.write("Rede MT/CODES.dss", "New LineCode.x");
  scratch.write("Rede MT/xy.csv", "bus,x,y\nS\xC3\xA3o_Jo\xC3\xA3o, 3.5, -2\n");
  std::vector<std::filesystem::path> files;
  options.files_read = &files;
  const Network network = read("Compile (.\\rede mt\\linhas.dss)\nBusCoords XY.csv");
  EXPECT_EQ(bus(network, "são_joão").x, 3.5);
  ASSERT_EQ(files.size(), 4);
  EXPECT_EQ(files[2].filename(), "CODES.dss");
}

TEST_F(OpenDss, PassesOverReportsWithCountedNotes) {
  const std::filesystem::path mark = scratch.path("mark");
  read(
      fmt::format("New Monitor.a element=nothing 7 oops\n~ mode=x\nNew Monitor.b\nShow voltages\nPlot "
                  "profile\nDOScmd touch {}\n"
                  "BusCoords absent.csv\nNew Isource.a bus1=s enabled=no\nEdit Load.none kw=1",
                  mark.string()));
  EXPECT_THAT(
      notes,
      AllOf(Contains(HasSubstr("master.dss:2: monitor objects are passed over (2 times)")),
            Contains(HasSubstr(":5: the command show")), Contains(HasSubstr("shell command was not run")),
            Contains(HasSubstr("absent.csv")), Contains(HasSubstr("a load that does not exist"))));
  EXPECT_FALSE(std::filesystem::exists(mark));
}

TEST_F(OpenDss, SharesPrimitivesAndKeepsLengthsAndTapsApart) {
  const Network network = read(R"(New LineCode.x r1=1 x1=1 units=km
New Line.a s t x 200 units=m
New Line.b t u x 50 units=m
New Line.c u v switch=yes enabled=no
New Transformer.a buses=[u w] kvs=[13.8 0.22] taps=[1.025 1]
New Transformer.b buses=[u x] kvs=[13.8 0.22]
New Transformer.c buses=[u y] kvs=[13.8 13.8]
New Capacitor.on s kvar=300
New Capacitor.off s kvar=300 states=[0]
New Line.b length=60)");
  const auto at = [&](std::string_view name) { return network.elements[element(network, name)]; };
  EXPECT_EQ(at("line.a").primitive, at("line.b").primitive);
  EXPECT_EQ(at("line.b").length, 60);
  EXPECT_EQ(at("transformer.a").primitive, at("transformer.b").primitive);
  EXPECT_EQ(network.terminals_of(element(network, "transformer.a"))[0].tap, 1.025);
  EXPECT_NEAR(network.terminals_of(element(network, "transformer.b"))[1].rated_amps, 1100 / (kRoot3 * 0.22),
              1e-9);
  EXPECT_EQ(at("transformer.a").kind, ElementKind::transformer);
  EXPECT_EQ(at("transformer.c").kind, ElementKind::regulator);
  EXPECT_EQ(at("line.c").kind, ElementKind::switch_gear);
  EXPECT_FALSE(at("line.c").in_service);
  EXPECT_EQ(bus(network, "v").node_count, 3);
  EXPECT_FALSE(at("capacitor.off").in_service);
  EXPECT_EQ(at("capacitor.off").primitive, at("capacitor.on").primitive);
}

TEST_F(OpenDss, SolidlyEarthedLoadNeutralBecomesAReactor) {
  const Network network = read("New Load.a 1 s.1.4 rneut=0");
  const auto conductors = network.conductors_of(element(network, "reactor.load.a"));
  EXPECT_EQ(conductors[0].node, network.legs.front().to);
  EXPECT_EQ(conductors[1].node, kEarth);
}

// The states are those in which OpenDSS 0.14.5 leaves the line after a solution.
TEST_F(OpenDss, SwitchControlsLeaveTheStateThatOpenDssSettlesOn) {
  const std::vector<std::pair<std::string, bool>> cases{{"action=open", true},
                                                        {"normal=open", true},
                                                        {"state=open lock=yes", true},
                                                        {"normal=open state=closed", false},
                                                        {"lock=yes state=open", false},
                                                        {"action=open lock=yes", false},
                                                        {"state=open normal=closed", false}};
  for (const auto& [properties, open] : cases) {
    const Network network = read("New Line.a s t\nNew SwtControl.a Line.a 1 " + properties);
    EXPECT_EQ(network.conductors_of(element(network, "line.a"))[0].open, open) << properties;
  }
}

TEST_F(OpenDss, NamesAreTheSameInEitherCaseOfAnyAlphabet) {
  for (const auto& [capitals, small] : {std::pair("ШИНА", "шина"), {"ŁÓDŹ", "łódź"}, {"HUẾ_ΩΔ", "huế_ωδ"}}) {
    const Network network = read(fmt::format("New Line.a s {}\nNew Load.a bus1={}", capitals, small));
    const BusIndex end = network.terminals_of(element(network, "line.a"))[1].bus;
    EXPECT_EQ(network.devices.front().bus, end) << small;
    EXPECT_EQ(network.bus_names[end], small);
  }
}

// The open phases are those of OpenDSS 0.14.5, without and with a reset of its controls.
TEST_F(OpenDss, SetModeAndResetReturnSwitchesToTheirNormalState) {
  const auto open_phases = [&](const std::string& script) {
    const Network network = read("New Line.a s t\n" + script);
    std::string phases;
    for (const Conductor& conductor : network.conductors_of(element(network, "line.a"), 0))
      phases += conductor.open ? 'O' : '-';
    return phases;
  };
  const std::vector<std::array<std::string, 3>> cases{
      {"New Fuse.f Line.a 1 state=open", "O--", "O--"},
      {"New Fuse.f Line.a 1 normal=[open open open]", "---", "OOO"},
      {"New Fuse.f Line.a 1 state=[open open open]\nEdit Fuse.f state=[closed]", "-OO", "OOO"},
      {"New Fuse.f Line.a 1\nOpen Line.a 1", "OOO", "---"},
      {"New Recloser.f Line.a 1 normal=open", "---", "OOO"},
      {"New Relay.f Line.a 1 normal=open enabled=no", "---", "---"},
      {"New Relay.f Line.a 1 normal=closed state=open", "OOO", "---"},
      {"New Relay.f Line.a 1\nEdit Relay.f state=open", "OOO", "OOO"},
      {"New SwtControl.f Line.a 1 action=open", "OOO", "OOO"},
      {"New SwtControl.f Line.a 1 normal=open state=closed", "---", "OOO"},
      {"New SwtControl.f Line.a 1 action=close\nEdit SwtControl.f action=open", "OOO", "---"},
      {"New SwtControl.f Line.a 1\nOpen Line.a 1", "OOO", "---"},
      {"New SwtControl.f Line.a 1 lock=yes\nOpen Line.a 1", "OOO", "OOO"}};
  for (const auto& [script, before, after] : cases) {
    EXPECT_EQ(open_phases(script + "\nReset Monitors\nSolve"), before) << script;
    for (const char* command : {"\nSet mode=daily", "\nSolve mode=snap", "\nReset"}) {
      EXPECT_EQ(open_phases(script + command), after) << script << command;
      EXPECT_EQ(notes.size(), before == after ? 0 : 1) << script << command;
    }
  }
}

TEST_F(OpenDss, AnExemptLoadFollowsTheLoadMultiplierInYearlyModeAlone) {
  const std::string script = "New Load.a bus1=s kw=3 status=exempt\nSet loadmult=2 mode=";
  EXPECT_DOUBLE_EQ(read(script + "daily").legs.front().nominal_power.real(), 1000);
  EXPECT_DOUBLE_EQ(read(script + "yearly").legs.front().nominal_power.real(), 2000);
}

TEST_F(OpenDss, NotesWhatOpenDssTakesOtherwiseThanItWasMeant) {
  scratch.write("xy.csv", "s;1;2\n");
  const std::vector<std::pair<std::string, std::string>> cases{
      {"New Line.a s t enabled=1", "'1' was taken as no"},
      {"New Load.a bus1=s kv=13,8", "a comma between digits"},
      {"/* old\nNew Line.a s t", "this comment is never closed"},
      {"BusCoords xy.csv", "the coordinates name no bus"}};
  for (const auto& [script, note] : cases) {
    read(script);
    EXPECT_THAT(notes, ElementsAre(HasSubstr("master.dss:2: " + note))) << script;
  }
  read(
      "New Line.a 650,632 enabled=0 length=2, 3\nNew Transformer.a kvs=[13,8]\nNew Vsource.a basefreq=50 "
      "bus1=t");
  EXPECT_THAT(notes, testing::Not(Contains(testing::ContainsRegex("comma|taken as no"))));
  EXPECT_TRUE(
      read("New Capacitor.a s\nNew Load.a bus1=s\nNew CapControl.a Load.a 1 a").controls.capacitors.empty());
  EXPECT_THAT(notes, ElementsAre(HasSubstr("watches a load")));
}

TEST_F(OpenDss, BasesFollowTheRatiosWithoutVoltageBases) {
  const std::string script = R"(New Reactor.bond phases=1 bus1=s.4 bus2=low.4 r=1 x=0
New Transformer.a buses=[s low.1.2.3.4] conns=[delta wye] kvs=[13.8 0.38] taps=[1 1.05]
New Transformer.b phases=1 windings=3 buses=[s.1.2 split.1.0 split.0.2] kvs=[13.8 0.12 0.12]
New AutoTrans.c buses=[s auto] kvs=[13.8 11]
New Line.tie low beyond enabled=no
New Transformer.dead buses=[dead1 dead2] kvs=[34.5 4.16]
New Load.alone 1 alone.1.2 0.22
)";
  const Network network = read(script);
  const std::vector<std::pair<std::string, double>> line_volts{
      {"s", 13800},    {"low", 380},     {"split", 120 * kRoot3}, {"auto", 11000},
      {"beyond", 380}, {"dead1", 34500}, {"dead2", 4160},         {"alone", 220}};
  for (const auto& [name, volts] : line_volts)
    EXPECT_NEAR(bus(network, name).base_volts * kRoot3, volts, 1e-6) << name;

  const Network snapped = read(script + "Set voltagebases=[13.2 0.4]\nCalcV\nSetkVBase auto kvln=6");
  EXPECT_NEAR(bus(snapped, "low").base_volts * kRoot3, 400, 1e-9);
  EXPECT_NEAR(bus(snapped, "dead2").base_volts * kRoot3, 4160, 1e-9);
  EXPECT_EQ(bus(snapped, "auto").base_volts, 6000);
}

TEST_F(OpenDss, ControlsCarryWhatALoadFlowNeeds) {
  const Network network = read(R"(New Transformer.r phases=1 buses=[s.1.2 t.1.2] kvs=[13.8 13.8] numtaps=20
New RegControl.r transformer=r winding=2 vreg=122 band=2 ptratio=115 ctprim=200 r=3 x=9
New Line.a t u
New RegControl.far like=r bus=u.2 remoteptratio=66
New Capacitor.c u kvar=600 numsteps=2 states=[1 0]
New CapControl.c Line.a 2 c type=pf onsetting=0.9 offsetting=-0.98 ptphase=max
New Generator.g bus1=u kv=13.8 kw=900 model=3 vpu=1.02 maxkvar=600 minkvar=-300)");
  const auto node = [&](std::string_view name, int number) {
    return bus(network, name).first_node + (number - 1);
  };
  ASSERT_EQ(network.controls.regulators.size(), 2);
  const RegulatorControl& near = network.controls.regulators[0];
  EXPECT_EQ(near.transformer, element(network, "transformer.r"));
  EXPECT_EQ(near.tap_terminal, 1);
  EXPECT_EQ(near.sensed[0].to, node("t", 2));
  EXPECT_EQ(near.forward.compensator_volts, Complex(3, 9));
  EXPECT_NEAR(near.tap_step, 0.01, 1e-15);
  const RegulatorControl& far = network.controls.regulators[1];
  EXPECT_EQ(far.sensed[0].from, node("u", 2));
  EXPECT_EQ(far.pt_ratio, 66);
  EXPECT_EQ(far.forward.compensator_volts, 0.0);

  const CapacitorControl& capacitor = network.controls.capacitors.at(0);
  EXPECT_EQ(capacitor.sensed[2].from, node("u", 3));
  EXPECT_EQ(capacitor.voltage_selection.choice, PhaseChoice::highest);
  EXPECT_NEAR(capacitor.off, 1.02, 1e-15);
  EXPECT_EQ(capacitor.steps_on, 1);
  EXPECT_THAT(network.controls.step_primitives,
              ElementsAre(network.elements[capacitor.capacitor].primitive, testing::_));

  const Device& generator = network.devices.front();
  EXPECT_NEAR(generator.held_volts, 1.02 * 13800 / kRoot3, 1e-9);
  EXPECT_EQ(generator.least_vars, -200e3);
  EXPECT_EQ(generator.most_vars, 100e3);
}

TEST_F(OpenDss, CopiesOfAShapeShareItsPointsUntilTheyChange) {
  std::string script = "New LoadShape.a npts=3 mult=[1 2 4]\n";
  for (int k = 0; k < 1000; ++k)
    script += fmt::format("New LoadShape.c{0} like=a npts=3\nNew Load.c{0} bus1=s yearly=c{0}\n", k);
  const Network network = read(script + "Edit LoadShape.c998 action=normalize\nEdit LoadShape.c999 npts=2\n");
  ASSERT_EQ(network.shapes.size(), 3);
  EXPECT_THAT(network.shapes.at(0).active, ElementsAre(1, 2, 4));
  EXPECT_THAT(network.shapes.at(1).active, ElementsAre(0.25, 0.5, 1));
  EXPECT_THAT(network.shapes.at(2).active, ElementsAre(1, 2));
}

TEST_F(OpenDss, APatchNamesAnElementWhateverMarksItsNameHolds) {
  for (const auto& [name, word] :
       {std::pair(R"(line.a"] b)", R"('line.a"] b')"), std::pair(R"(line.a"]') b)", R"({line.a"]') b})"),
        std::pair(R"(line.a"]')}b)", R"(line.a"]')}b)")}) {
    const std::string line = fmt::format("New {} bus1=s bus2=t\n", word);
    const std::string patch = opendss::record_command({name, RecordEdit::Property::length, 0, 7});
    EXPECT_EQ(read(line + patch).elements.back().length, 7) << patch;
  }
  EXPECT_THROW(opendss::script_word(R"(a"]')} b)"), InputError);
}

TEST_F(OpenDss, ReadsShapesFromEveryKindOfFile) {
  const auto bytes = [](auto numbers) {
    const auto raw = std::bit_cast<std::array<char, sizeof numbers>>(numbers);
    return std::string(raw.begin(), raw.end());
  };
  scratch.write("a.sng", bytes(std::array{0.25F, 0.5F}));
  scratch.write("a.dbl", bytes(std::array{0.25, 0.5}));
  scratch.write("a.csv", "0.25,0.25\r\n\r\n0.5,0.5\r\n");
  for (const char* form : {"sngfile=a.sng", "dblfile=a.dbl", "csvfile=a.csv", "pqcsvfile=a.csv",
                           "mult=(sng=a.sng)", "mult=[dblfile=a.dbl]", "mult=(file=A.CSV)"}) {
    const Network network = read(fmt::format("New LoadShape.a npts=2 {}\nNew Load.a bus1=s yearly=a", form));
    EXPECT_EQ(multiplier_at(network.shapes.at(0), 3), Complex(0.25, 0.25)) << form;
    EXPECT_EQ(multiplier_at(network.shapes.at(0), 0), Complex(0.5, 0.5)) << form;
  }
  scratch.write("a.csv", "0.25\nn/a\n");
  EXPECT_THAT(error("New LoadShape.a csvfile=a.csv\nNew Load.a bus1=s daily=a"),
              HasSubstr("a.csv:2: 'n/a' is not a number"));
}

std::filesystem::path circuit(std::string_view name) {
  return test::source_folder() / "tests/inputs/opendss/circuits" / name;
}

TEST_F(OpenDss, ResponseSlopesMatchFiniteDifferences) {
  constexpr double kStep = 1e-7;
  for (const char* name : {"loads.dss", "generation.dss"}) {
    for (const VoltageResponse& response : read_opendss(circuit(name), notes).responses) {
      for (int k = 0; k < 700; ++k) {
        const double v = 0.001 + 0.002 * k;  // Never on the edge of a band.
        const ResponseFactors at = respond(response, v);
        const ResponseFactors below = respond(response, v - kStep);
        const ResponseFactors above = respond(response, v + kStep);
        ASSERT_NEAR(at.active_slope, (above.active - below.active) / (2 * kStep), 1e-6) << v;
        ASSERT_NEAR(at.reactive_slope, (above.reactive - below.reactive) / (2 * kStep), 1e-6) << v;
      }
    }
  }
}

TEST_F(OpenDss, SpellingDoesNotChangeTheNetwork) {
  const std::vector<std::pair<std::string, std::string>> properties{
      {"bus1", "s.1.3"}, {"bus2", "t.2.1"}, {"phases", "2"}, {"r1", "0.25"},
      {"x1", "0.5"},     {"length", "3"},   {"units", "km"}};
  std::string plain = "New Line.a";
  for (const auto& [name, value] : properties) plain += fmt::format(" {}={}", name, value);
  const Network expected = read(plain);
  std::mt19937 random(1);
  const auto pick = [&](std::initializer_list<std::string> choices) {
    return choices.begin()[random() % choices.size()];
  };
  for (int draw = 0; draw < 200; ++draw) {
    std::string script = pick({"New Line.a", "n object=Line.a"});
    for (const auto& [name, value] : properties) {
      script += pick({" ", "\t", ", ", "\r\n~ ", " ! x=1\nMore ", "\n/* x\n*/\nEdit Line.a ", "\nLine.a.",
                      "\nBatchEdit Line..* "});
      script += pick({name, name.substr(0, 4)}) + pick({"=", " = "}) +
                pick({value, "(" + value + ")", "'" + value + "'"});
    }
    for (char& c : script) c = random() % 3 == 0 ? static_cast<char>(std::toupper(c)) : c;
    const Network network = read(script);
    ASSERT_EQ(network.primitives.back().impedance, expected.primitives.back().impedance) << script;
    ASSERT_EQ(network.elements.back().length, 3) << script;
    ASSERT_EQ(network.conductors.back().node, expected.conductors.back().node) << script;
  }
}

TEST_F(OpenDss, DamagedScriptsGiveAnErrorOrASoundNetwork) {
  std::filesystem::copy(circuit("data"), scratch.path("data"));
  options.confine_to = scratch.path();
  std::mt19937 random(2);
  int sound = 0;
  for (const char* name : {"banks", "generation", "language", "lines", "loads", "sources", "transformers"}) {
    const std::string original = test::read_file(circuit(std::string(name) + ".dss"));
    for (int draw = 0; draw < 100; ++draw) {
      std::string script = original;
      script.replace(random() % script.size(), random() % 4,
                     std::array{"", "0", "-", "9", "e99", " ", ".", "\n"}[random() % 8]);
      try {
        ASSERT_EQ(test::first_flaw(read_whole(script)), "") << script;
        ++sound;
      } catch (const InputError& failure) {
        ASSERT_THAT(failure.what(), HasSubstr(scratch.path().string()));
      }
    }
  }
  EXPECT_GT(sound, 100);
}

}  // namespace
}  // namespace mase
