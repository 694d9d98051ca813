#include "studies/losses.hpp"

#include <fmt/format.h>
#include <gmock/gmock.h>

#include <cmath>
#include <optional>

#include "diagnosis/losses/clock.hpp"
#include "diagnosis/losses/sensitivities.hpp"
#include "opendss/reader.hpp"
#include "partitioned_testbed.hpp"
#include "support/program.hpp"

namespace mase::test {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;
using testing::UnorderedElementsAre;

/// Three secondaries of six poles on a long feeder, with a factory at each of its buses. Pole k of secondary
/// s is bus s<s>_<k>; poles 1, 2, 4 and 6 have a house on each phase, pole 5 a shop and rooftop PV, pole 3
/// only a light.
std::string village() {
  std::string text = R"(
New Circuit.village bus1=m0 basekv=13.8 pu=1.02 MVAsc3=200 MVAsc1=200
New LineCode.mv nphases=3 r1=0.9 x1=0.5 r0=1.2 x0=1.5 c1=8 c0=4 units=km
New LineCode.lv nphases=4 units=km rmatrix=[0.7|0.06 0.7|0.06 0.06 0.7|0.06 0.06 0.06 0.9]
~ xmatrix=[0.9|0.6 0.9|0.55 0.6 0.9|0.5 0.55 0.6 0.9] cmatrix=[0|0 0|0 0 0|0 0 0 0]
New LoadShape.day npts=24 interval=1 mult=[.3 .3 .3 .3 .3 .4 .6 .7 .6 .6 .6 .7 .7 .6 .6 .6 .7 .9 1 1 .9 .7 .5 .4]
New LoadShape.night npts=24 interval=1 mult=[1 1 1 1 1 0 0 0 0 0 0 0 0 0 0 0 0 1 1 1 1 1 1 1]
New LoadShape.sun npts=24 interval=1 mult=[0 0 0 0 0 0 .2 .4 .7 .9 1 1 1 .9 .7 .4 .2 0 0 0 0 0 0 0]
)";
  for (int s = 1; s <= 3; ++s) {
    text += fmt::format(R"(New Line.m{0} bus1=m{1} bus2=m{0} linecode=mv length=4 units=km
New Load.factory{0} bus1=m{0} conn=delta kv=13.8 kw=150 pf=0.9 daily=day
New Transformer.t{0} buses=[m{0} s{0}_0.1.2.3.4] conns=[delta wye] kvs=[13.8 0.22] kvas=[75 75] %rs=[.8 .8] xhl=3.5
New Reactor.earth{0} phases=1 bus1=s{0}_0.4 r=10 x=0
New Load.light_{0} bus1=s{0}_3.2.4 phases=1 kv=0.127 kw=0.4 pf=0.92 daily=night
New Load.shop{0} bus1=s{0}_5.1.2.3.4 kv=0.22 kw=9 pf=0.9 daily=day vminpu=0.7
New Generator.pv{0} bus1=s{0}_5.1.4 phases=1 kv=0.127 kw=3 pf=1 daily=sun vminpu=0.7
)",
                        s, s - 1);
    for (int k = 1; k <= 6; ++k) {
      text += fmt::format(
          "New Line.s{0}_{1} bus1=s{0}_{2}.1.2.3.4 bus2=s{0}_{1}.1.2.3.4 linecode=lv length=40 units=m\n", s,
          k, k == 5 ? 0 : k - 1);
      for (int phase = 1; phase <= 3 && k != 3 && k != 5; ++phase) {
        text += fmt::format(
            "New Load.house{0}_{1}_{2} bus1=s{0}_{1}.{2}.4 phases=1 kv=0.127 kw={3} pf=0.92 daily=day "
            "vminpu=0.7\n",
            s, k, phase, 0.3 * (1 + (k + phase) % 3));
      }
    }
  }
  return text + "Set VoltageBases=[13.8 0.22]\nCalcVoltageBases\n";
}

Communicator one_rank() {
  static const MpiSession kSession;
  return Communicator::world();
}

Network read_network(const std::filesystem::path& path) {
  Notes notes;
  return read_opendss(path, notes);
}

std::vector<Timestamp> day() {
  std::vector<Timestamp> timestamps(24);
  for (int hour = 0; hour < 24; ++hour) timestamps[hour].hour = hour;
  return timestamps;
}

Words buses(const LossReport& report) {
  Words names;
  for (const Suspect& suspect : report.suspects) names.push_back(suspect.bus);
  return names;
}

class Losses : public testing::Test {
 protected:
  Losses()
      : testbed_(one_rank(), read_network(Scratch().write("village.dss", village()))),
        network_(testbed_.network()) {
    options_.timestamps = day();
    options_.load_spread = 0.3;
  }

