// Controls, and the states in which they leave switches.

#include <array>
#include <tuple>

#include "inputs/opendss/reader_fixture.hpp"

namespace mase::test {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;

constexpr double kRoot3 = std::numbers::sqrt3;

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

}  // namespace
}  // namespace mase::test
