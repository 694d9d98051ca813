// Exact readings of a network that departs from its records' defaults must be fitted, and never flagged.

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>

#include "coordination/estimator_fixture.hpp"

namespace mase::test {
namespace {

/// A network as it is recorded and as it is, with the readings to take.
struct Scene {
  std::string recorded;
  std::string real;
  std::vector<std::string> rows;

  void add(const std::string& both, const std::string& as_recorded = "", const std::string& as_real = "") {
    recorded += fmt::format("{} {}\n", both, as_recorded);
    real += fmt::format("{} {}\n", both, as_real);
  }
};

/// The estimator of the recorded network, with the real one's readings and truth.
EstimatorFixture observe(const Scene& scene, double unbalance_degrees = 0, double noise = 0,
                         unsigned seed = 1) {
  const std::string bases = "set voltagebases=[12.47 0.48]\ncalcv\n";
  Network real = network_from(scene.real + bases);
  real.sources[0].emf[1] *= std::polar(1.0, unbalance_degrees * kRadiansPerDegree);
  EstimatorFixture truth(std::move(real), scene.rows);
  truth.simulate(1, noise, seed);
  EstimatorFixture fixture(network_from(scene.recorded + bases), scene.rows);
  fixture.samples = truth.samples;
  fixture.truth = truth.truth;
  return fixture;
}

void expect_fitted(EstimatorFixture& fixture, const BadDataResult& result, double most_sigmas = 1) {
  EXPECT_EQ(result.outcome.status, Status::converged);
  for (const BadRow& finding : result.findings)
    EXPECT_TRUE(finding.name.starts_with("pseudo")) << finding.name;
  const std::vector<double> estimates = fixture.estimates();
  for (const ChannelIndex c : fixture.readings.channels.indices()) {
    const Quantity quantity = fixture.readings.channels[c].quantity;
    const Sample sample = fixture.samples[c.value()];
    if (is_setting(quantity)) continue;
    ASSERT_LE(std::abs(residual(quantity, sample.value, estimates[c.value()])), most_sigmas * sample.sigma)
        << fixture.rows[c.value()];
  }
}

/// `kinds` are letters of "pqvi", "V" and "I" for the angles, and "T" for the totals of both powers.
void read_kinds(Scene& scene, const std::string& kinds, const std::string& element, int terminal = 0) {
  const std::string end = terminal > 0 ? std::to_string(terminal) : "";
  for (const char kind : kinds) {
    if (kind == 'T') {
      for (const char power : {'p', 'q'})
        scene.rows.push_back(fmt::format("{},{},{},total", power, element, end));
    } else if (kind == 'V' || kind == 'I') {
      for (const char phase : {'a', 'b', 'c'})
        scene.rows.push_back(fmt::format("{}_angle,{},{},{}", kind == 'V' ? 'v' : 'i', element, end, phase));
    } else {
      read_phases(scene.rows, {kind}, element, terminal);
    }
  }
}

Scene supply() {
  Scene scene;
  scene.add("new circuit.scene basekv=12.47 bus1=b0 mvasc3=250 mvasc1=220", "pu=1", "pu=1.025");
  scene.add("new linecode.wire r1=0.25 x1=0.4 r0=0.6 x0=1.2 c1=9 c0=5 units=km");
  read_kinds(scene, "v", "bus.b0");
  return scene;
}

void add_line(Scene& scene, int from, int to) {
  scene.add(fmt::format("new line.l{0} bus1=b{1} bus2=b{0} linecode=wire length=1.2", to, from));
}

void add_load(Scene& scene, int bus, double recorded_kw, double real_kw, const std::string& more = "") {
  scene.add(fmt::format("new load.d{0} bus1=b{0} kv=12.47 vminpu=0.6 vmaxpu=1.4 {1}", bus, more),
            fmt::format("kw={} pf=0.93", recorded_kw), fmt::format("kw={} pf=0.95", real_kw));
}

void add_generator(Scene& scene, int bus, double rated_kw, double share) {
  scene.add(fmt::format("new generator.g{0} bus1=b{0} kv=12.47 vminpu=0.6 vmaxpu=1.4", bus),
            fmt::format("kw={} pf=1", rated_kw), fmt::format("kw={} pf=1", share * rated_kw));
}

/// A chain of four buses with a load on each.
Scene chain() {
  Scene scene = supply();
  for (int bus = 1; bus <= 4; ++bus) {
    add_line(scene, bus - 1, bus);
    add_load(scene, bus, 300, 240 + 30 * bus);
  }
  return scene;
}

Scene draw_scene(std::mt19937& random) {
  const auto between = [&](double low, double high) {
    return low + (high - low) * static_cast<double>(random()) / std::mt19937::max();
  };
  const auto one_of = [&](std::initializer_list<const char*> kinds) {
    return std::data(kinds)[random() % kinds.size()];
  };
  Scene scene = supply();
  const int buses = 4 + static_cast<int>(random() % 6);
  const double metered = between(0, 1);
  for (int bus = 1; bus < buses; ++bus) {
    add_line(scene, std::max(0, bus - 1 - static_cast<int>(random() % 2)), bus);
    read_kinds(scene, bus == 1 ? "pq" : one_of({"", "", "pq", "T", "i", "v", "viVI"}),
               fmt::format("line.l{}", bus), 1);
    const double kw = between(60, 400);
    const bool is_delta = random() % 3 == 0;
    add_load(scene, bus, random() % 10 == 0 ? 0 : kw, kw * between(0.7, 1.3), is_delta ? "conn=delta" : "");
    if (between(0, 1) < metered)
      read_kinds(scene, is_delta ? "T" : one_of({"T", "pq", "p", "i", "viVI"}), fmt::format("load.d{}", bus));
    if (random() % 6 == 0) read_kinds(scene, one_of({"pq", "T"}), fmt::format("bus.b{}", bus));
    if (random() % 4 != 0) continue;
    add_generator(scene, bus, between(300, 2500), between(0.02, 1));
    read_kinds(scene, one_of({"", "", "T"}), fmt::format("generator.g{}", bus));
  }
  if (random() % 3 == 0) {
    scene.add(fmt::format("new vsource.second bus1=b{} basekv=12.47 mvasc3=90 mvasc1=80", buses - 1), "",
              fmt::format("angle={} pu=1.01", between(-4, 4)));
  }
  return scene;
}

TEST(SoundReadings, AreFittedAndNeverFlaggedOnRandomNetworks) {
  for (unsigned seed = 0; seed < 300; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937 random(seed);
    EstimatorFixture fixture = observe(draw_scene(random), 0, 0, seed);
    expect_fitted(fixture, fixture.search());
  }
}

TEST(SoundReadings, AmmetersFindUnmeteredGenerationAtAnyOutput) {
  for (int percent = 2; percent <= 100; percent += 7) {
    SCOPED_TRACE(percent);
    Scene scene = chain();
    add_generator(scene, 4, 2800, 0.01 * percent);
    for (const char* line : {"line.l1", "line.l3", "line.l4"}) read_kinds(scene, "i", line, 1);
    EstimatorFixture fixture = observe(scene);
    expect_fitted(fixture, fixture.search());
    EXPECT_LT(fixture.error(), 0.01);
  }
}

TEST(SoundReadings, TheAngleBetweenTwoInfeedsIsEstimated) {
  Scene scene = chain();
  scene.add("new vsource.far bus1=b4 basekv=12.47 mvasc3=150 mvasc1=130", "", "angle=-7");
  for (int bus = 1; bus <= 4; ++bus) read_kinds(scene, "pq", fmt::format("load.d{}", bus));
  read_kinds(scene, "pq", "line.l1", 1);
  EstimatorFixture fixture = observe(scene);
  expect_fitted(fixture, fixture.search(), 0.05);
  EXPECT_LT(fixture.error(), 1e-4);
}

TEST(SoundReadings, ASecondInfeedMayBeRecordedAtAnyAngle) {
  for (const int degrees : {150, -120}) {
    Scene scene = chain();
    scene.add("new vsource.far bus1=b4 basekv=12.47 mvasc3=150 mvasc1=130", fmt::format("angle={}", degrees),
              "angle=2");
    for (int bus = 1; bus <= 4; ++bus) read_kinds(scene, "pqv", fmt::format("load.d{}", bus));
    read_kinds(scene, "pq", "line.l1", 1);
    EstimatorFixture fixture = observe(scene);
    expect_fitted(fixture, fixture.search(), 0.2);
    EXPECT_LT(fixture.error(), 1e-3) << degrees;
  }
}

TEST(SoundReadings, ALoadWithoutASizeHasNoPowerFactorToDisputeVoltages) {
  Scene scene = chain();
  scene.add("new transformer.t buses=[b2 works] conns=[delta wye] kvs=[12.47 0.48] kvas=[2500 2500] xhl=5");
  scene.add("new load.works bus1=works kv=0.48 vminpu=0.6", "kw=0", "kw=1800 pf=0.85");
  read_kinds(scene, "vi", "load.works");
  EstimatorFixture fixture = observe(scene);
  expect_fitted(fixture, fixture.search(), 0.3);
}

TEST(SoundReadings, AmmetersAndVoltmetersFindWhichWayASecondInfeedFlows) {
  for (const int degrees : {-10, -2, 2, 10}) {
    SCOPED_TRACE(degrees);
    Scene scene = chain();
    scene.add("new vsource.far bus1=b4 basekv=12.47 mvasc3=150 mvasc1=130", "",
              fmt::format("angle={}", degrees));
    for (int bus = 1; bus <= 4; ++bus) {
      read_kinds(scene, "pqv", fmt::format("load.d{}", bus));
      read_kinds(scene, "i", fmt::format("line.l{}", bus), 1);
    }
    EstimatorFixture fixture = observe(scene);
    expect_fitted(fixture, fixture.search(), 0.1);
    EXPECT_LT(fixture.error(), 1e-3);
  }
}

TEST(SoundReadings, ASupplysUnbalanceShowsInAnglesOrInVoltagesBetweenPhases) {
  for (const bool by_angles : {true, false}) {
    Scene scene = chain();
    for (int bus = 1; bus <= 4; ++bus) read_kinds(scene, "pq", fmt::format("load.d{}", bus));
    if (by_angles) read_kinds(scene, "V", "bus.b2");
    for (int bus = 1; bus <= 4 && !by_angles; ++bus) {
      for (const char* pair : {"ab", "bc", "ca"})
        scene.rows.push_back(fmt::format("v,bus.b{},,{}", bus, pair));
      read_kinds(scene, "v", fmt::format("bus.b{}", bus));
    }
    EstimatorFixture fixture = observe(scene, 1.5);
    expect_fitted(fixture, fixture.search(), 0.2);
    EXPECT_LT(fixture.error(), 1e-3) << by_angles;
  }
}

TEST(SoundReadings, ALoadFarAboveItsRecordIsNotAbsurd) {
  for (const double recorded_kw : {0.0, 1.0}) {
    Scene scene = chain();
    add_line(scene, 1, 5);
    scene.add("new transformer.t buses=[b5 works] kvs=[12.47 0.48] kvas=[1500 1500] xhl=5");
    scene.add("new load.works bus1=works kv=0.48 vminpu=0.6", fmt::format("kw={}", recorded_kw), "kw=900");
    read_kinds(scene, "T", "load.works");
    read_kinds(scene, recorded_kw == 0 ? "pq" : "", "line.l5", 1);
    EstimatorFixture fixture = observe(scene);
    expect_fitted(fixture, fixture.search(), 0.01);

    // No line could deliver this much.
    fixture.sample("p,load.works").value *= 1000;
    const BadDataResult result = fixture.search();
    EXPECT_EQ(result.outcome.status, Status::converged);
    EXPECT_EQ(std::ranges::count(result.findings, BadDataCause::absurd, &BadRow::cause), 1);
  }
}

TEST(SoundReadings, AHouseInWattsForKilowattsIsAbsurdAgainstTheHeadsFlow) {
  Scene scene = chain();
  scene.add("new transformer.t buses=[b2 street] kvs=[12.47 0.48] kvas=[75 75] xhl=3");
  scene.add("new load.house phases=1 bus1=street.1 kv=0.277 kw=0.4");
  read_kinds(scene, "pq", "line.l1", 1);
  scene.rows.insert(scene.rows.end(), {"p,load.house,,a", "q,load.house,,a"});
  EstimatorFixture fixture = observe(scene);
  Sample& read = fixture.sample("p,load.house");
  read = {1000 * read.value, 1000 * read.sigma};
  const BadDataResult result = fixture.search();
  ASSERT_EQ(result.findings.size(), 1);
  EXPECT_EQ(result.findings[0].cause, BadDataCause::absurd);
  EXPECT_LT(fixture.error(), 0.005);
}

TEST(SoundReadings, LoadsOfATokenSizeGrowToTheFlows) {
  Scene scene = supply();
  for (int bus = 1; bus <= 3; ++bus) {
    add_line(scene, bus - 1, bus);
    add_load(scene, bus, 1, 700);
    read_kinds(scene, "pq", fmt::format("line.l{}", bus), 1);
  }
  EstimatorFixture fixture = observe(scene);
  expect_fitted(fixture, fixture.search(), 0.1);
}

TEST(SoundReadings, FlowsAndVoltagesOverruleTokenRecordsAmongMeteredLoads) {
  for (const int works : {1, 2}) {
    SCOPED_TRACE(works);
    Scene scene = chain();
    read_kinds(scene, "pq", "line.l1", 1);
    for (int bus = 1; bus <= 4; ++bus) read_kinds(scene, "pqv", fmt::format("load.d{}", bus));
    for (int k = 1; k <= works; ++k) {
      scene.add(
          fmt::format("new transformer.t{0} buses=[b{0} w{0}] kvs=[12.47 0.48] kvas=[2500 2500] xhl=5", k));
      scene.add(fmt::format("new load.w{0} bus1=w{0} kv=0.48 vminpu=0.6", k), "kw=1", "kw=1800");
      read_kinds(scene, "v", fmt::format("bus.w{}", k));
      if (k > 1) read_kinds(scene, "pq", fmt::format("line.l{}", k), 1);
    }
    EstimatorFixture fixture = observe(scene);
    const BadDataResult result = fixture.search();
    expect_fitted(fixture, result, 0.1);
    EXPECT_TRUE(std::ranges::none_of(result.fits, is_wrong));
    EXPECT_LT(fixture.error(), 1e-4);
  }
}

TEST(SoundReadings, UnmeteredLoadsMayExportButAReversedMeterIsNotFollowedInSilence) {
  Scene scene = chain();
  read_kinds(scene, "pq", "line.l1", 1);
  EstimatorFixture reversed = observe(scene);
  for (std::size_t c = 0; c < reversed.rows.size(); ++c) {
    if (!reversed.rows[c].starts_with('v')) reversed.samples[c].value *= -1;
  }
  EXPECT_FALSE(reversed.search().findings.empty());

  for (int bus = 1; bus <= 4; ++bus)
    scene.real += fmt::format("new generator.roofs{0} bus1=b{0} kv=12.47 kw=900 pf=1\n", bus);
  EstimatorFixture fixture = observe(scene);
  const BadDataResult result = fixture.search();
  expect_fitted(fixture, result, 0.1);
  EXPECT_TRUE(std::ranges::none_of(result.fits, is_wrong));
  const int node = fixture.node("b4", 1).value();
  const Complex volts = fixture.voltages()[node];
  EXPECT_NEAR(std::abs(volts), std::abs(fixture.truth[node]),
              2 * magnitude_sigma(volts, fixture.node_variances()[node]));
}

TEST(SoundReadings, TheApparentTotalOfAnIdleLoadIsFittedThoughNoVoltageShowsIt) {
  Scene scene = chain();
  scene.add("new load.idle bus1=b3.1.2.3 phases=2 conn=delta kv=12.47 pf=0.93", "kw=900", "kw=0.9");
  read_kinds(scene, "pq", "line.l1", 1);
  scene.rows.emplace_back("s,load.idle,,total");
  EstimatorFixture fixture = observe(scene);
  fixture.sample("s,load.idle").sigma = 10;
  const BadDataResult result = fixture.search();
  expect_fitted(fixture, result, 0.02);
  EXPECT_TRUE(std::ranges::none_of(result.fits, is_wrong));
}

TEST(SoundReadings, AmmetersFindAnIdleGeneratorWhoseRatingWouldReverseTheirCurrents) {
  Scene scene = chain();
  add_generator(scene, 4, 1500, 0.02);
  add_line(scene, 4, 5);
  add_load(scene, 5, 450, 450);
  for (const char* line : {"line.l4", "line.l5"}) read_kinds(scene, "i", line, 1);
  read_kinds(scene, "i", "line.l3", 1);
  EstimatorFixture fixture = observe(scene);
  expect_fitted(fixture, fixture.search());
}

TEST(SoundReadings, ALoadWithoutASizeTakesWhatTheFlowsLeave) {
  Scene scene = chain();
  add_line(scene, 2, 5);
  add_load(scene, 5, 0, 6000);
  read_kinds(scene, "pq", "line.l5", 1);
  EstimatorFixture fixture = observe(scene);
  const BadDataResult result = fixture.search();
  expect_fitted(fixture, result, 0.01);
  EXPECT_LT(result.outcome.objective, 1);
}

TEST(SoundReadings, PhasorsAndInjectionsLeaveNoPseudoMeasurementToPull) {
  Scene scene = supply();
  for (int bus = 1; bus <= 2; ++bus) {
    add_line(scene, bus - 1, bus);
    add_load(scene, bus, 50, 900);
  }
  read_kinds(scene, "viVI", "load.d1");
  read_kinds(scene, "pq", "bus.b2");
  EstimatorFixture fixture = observe(scene);
  const BadDataResult result = fixture.search();
  expect_fitted(fixture, result, 0.02);
  EXPECT_TRUE(result.findings.empty());
  EXPECT_EQ(result.outcome.degrees_of_freedom, 8);  // 21 readings; 12 unknowns in the legs, and the rotation.
}

TEST(SoundReadings, ATotalKeepsItsSplitWhenUnmeteredLoadIsScaled) {
  Scene scene = chain();
  scene.add("new load.lateral phases=1 bus1=b4.1 kv=7.2 pf=0.95 vminpu=0.6", "kw=100", "kw=400");
  read_kinds(scene, "pq", "line.l1", 1);
  read_kinds(scene, "T", "load.d2");
  EstimatorFixture fixture = observe(scene);
  expect_fitted(fixture, fixture.search());
  const std::vector<Complex> currents = fixture.leg_currents();
  const int first = fixture.network.devices[DeviceIndex(1)].first_leg.value();
  EXPECT_NEAR(std::abs(currents[first] / currents[first + 1]), 1, 0.05);
}

TEST(SoundReadings, AHouseholdsSigmaIsAboveItsMeanUnlessItIsFlat) {
  Scene scene = supply();
  scene.add("new load.home phases=1 bus1=b0.1 kv=7.2 kw=0.4 pf=1");
  EstimatorFixture fixture = observe(scene);
  const auto sigma = [&](PseudoPolicy policy) {
    fixture.solve(policy);
    const AreaState& area = fixture.estimator->areas().back();
    return 1 / area.observations().rows()[Observations::leg_row(area.model(), LegIndex(0))].weight;
  };
  EXPECT_NEAR(sigma(PseudoPolicy::load_model), 669.2, 0.1);
  EXPECT_NEAR(sigma(PseudoPolicy::flat), 40, 1e-9);
}

/// The chain's last two buses and a low-voltage shop, cut off, with a generator in the source's place.
TEST(SoundReadings, AnIslandOnAGeneratorHasItsOwnReference) {
  Scene scene = chain();
  scene.add("new transformer.t buses=[b4 shop] conns=[delta wye] kvs=[12.47 0.48] kvas=[500 500] xhl=4");
  scene.add("new load.shop bus1=shop kv=0.48 kw=150 pf=0.9");
  scene.recorded += "new generator.set bus1=b3 kv=12.47 kw=1200\n";
  scene.real += "new vsource.set bus1=b3 basekv=12.47 pu=0.99 angle=50 mvasc3=1e8 mvasc1=1e8\n";
  scene.rows.emplace_back("status,line.l3,,,0");
  for (const char* load : {"load.d1", "load.d2", "load.d3", "load.d4", "load.shop"})
    read_kinds(scene, "pqv", load);
  EstimatorFixture fixture = observe(scene);
  expect_fitted(fixture, fixture.search(), 0.02);
  const std::vector<Complex> voltages = fixture.voltages();
  for (const char* bus : {"b3", "b4", "shop"}) {
    const int node = fixture.node(bus, 2).value();
    const Complex ratio = voltages[node] / fixture.truth[node] * std::polar(1.0, 50 * kRadiansPerDegree);
    EXPECT_LT(std::abs(ratio - 1.0), 1e-4) << bus;
  }

  // With its voltmeters at zero the generator is not running.
  for (const char* load : {"load.d3", "load.d4", "load.shop"}) {
    for (std::size_t c = 0; c < fixture.rows.size(); ++c) {
      if (fixture.rows[c].find(load) != std::string::npos) fixture.samples[c].value = 0;
    }
  }
  EXPECT_TRUE(fixture.search().findings.empty());
  EXPECT_EQ(fixture.states()[fixture.node("b4", 1).value()], NodeState::de_energised);
}

TEST(SoundReadings, AGeneratorOnEachPhaseCarriesAnIslandWhateverItsSetPoint) {
  Scene scene = chain();
  for (int phase = 1; phase <= 3; ++phase)
    scene.recorded += fmt::format("new generator.g{0} phases=1 bus1=b3.{0} kv=7.2 kw=10\n", phase);
  scene.real += "new vsource.set bus1=b3 basekv=12.47 pu=0.99 mvasc3=1e8 mvasc1=1e8\n";
  scene.rows.emplace_back("status,line.l3,,,0");
  for (int bus = 1; bus <= 4; ++bus) read_kinds(scene, "pqv", fmt::format("load.d{}", bus));
  EstimatorFixture fixture = observe(scene);
  expect_fitted(fixture, fixture.search(), 0.02);
  const int node = fixture.node("b4", 3).value();
  EXPECT_LT(std::abs(fixture.voltages()[node] / fixture.truth[node] - 1.0), 1e-4);
}

TEST(SoundReadings, ADarkFeederBehindATransformerBlanksOnlyItself) {
  Scene scene = supply();
  scene.add("new transformer.t buses=[b0 b1] conns=[delta wye] kvs=[12.47 12.47] kvas=[9000 9000] xhl=7");
  for (const auto& [from, to] : {std::pair(1, 2), {2, 3}, {1, 4}}) {
    add_line(scene, from, to);
    add_load(scene, to, 300, 340);
  }
  read_kinds(scene, "v", "bus.b1");
  read_kinds(scene, "pq", "line.l2", 1);
  read_kinds(scene, "pq", "load.d2");
  EstimatorFixture fixture = observe(scene);
  EXPECT_EQ(fixture.solve(PseudoPolicy::none).status, Status::unobservable);
  const std::vector<NodeState> states = fixture.states();
  EXPECT_EQ(states[fixture.node("b4", 1).value()], NodeState::unobservable);
  for (const char* bus : {"b1", "b2", "b3"}) {
    const int node = fixture.node(bus, 3).value();
    const Complex volts = fixture.voltages()[node];
    EXPECT_EQ(states[node], NodeState::estimated) << bus;
    EXPECT_NEAR(std::abs(volts / fixture.truth[node]), 1, 1e-4) << bus;
    EXPECT_LT(magnitude_sigma(volts, fixture.node_variances()[node]), 0.004 * std::abs(volts)) << bus;
  }
}

TEST(SoundReadings, WithoutAVoltmeterOrPseudoMeasurementsNothingIsObservable) {
  Scene scene = chain();
  scene.rows.clear();
  read_kinds(scene, "pq", "line.l1", 1);
  for (int bus = 1; bus <= 4; ++bus) read_kinds(scene, "pq", fmt::format("load.d{}", bus));
  EstimatorFixture fixture = observe(scene);
  EXPECT_EQ(fixture.solve(PseudoPolicy::none).status, Status::unobservable);
  for (const char* bus : {"b0", "b4"})
    EXPECT_EQ(fixture.states()[fixture.node(bus, 2).value()], NodeState::unobservable);
}

Scene regulated_chain() {
  Scene scene = chain();
  scene.add("new transformer.reg buses=[b4 b5] kvs=[12.47 12.47] kvas=[9000 9000] xhl=0.1", "",
            "taps=[1 1.04375]");
  add_line(scene, 5, 6);
  add_load(scene, 6, 400, 380);
  for (const char* bus : {"bus.b3", "bus.b5", "bus.b6"}) read_kinds(scene, "v", bus);
  return scene;
}

TEST(SoundReadings, ATapThatIsNotReadCanBeAState) {
  EstimatorFixture fixture = observe(regulated_chain());
  EXPECT_FALSE(fixture.search().findings.empty());
  TapStates taps(*fixture.estimator);
  expect_fitted(fixture, fixture.search({.taps = &taps}), 0.3);
  for (const char* bus : {"b4", "b5"}) {
    const int node = fixture.node(bus, 1).value();
    EXPECT_NEAR(std::abs(fixture.voltages()[node] / fixture.truth[node]), 1, 5e-4) << bus;
  }

  // A bad voltmeter is flagged, and not taken for a tap.
  taps.reset();
  fixture.sample("v,bus.b6,,b").value *= 1.08;
  const BadDataResult result = fixture.search({.action = BadDataAction::remove, .taps = &taps});
  ASSERT_EQ(result.findings.size(), 1);
  EXPECT_EQ(result.findings[0].name, "v:bus.b6:b");
}

TEST(SoundReadings, SigmasIncludeThatOfAnEstimatedTap) {
  constexpr int kDraws = 60;
  double squares = 0;
  for (int seed = 0; seed < kDraws; ++seed) {
    EstimatorFixture fixture = observe(regulated_chain(), 0, 1, seed);
    TapStates taps(*fixture.estimator);
    fixture.search({.taps = &taps});
    const int node = fixture.node("b6", 1).value();
    const Complex volts = fixture.voltages()[node];
    squares += squared((std::abs(volts) - std::abs(fixture.truth[node])) /
                       magnitude_sigma(volts, fixture.node_variances()[node]));
  }
  EXPECT_NEAR(squares / kDraws, 1, 0.45);
}

}  // namespace
}  // namespace mase::test
