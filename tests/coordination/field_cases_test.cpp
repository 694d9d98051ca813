// Situations from real feeders that state estimators are known to stumble on.

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>

#include "coordination/estimator_fixture.hpp"

namespace mase::test {
namespace {

constexpr double kExact = 5e-8;  // What the default tolerance may leave.

/// Two substations with a feeder each, an open tie between their ends, and a four-wire secondary.
const std::string kTown = R"(
new circuit.town basekv=69 pu=1.02 bus1=east mvasc3=900 mvasc1=800
new vsource.west basekv=69 pu=1.01 bus1=west mvasc3=700 mvasc1=600
new transformer.east buses=[east e0] conns=[delta wye] kvs=[69 13.8] kvas=[10000 10000] xhl=8
new transformer.west buses=[west w0] conns=[delta wye] kvs=[69 13.8] kvas=[10000 10000] xhl=8
new linecode.cable r1=0.3 x1=0.35 r0=0.8 x0=1.1 c1=250 c0=250 units=km
new line.e1 bus1=e0 bus2=e1 linecode=cable length=2
new line.e2 bus1=e1 bus2=e2 linecode=cable length=1
new line.e3 bus1=e1 bus2=e3 linecode=cable length=1.5
new line.w1 bus1=w0 bus2=w1 linecode=cable length=3
new line.switch bus1=w1 bus2=w2 switch=yes r1=1e-6 r0=1e-6 x1=0 x0=0 c1=0 c0=0
new line.tie bus1=e3 bus2=w2 linecode=cable length=1 enabled=no
new transformer.pole buses=[e2 s0.1.2.3.4] conns=[delta wye] kvs=[13.8 0.38] kvas=[150 150] xhl=4
new reactor.earth phases=1 bus1=s0.4 r=10 x=0
new line.street phases=4 bus1=s0.1.2.3.4 bus2=s1.1.2.3.4 r1=0.04 x1=0.02 r0=0.08 x0=0.04
new load.e1 bus1=e1 kv=13.8 kw=600 pf=0.9
new load.e3 bus1=e3 kv=13.8 kw=900 pf=0.95 conn=delta model=2
new load.w1 bus1=w1 kv=13.8 kw=400 pf=0.92
new load.w2 bus1=w2 kv=13.8 kw=700 pf=0.9
new load.shop bus1=s1.1.2.3.4 kv=0.38 kw=30 pf=0.9 model=5
new load.home phases=1 bus1=s1.2.4 kv=0.22 kw=6 pf=1
set voltagebases=[69 13.8 0.38]
calcv
)";

std::vector<std::string> heads() {
  std::vector<std::string> rows;
  for (const char* bus : {"bus.e0", "bus.w0"}) read_phases(rows, "v", bus);
  for (const char* line : {"line.e1", "line.w1"}) read_phases(rows, "pq", line, 1);
  return rows;
}

/// The town with its heads and all its consumers metered, and more rows.
EstimatorFixture metered_town(std::vector<std::string> rows = {}, const std::string& more = "") {
  Network network = network_from(kTown + more);
  for (const std::string& row : heads()) rows.push_back(row);
  read_legs(rows, "pqv", network);
  return {std::move(network), rows};
}

// This load of model 3 gives far more reactive power just below its limit than above, so a limit between the
// two voltages that this gives leaves no exact solution.
TEST(FieldCases, ALoadOnTheJumpOfItsModelDoesNotStopConvergence) {
  const auto solve = [](double limit) {
    EstimatorFixture fixture(
        network_from(
            kTown +
            fmt::format("new load.pump phases=1 bus1=s1.1.4 kv=0.26 kw=20 pf=-0.6 model=3 vminpu={}", limit)),
        {});
    const Outcome outcome = fixture.solve(PseudoPolicy::load_flow, {.start = SolveOptions::Start::cold});
    EXPECT_EQ(outcome.status, Status::converged) << limit;
    EXPECT_LT(outcome.objective, 1e-6) << limit;
    return magnitude(fixture.voltages()[fixture.node("s1", 1).value()] -
                     fixture.voltages()[fixture.node("s1", 4).value()]) /
           260;
  };
  const double within = solve(0.5);
  int in_the_gap = 0;
  for (int step = -10; step <= 60; ++step) {
    const double limit = within + 2.5e-4 * step + 1e-5;
    const double volts = solve(limit);
    const bool follows_upper_law = std::abs(volts - within) < 1e-6;
    in_the_gap += follows_upper_law != (volts > limit) ? 1 : 0;
    EXPECT_TRUE(follows_upper_law || (limit > within && volts > within + 0.005)) << limit;
  }
  EXPECT_GT(in_the_gap, 20);
}

void expect_exact(EstimatorFixture& fixture, PseudoPolicy policy = PseudoPolicy::none) {
  const Outcome outcome = fixture.solve(policy, {.start = SolveOptions::Start::cold});
  EXPECT_EQ(outcome.status, Status::converged);
  EXPECT_LT(outcome.objective, 1e-5);
  EXPECT_LT(fixture.error(), kExact);
}

TEST(FieldCases, ExactValuesReturnTheExactState) {
  EstimatorFixture fixture = metered_town();
  for (const double level : {0.01, 1.0, 3.0}) {
    fixture.simulate(level);
    expect_exact(fixture);
  }
}

TEST(FieldCases, EnoughReadingsByCountCanLeaveBusesUnobservable) {
  const Network network = network_from(kTown);
  std::vector<std::string> rows;
  for (int repeat = 0; repeat < 3; ++repeat) {
    for (const char* load : {"load.w1", "load.w2", "load.e1"}) read_phases(rows, "pqv", load);
  }
  read_phases(rows, "v", "bus.e0");
  read_phases(rows, "pq", "line.e1", 1);
  EstimatorFixture fixture(network, rows);
  ASSERT_GT(rows.size(), 2 * network.legs.size() + 6);
  fixture.simulate(1.3);

  // The head gives only the sum of what the two laterals behind e1 draw.
  const Outcome outcome = fixture.solve(PseudoPolicy::none);
  EXPECT_EQ(outcome.status, Status::unobservable);
  const std::vector<NodeState> states = fixture.states();
  for (const char* bus : {"e2", "e3", "s0", "s1"})
    EXPECT_EQ(states[fixture.node(bus, 1).value()], NodeState::unobservable) << bus;
  for (const char* bus : {"e0", "e1", "w1", "w2"})
    EXPECT_EQ(states[fixture.node(bus, 1).value()], NodeState::estimated) << bus;
  EXPECT_LT(fixture.error(), 1e-6);
  EXPECT_EQ(fixture.solve(PseudoPolicy::load_model).status, Status::converged);
}

TEST(FieldCases, ALineOpenAtEitherEndStillDrawsItsChargingCurrent) {
  for (const int open : {1, 2}) {
    std::vector<std::string> rows{"status,line.tie,,,1", fmt::format("status,line.tie,{},,0", open)};
    for (const int terminal : {1, 2}) read_phases(rows, "pqiv", "line.tie", terminal);
    EstimatorFixture fixture = metered_town(rows);
    fixture.simulate();
    expect_exact(fixture);

    const double volts = fixture.sample(fmt::format("v,line.tie,{},a", 3 - open)).value;
    const double siemens = 2 * std::numbers::pi * 60 * 250e-9;
    EXPECT_NEAR(fixture.sample(fmt::format("q,line.tie,{},a", 3 - open)).value, -siemens * volts * volts,
                1e-3 * siemens * volts * volts);
    EXPECT_EQ(fixture.sample(fmt::format("i,line.tie,{},a", open)).value, 0);
    EXPECT_GT(fixture.sample(fmt::format("v,line.tie,{},a", open)).value, 7000);
  }
}

TEST(FieldCases, MetersOnBothSidesOfAClosedSwitchShareTheirSay) {
  std::vector<std::string> rows;
  for (const int terminal : {1, 2}) read_phases(rows, "pqiv", "line.switch", terminal);
  EstimatorFixture fixture = metered_town(rows);
  fixture.simulate();
  expect_exact(fixture);

  fixture.simulate(1, 1);
  ASSERT_EQ(fixture.solve().status, Status::converged);
  const std::vector<double> estimates = fixture.estimates();
  const std::vector<double> leverages = fixture.leverages();
  for (int c = 0; c < 12; ++c) {
    EXPECT_NEAR(std::abs(estimates[c]), std::abs(estimates[c + 12]), 1e-7 * std::abs(estimates[c]))
        << rows[c];
    EXPECT_NEAR(leverages[c], leverages[c + 12], 1e-6) << rows[c];
    EXPECT_LT(leverages[c], 0.5);
  }
}

TEST(FieldCases, ThousandsOfMicroOhmSwitchesLoseNoDigits) {
  constexpr int kSwitches = 3000;
  std::string script;
  std::vector<std::string> rows;
  for (int k = 1; k <= kSwitches; ++k) {
    script += fmt::format(
        "new line.x{} bus1={} bus2=x{} switch=yes r1={} r0={} x1=0 x0=0 c1=0 c0=0 length=1\n", k,
        k == 1 ? "w2" : fmt::format("x{}", k - 1), k, k % 2 == 0 ? 1e-6 : 1e-8, k % 2 == 0 ? 1e-6 : 1e-8);
    if (k % 100 == 0) {
      script += fmt::format("new load.x{0} bus1=x{0} kv=13.8 kw=0.5 pf=0.9\n", k);
      read_phases(rows, "pq", fmt::format("line.x{}", k), 2);
    }
  }
  EstimatorFixture fixture = metered_town(rows, script);
  fixture.simulate();
  expect_exact(fixture);

  // The last switch carries the last load, 0.02 A, which Y (V1 - V2) would get to three digits.
  const double load = fixture.sample(fmt::format("p,load.x{},,1", kSwitches)).value;
  EXPECT_NEAR(fixture.sample(fmt::format("p,line.x{},2,a", kSwitches)).value, -load, 1e-9 * load);
  EXPECT_EQ(fixture.solve(PseudoPolicy::none).status, Status::converged)
      << "stiffness is not unobservability";
}

TEST(FieldCases, AMeterOnALoadOutOfServiceDoesNotMoveTheEstimate) {
  EstimatorFixture fixture = metered_town({"status,load.w1,,,0"});
  fixture.simulate();
  EXPECT_EQ(fixture.sample("p,load.w1,,1").value, 0);
  fixture.sample("p,load.w1,,1").value = 150e3;
  fixture.sample("v,load.w1,,2").value = 0;
  expect_exact(fixture);
  EXPECT_EQ(fixture.estimates()[&fixture.sample("p,load.w1,,1") - fixture.samples.data()], 0);
}

TEST(FieldCases, AMeterMayBeMissingFromSomeSnapshots) {
  EstimatorFixture series = metered_town();
  EstimatorFixture fresh = metered_town();
  for (unsigned snapshot = 0; snapshot < 4; ++snapshot) {
    fresh.simulate(0.6 + 0.3 * snapshot, 1, snapshot);
    if (snapshot % 2 == 1) {
      for (const char* row : {"p,load.home", "q,load.home", "v,load.home", "p,line.w1,1,a"})
        fresh.sample(row) = {};
    }
    series.samples = fresh.samples;
    const Outcome alone = fresh.solve(PseudoPolicy::load_model, {.start = SolveOptions::Start::cold});
    const Outcome in_series = series.solve();
    series.truth = fresh.voltages();
    EXPECT_EQ(in_series.status, Status::converged);
    EXPECT_EQ(in_series.degrees_of_freedom, alone.degrees_of_freedom);
    EXPECT_EQ(alone.degrees_of_freedom, snapshot % 2 == 1 ? 32 : 34);
    EXPECT_LT(series.error(), 2e-7);
  }
}

TEST(FieldCases, TwoThirdsOfTheScadaMayBeCurrentMagnitudes) {
  std::vector<std::string> rows;
  for (const char* bus : {"bus.e0", "bus.w0"}) read_phases(rows, "v", bus);
  read_phases(rows, "pq", "line.e1", 1);
  for (const char* line : {"line.e2", "line.e3", "line.w1", "line.switch"}) {
    for (const int terminal : {1, 2}) read_phases(rows, "i", line, terminal);
  }
  EstimatorFixture fixture(network_from(kTown), rows);
  for (unsigned seed = 0; seed < 20; ++seed) {
    fixture.simulate(0.3 + 0.1 * seed, 1, seed);
    const Outcome outcome = fixture.solve(PseudoPolicy::load_model, {.start = SolveOptions::Start::cold});
    EXPECT_EQ(outcome.status, Status::converged) << seed;
    EXPECT_LT(outcome.iterations, 15) << seed;
    EXPECT_LT(fixture.error(), 0.02) << seed;
  }
}

TEST(FieldCases, AnglesFromOneAreaTurnItsWholeIsland) {
  EstimatorFixture fixture =
      metered_town({"v_angle,bus.s1,,a", "v_angle,bus.s1,,b", "i_angle,line.street,1,c"});
  for (const double turn : {0.0, 0.4, 3.1, -2.0}) {
    fixture.simulate();
    for (int c = 0; c < 3; ++c) fixture.samples[c].value += turn;
    for (const char* bus : {"east", "e0", "e1", "e2", "e3", "s0", "s1"}) {
      for (int number = 1; fixture.node(bus, number).valid(); ++number)
        fixture.truth[fixture.node(bus, number).value()] *= std::polar(1.0, turn);
    }
    EXPECT_EQ(fixture.solve().status, Status::converged);
    EXPECT_LT(fixture.error(), kExact) << turn;
  }
}

TEST(FieldCases, AFeederWithOnlyItsHeadReadIsScaledToIt) {
  EstimatorFixture fixture(network_from(kTown), heads());
  for (const double level : {0.25, 1.8}) {
    fixture.simulate(level);
    const std::vector<Complex> drawn = fixture.leg_currents();
    const Outcome outcome = fixture.solve();
    EXPECT_EQ(outcome.status, Status::converged);
    EXPECT_LT(outcome.objective, 1);
    EXPECT_LT(fixture.error(), 0.008);
    const std::vector<Complex> found = fixture.leg_currents();
    for (std::size_t leg = 0; leg < drawn.size(); ++leg)
      EXPECT_NEAR(std::abs(found[leg] / drawn[leg]), 1, 0.25) << leg;
  }
}

TEST(FieldCases, SwitchingRebuildsWhatItChanges) {
  EstimatorFixture fixture =
      metered_town({"status,line.tie,,,0", "status,line.e1,,,1", "tap,transformer.east,2,,1"});
  const auto set = [&](double tie, double head, double tap) {
    fixture.samples[0].value = tie;
    fixture.samples[1].value = head;
    fixture.samples[2].value = tap;
    fixture.simulate();
    expect_exact(fixture);
    return std::abs(fixture.voltages()[fixture.node("s1", 1).value()]);
  };
  const double radial = set(0, 1, 1);
  EXPECT_NEAR(set(0, 1, 1.05) / radial, 1.05, 0.005);
  EXPECT_GT(set(1, 1, 1), 200);
  EXPECT_LT(set(1, 0, 1), radial - 2) << "fed from the other substation";
  EXPECT_EQ(set(0, 0, 1), 0);
  EXPECT_EQ(fixture.states()[fixture.node("s1", 4).value()], NodeState::de_energised);
  EXPECT_EQ(set(0, 1, 1), radial);
}

TEST(FieldCases, AnIslandThatFailsLeavesTheOthersExact) {
  EstimatorFixture fixture = metered_town();
  fixture.simulate();
  for (const char* row : {"p,load.w2,,1", "q,load.w1,,2"}) fixture.sample(row).value *= -1e5;
  const Outcome outcome =
      fixture.solve(PseudoPolicy::load_model, {.start = SolveOptions::Start::cold, .most_iterations = 4});
  EXPECT_EQ(outcome.status, Status::not_converged);
  const std::vector<Complex> voltages = fixture.voltages();
  for (const char* bus : {"e0", "e3", "s1"}) {
    const int node = fixture.node(bus, 2).value();
    EXPECT_LT(std::abs(voltages[node] / fixture.truth[node] - 1.0), kExact) << bus;
  }
  EXPECT_EQ(fixture.estimator->areas()[0].estimate().outcome.status, Status::converged);
}

TEST(FieldCases, AFloatingDeltaKeepsItsLineVoltages) {
  const std::string more =
      "new transformer.mill buses=[w1 mill] conns=[delta delta] kvs=[13.8 0.48] kvas=[500 500] xhl=5 ppm=0\n"
      "new line.mill bus1=mill bus2=motor r1=0.01 x1=0.01 r0=0.03 x0=0.03 c1=0 c0=0\n"
      "new load.motor bus1=motor conn=delta kv=0.48 kw=200 pf=0.85\n"
      "set voltagebases=[69 13.8 0.48 0.38]\ncalcv\n";
  EstimatorFixture fixture = metered_town({}, more);
  fixture.simulate();
  EXPECT_NEAR(fixture.sample("v,load.motor,,1.2").value, 462, 15);
  expect_exact(fixture);
}

TEST(FieldCases, PoorDataDoesNotDiverge) {
  EstimatorFixture fixture = metered_town();
  for (unsigned seed = 0; seed < 20; ++seed) {
    fixture.simulate(2, 30, seed);
    EXPECT_EQ(fixture.solve(PseudoPolicy::load_model, {.start = SolveOptions::Start::cold}).status,
              Status::converged)
        << seed;
    EXPECT_LT(fixture.error(), 0.3) << seed;
  }
}

}  // namespace
}  // namespace mase::test