  [[nodiscard]] DeviceIndex device(std::string_view name) const {
    return NameFinder(network_.device_names).find(name);
  }

  /// On each of the consumer's legs.
  [[nodiscard]] Theft theft_by(std::string_view consumer, Complex power, DailyHours hours = {}) const {
    const Device& load = network_.devices[device(consumer)];
    Theft theft{.bus = load.bus, .consumer = device(consumer), .hours = hours};
    for (const LegIndex leg : load.legs())
      theft.legs.push_back({network_.legs[leg].from, network_.legs[leg].to, power});
    return theft;
  }

  /// `tamper` may change each sample. The true network is `world`, if one is given.
  LossReport search(std::vector<Theft> thefts,
                    const std::function<void(const Channel&, int, Sample&)>& tamper = {},
                    const Network* world = nullptr) {
    if (!plan_) plan_ = plan_meters(network_, testbed_.levels(), options_.plan);
    TheftTrial trial(testbed_, world != nullptr ? *world : network_, *plan_, options_, std::move(thefts),
                     Random(7));
    for (int t = 0; tamper && t < std::ssize(trial.snapshots()); ++t) {
      for (const ChannelIndex c : plan_->channels.indices())
        tamper(plan_->channels[c], t, trial.snapshots()[t][c.value()]);
    }
    WholeEstimator estimator = testbed_.estimator(network_, *plan_);
    return trial.search(estimator, options_.losses);
  }

  [[nodiscard]] bool reads(const Channel& channel, std::string_view name) const {
    return channel.site == Site::device && channel.device() == device(name);
  }

  PartitionedTestbed testbed_;
  const Network& network_;
  LossStudyOptions options_;
  std::optional<MeterPlan> plan_;
};

/// With and without transformer meters.
class LossesEitherWay : public Losses, public testing::WithParamInterface<bool> {
 protected:
  LossesEitherWay() { options_.plan.transformer_meters = GetParam(); }
};
INSTANTIATE_TEST_SUITE_P(Meters, LossesEitherWay, testing::Bool());

TEST_F(Losses, SensitivitiesMatchTwoLoadFlows) {
  const MeterPlan plan = plan_meters(network_, testbed_.levels(), options_.plan);
  Simulator base(testbed_, network_, plan);
  const Truth before = base.run({});
  const AreaState& area = base.estimator()->areas()[base.estimator().places().size() - 1];
  const AreaPlaces& places = base.estimator().places().back();
  const losses::Inventory inventory(area.model());
  const losses::Sensitivities found(area.model(), area.estimate().solution, inventory.ports,
                                    inventory.measurements);

  // The primary's voltage moves a little too, which the area's own model leaves out.
  const auto expect_response = [&](const Network& changed, std::span<const double> response, double size) {
    const Truth after = Simulator(testbed_, changed, plan).run({});
    std::array<double, 2> largest{};
    for (std::size_t g = 0; g < response.size(); ++g) {
      double& most = largest[inventory.measurements[g].is_flow ? 1 : 0];
      most = std::max(most, std::abs(response[g]));
    }
    for (std::size_t g = 0; g < response.size(); ++g) {
      const int channel = places.channels[inventory.measurements[g].channel].value();
      EXPECT_NEAR((after.values[channel] - before.values[channel]) / size, response[g],
                  0.02 * largest[inventory.measurements[g].is_flow ? 1 : 0])
          << "gauge " << g;
    }
  };
  const DeviceIndex house(area.model().network.devices.count() - 4);
  const int port = inventory.legs[area.model().network.devices[house].first_leg].port;
  for (int part = 0; part < 2; ++part) {
    Network changed = network_;
    changed.legs[changed.devices[places.devices[house]].first_leg].nominal_power +=
        part == 0 ? Complex(10) : Complex(0, 10);
    expect_response(changed, found.by_port.column(2 * port + part), 10);
  }
  Network changed = network_;
  const auto is_line = [&](ElementIndex e) { return network_.elements[e].kind == ElementKind::line; };
  changed.elements[*std::ranges::find_if(places.elements, is_line)].length *= 1.01;
  expect_response(changed, found.by_impedance.column(0), 0.01);
}

TEST_P(LossesEitherWay, NameTheConsumerThePhaseAndTheEnergy) {
  const LossReport report = search({theft_by("load.house2_4_2", 1500)});
  ASSERT_THAT(buses(report), ElementsAre("s2_4"));
  const Suspect& suspect = report.suspects[0];
  EXPECT_THAT(suspect.consumers, ElementsAre("load.house2_4_2"));
  EXPECT_EQ(suspect.phases, "b");
  EXPECT_EQ(suspect.hours, "all");
  EXPECT_NEAR(suspect.power.real(), 1500, 3 * suspect.sigma_watts);
  EXPECT_LT(suspect.sigma_watts, 100);
  EXPECT_EQ(report.hours, 24);
}

