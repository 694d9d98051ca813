// What elements, loads and buses become in the network.

#include "inputs/opendss/reader_fixture.hpp"

namespace mase::test {
namespace {

using testing::Contains;
using testing::HasSubstr;

constexpr double kRoot3 = std::numbers::sqrt3;

TEST_F(OpenDss, AFrequencySetAfterTheCircuitCountsFromItsStart) {
  const std::string line = "New Line.a s t c1=10 c0=10\n";
  const Network early = read_whole("Set DefaultBaseFrequency=50\nNew Circuit.c bus1=s basekv=13.8\n" + line);
  const Network late = read(line + "Set DefaultBaseFrequency=50");
  EXPECT_THAT(notes, Contains(HasSubstr("as if it came first")));
  for (const ElementIndex e : early.elements.indices())
    EXPECT_EQ(late.primitive_of(e).impedance, early.primitive_of(e).impedance);
  EXPECT_EQ(late.hertz, 50);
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

TEST_F(OpenDss, AnExemptLoadFollowsTheLoadMultiplierInYearlyModeAlone) {
  const std::string script = "New Load.a bus1=s kw=3 status=exempt\nSet loadmult=2 mode=";
  EXPECT_DOUBLE_EQ(read(script + "daily").legs.front().nominal_power.real(), 1000);
  EXPECT_DOUBLE_EQ(read(script + "yearly").legs.front().nominal_power.real(), 2000);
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

}  // namespace
}  // namespace mase::test