TEST_P(LossesEitherWay, FindAnEveningTheftAtALowPowerFactor) {
  const LossReport report = search({theft_by("load.house1_2_3", {1200, 1200}, {19, 2})});
  ASSERT_THAT(buses(report), ElementsAre("s1_2"));
  EXPECT_EQ(report.suspects[0].hours, "19-02");
  EXPECT_NEAR(report.suspects[0].power.real(), 1200 * 7 / 24., 50);
  EXPECT_NEAR(report.suspects[0].power.imag(), 1200 * 7 / 24., 70);
}

TEST_P(LossesEitherWay, SeparateSeveralTheftsAndAHookOnOneTransformer) {
  Theft hook = theft_by("load.light_3", 2000, {8, 18});
  hook.consumer = {};
  const LossReport report =
      search({theft_by("load.house3_1_1", 2000), theft_by("load.house3_6_1", 1000, {18, 23}),
              theft_by("load.shop3", {1500, 500}), hook});
  ASSERT_THAT(buses(report), UnorderedElementsAre("s3_1", "s3_6", "s3_5", "s3_3"));
  const Suspect& found = *std::ranges::find(report.suspects, "s3_3", &Suspect::bus);
  EXPECT_THAT(found.consumers, IsEmpty());
  EXPECT_EQ(found.hours, "08-18");
}

TEST_P(LossesEitherWay, FindAMediumVoltageTheftBesideLowVoltageOnes) {
  const LossReport report = search({theft_by("load.factory2", 15'000), theft_by("load.shop3", 3000)});
  ASSERT_THAT(buses(report), UnorderedElementsAre("m2", "s3_5"));
  const Suspect& factory = *std::ranges::find(report.suspects, "m2", &Suspect::bus);
  EXPECT_NEAR(factory.power.real(), 45'000, 3000);
  EXPECT_EQ(factory.phases, "ab bc ca");
}

TEST_P(LossesEitherWay, DoNotAccuseAVoltageMeter) {
  for (const double delta_chi2 : {0.995, 0.97, 1.02, 0.5}) {
    const LossReport report = search({}, [&](const Channel& channel, int, Sample& sample) {
      if (channel.quantity == Quantity::voltage &&
          (reads(channel, "load.house1_4_1") || reads(channel, "load.shop2")))
        sample.value *= delta_chi2;
    });
    EXPECT_THAT(buses(report), IsEmpty()) << delta_chi2;
    Words causes;
    for (const Anomaly& anomaly : report.anomalies) causes.push_back(anomaly.cause);
    EXPECT_THAT(causes, testing::IsSupersetOf(
                            {"the voltage meter of load.house1_4_1", "the voltage meter of load.shop2"}))
        << delta_chi2;
  }
}

TEST_P(LossesEitherWay, DoNotAccuseBrighterLightsOrPanelsUnderACloud) {
  options_.plan.unmetered.emplace_back("generator.*");
  Network world = network_;
  for (const DeviceIndex d : world.devices.indices()) {
    Complex& power = world.legs[world.devices[d].first_leg].nominal_power;
    if (world.device_names[d].starts_with("load.light")) power *= 1.6;
    if (world.devices[d].kind == DeviceKind::generator) power *= 0.1;
  }
  EXPECT_THAT(buses(search({}, {}, &world)), IsEmpty());
  EXPECT_THAT(buses(search({theft_by("load.shop1", 1500)}, {}, &world)), ElementsAre("s1_5"));
}

TEST_P(LossesEitherWay, DoNotAccuseHonestConsumersOfWrongImpedances) {
  options_.impedance_error = 0.1;
  EXPECT_THAT(buses(search({})), IsEmpty());
  const LossReport report = search({theft_by("load.house2_6_3", 3000)});
  EXPECT_THAT(buses(report), ElementsAre("s2_6"));
  EXPECT_NEAR(report.record_errors.impedance, 0.1, 0.05);
}

TEST_P(LossesEitherWay, BearWithGapsInTheReadings) {
  const LossReport report =
      search({theft_by("load.house1_6_2", 2500)}, [&](const Channel& channel, int t, Sample& sample) {
        const bool silent = reads(channel, "load.shop1") || reads(channel, "load.shop2");
        if ((silent && t >= 17 && t < 21) || (channel.site == Site::element && t % 5 == 0))
          sample.value = kNaN;
      });
  EXPECT_THAT(buses(report), ElementsAre("s1_6"));
}

TEST_F(Losses, AllowForUnevenLegsBehindAMeterOfTotalPower) {
  std::vector<Channel> channels;
  for (Channel channel : plan_meters(network_, testbed_.levels(), options_.plan).channels) {
    if (reads(channel, "load.shop1") && channel.quantity != Quantity::voltage) {
      if (channel.phase > 0) continue;
      channel.phase = Channel::kAll;
    }
    channels.push_back(channel);
  }
  plan_ = plan_readings(network_, channels, options_.plan.accuracies);
  Network world = network_;
  world.legs[world.devices[device("load.shop1")].first_leg].nominal_power *= 2;
  EXPECT_THAT(buses(search({}, {}, &world)), IsEmpty());
  const LossReport report = search({theft_by("load.shop1", 1000)}, {}, &world);
  ASSERT_THAT(buses(report), ElementsAre("s1_5"));
  EXPECT_NEAR(report.suspects[0].power.real(), 3000, 200);
}

TEST_P(LossesEitherWay, BalanceEachTransformer) {
  options_.load_spread = 0;
  options_.timestamps = {{.hour = 19}};
  const LossReport report = search({theft_by("load.shop2", 2000)});
  ASSERT_EQ(report.balances.size(), 3);
  for (const Balance& balance : report.balances) {
    EXPECT_EQ(balance.metered, GetParam());
    EXPECT_NEAR(balance.billed, 9000 + 4 * 1800, 100);
    EXPECT_NEAR(balance.unmetered, 400, 1);
    EXPECT_GT(balance.technical, 100);
    EXPECT_LT(balance.technical, 1000);
    EXPECT_NEAR(balance.non_technical(), balance.transformers[0] == "transformer.t2" ? 6000 : 0,
                GetParam() ? 150 : 600);
  }
  EXPECT_TRUE(std::isnan(report.hours));
}

TEST_F(Losses, SeeATheftOfTheSizeThatTheyPromise) {
  options_.plan.transformer_meters = false;
  options_.timestamps = {{.hour = 12}};
  options_.losses.record_errors = {0, 0, 0};
  const LossReport clean = search({});
  const double reach = std::ranges::find(clean.reaches, "load.house1_2_1", &SmallestTheft::consumer)->watts;
  WholeEstimator estimator = testbed_.estimator(network_, *plan_);
  const auto seen = [&](double watts) {
    int count = 0;
    for (int draw = 0; draw < 30; ++draw) {
      const TheftTrial trial(testbed_, network_, *plan_, options_, {theft_by("load.house1_2_1", watts)},
                             Random(draw));
      count += trial.search(estimator, options_.losses).suspects.empty() ? 0 : 1;
    }
    return count;
  };
  EXPECT_GE(seen(reach), 23);
  EXPECT_LE(seen(reach / 2), 10);
}

TEST_F(Losses, EachPublishedMethodFindsAPlainTheft) {
  for (const LossMethod method : {LossMethod::v_pac, LossMethod::qv, LossMethod::psi}) {
    options_.losses.method = method;
    const LossReport report = search({theft_by("load.house2_6_1", 3000)});
    ASSERT_THAT(report.suspects, testing::Not(IsEmpty()));
    EXPECT_EQ(report.suspects[0].bus, "s2_6") << static_cast<int>(method);
    EXPECT_NEAR(report.suspects[0].power.real(), 3000, 450) << static_cast<int>(method);
  }
}

TEST(LossClock, FoldsDaysAndNamesHours) {
  std::vector<Timestamp> timestamps(192);
  for (int t = 0; t < 192; ++t) timestamps[t].hour = 1000 * 24 + t / 4.0;
  const losses::Clock clock(timestamps);
  EXPECT_EQ(clock.bins(), 24);
  EXPECT_EQ(clock.bin_of(103), 1);
  EXPECT_EQ(clock.covered_hours(), 48);
  std::vector<bool> marked(24);
  marked[0] = marked[12] = marked[22] = marked[23] = true;
  EXPECT_EQ(clock.describe(marked), "12-13 22-01");
}

// A few draws of the studies in docs/guide/losses.md.
TEST(LossStudy, MeetsItsRatesOnThePublicFeeders) {
  MASE_REQUIRE_DATA();
  for (const char* folder : {"cases/br_ulas628", "cases/br_alpe"}) {
    const PartitionedTestbed testbed(one_rank(), read_network(network_of(folder)));
    LossStudyOptions options{.methods = {LossMethod::search}, .draws = 3};
    const LossTally metered = study_losses(testbed, options)[0];
    EXPECT_EQ(metered.found, 60) << folder;
    EXPECT_EQ(metered.false_suspects, 0) << folder;

    options.theft.count = 0;
    EXPECT_EQ(study_losses(testbed, options)[0].false_suspects, 0) << folder;

    options.theft.count = 20;
    options.plan.transformer_meters = false;
    options.timestamps = day();
    options.draws = 1;
    EXPECT_GE(study_losses(testbed, options)[0].found, 19) << folder;
  }
}

}  // namespace
}  // namespace mase::test
