// Bad data, as a user of the program sees it.

#include <fmt/format.h>

#include "jobs/small_networks.hpp"

namespace mase::test {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::UnorderedElementsAre;

/// The four buses of the lecture on the b-hat test. Kilowatts at 10 kV keep the angles so small that its
/// linear model holds.
constexpr const char* kLecture = R"(
New Circuit.lecture bus1=0 basekv=17.32 MVAsc3=1e4 MVAsc1=1e4
New Line.01 phases=1 bus1=0.1 bus2=1.1 rmatrix=[0] xmatrix=[0.1] cmatrix=[0]
New Line.12 phases=1 bus1=1.1 bus2=2.1 rmatrix=[0] xmatrix=[0.370] cmatrix=[0]
New Line.13 phases=1 bus1=1.1 bus2=3.1 rmatrix=[0] xmatrix=[0.518] cmatrix=[0]
New Line.23 phases=1 bus1=2.1 bus2=3.1 rmatrix=[0] xmatrix=[1.050] cmatrix=[0]
New Line.24 phases=1 bus1=2.1 bus2=4.1 rmatrix=[0] xmatrix=[0.640] cmatrix=[0]
New Line.34 phases=1 bus1=3.1 bus2=4.1 rmatrix=[0] xmatrix=[0.133] cmatrix=[0]
New Load.2 phases=1 bus1=2.1 kV=10 kW=0.2 kvar=0
New Load.3 phases=1 bus1=3.1 kV=10 kW=0.2 kvar=0
New Load.4 phases=1 bus1=4.1 kV=10 kW=0.2 kvar=0
)";

constexpr const char* kLectureReadings = R"(id,kind,element,terminal,phase,value,sigma
t12,p,line.12,1,a,0.240,0.03333333
t13,p,line.13,1,a,0.456,0.03333333
t31,p,line.13,2,a,-0.471,0.03333333
t23,p,line.23,1,a,0.141,0.03333333
t42,p,line.24,2,a,-0.245,0.03333333
t34,p,line.34,1,a,0.250,0.03333333
p1,p,line.01,1,a,0.700,0.03333333
p4,p,load.4,,a,0.295,0.03333333
v,v,bus.0,,a,10000,30
q2,q,load.2,,a,0,0.03333333
q3,q,load.3,,a,0,0.03333333
q4,q,load.4,,a,0,0.03333333
)";

Words flagged(const ResultsFile& results, int snapshot = 0) {
  const Words ids = results.texts("measurements/id");
  const std::vector<double> flags = results.numbers("measurements/flagged", {snapshot});
  Words found;
  for (std::size_t k = 0; k < ids.size(); ++k) {
    if (flags[k] != 0) found.push_back(ids[k]);
  }
  return found;
}

class BadData : public testing::Test {
 protected:
  /// The path of the results.
  std::filesystem::path estimate(const std::string& network, const std::string& readings, Words more,
                                 int ranks = 0) {
    std::filesystem::path output = scratch_.path(fmt::format("{}.h5", ++runs_));
    more.insert(more.begin(), {"estimate", scratch_.write("net.dss", network),
                               scratch_.write("z.csv", readings), "-o", output});
    last_ = run_mase(more, ranks);
    EXPECT_EQ(last_.status, 0) << last_.out << last_.err;
    return output;
  }

  Scratch scratch_;
  Ended last_;
  int runs_ = 0;
};

TEST_F(BadData, RepeatsTheLecturesExample) {
  const ResultsFile plain(estimate(kLecture, kLectureReadings, {"--no-pseudo"}));
  EXPECT_NEAR(plain.numbers("snapshots/objective")[0], 18.14, 0.01);
  EXPECT_EQ(plain.numbers("snapshots/degrees_of_freedom")[0], 6);  // The lecture's 5, and the voltmeter.
  EXPECT_NEAR(plain.numbers("snapshots/chi_square_probability")[0], 0.00588, 2e-5);
  EXPECT_NEAR(number_at(plain, "measurements", "t34", "normalized_residual"), 4.246, 1e-3);
  EXPECT_EQ(text_at(plain, "measurements", "q2", "use"), "critical");

  // The injection at bus 4 explains the readings almost as well: its normalised residual is 4.12.
  EXPECT_THAT(plain.texts("bad_data/rivals"), ElementsAre("p4"));

  for (const char* method : {"search", "b-hat", "geometric", "largest-residual"}) {
    SCOPED_TRACE(method);
    const ResultsFile results(
        estimate(kLecture, kLectureReadings,
                 {"--no-pseudo", "--bad-data", "correct", "--threshold", "4", "--bad-data-method", method}));
    EXPECT_THAT(flagged(results), ElementsAre("t34"));
    EXPECT_EQ(number_at(results, "measurements", "t34", "value"), 0.25);
    EXPECT_THAT(results.numbers("bad_data/corrected"), ElementsAre(DoubleNear(0.0493, 1e-4)));
    EXPECT_THAT(results.numbers("bad_data/normalized_residual"), ElementsAre(DoubleNear(4.246, 1e-3)));
    EXPECT_THAT(results.numbers("bad_data/error_sigmas"), ElementsAre(DoubleNear(0.2007 * 30, 3e-3)));
    EXPECT_THAT(results.numbers("bad_data/round"), ElementsAre(1));
    EXPECT_NEAR(results.numbers("snapshots/objective")[0], 0.1137, 2e-4);
  }
}

TEST_F(BadData, ReportsTheSetWhenTwoReadingsOnlyCheckEachOther) {
  const ResultsFile results(estimate(
      kTwoFeeders, std::string(kTwoFeedersReadings) + ",twin,p,load.b2,a,400,3\n", {"--bad-data", "remove"}));
  ASSERT_EQ(flagged(results).size(), 1);
  EXPECT_THAT((Words{flagged(results)[0], results.texts("bad_data/rivals")[0]}),
              UnorderedElementsAre("pb", "twin"));
  EXPECT_THAT(last_.out, HasSubstr("or the fault is with"));
}

TEST_F(BadData, FlagsWhatIsNotZeroOnOpenEquipmentButNotADeadBusAtZero) {
  const ResultsFile results(estimate(std::string(kTwoFeeders) + "Open Line.a2 term=1\n",
                                     std::string(kTwoFeedersReadings) +
                                         ",dead,v,bus.a2,a,0,10\n,live,v,bus.a2,b,7100,10\n"
                                         ",tie,p,line.tie,a,50,1\n,idle,q,line.tie,a,1,1\n",
                                     {}));
  EXPECT_THAT(flagged(results), UnorderedElementsAre("live", "tie"));
  EXPECT_THAT(results.texts("bad_data/cause"), ElementsAre("cut_off", "cut_off"));
}

TEST_F(BadData, KeepsTheNetworkObservableWhenItsOnlyMeterIsAbsurd) {
  std::string readings = kTwoFeedersReadings;
  readings.replace(readings.find("330,3"), 5, "330000,3000");
  for (const Words& more : {Words{}, Words{"--no-statistics"}}) {
    const ResultsFile results(estimate(kTwoFeeders, readings, more));
    EXPECT_THAT(flagged(results), ElementsAre("pb"));
    EXPECT_THAT(results.texts("bad_data/cause"), ElementsAre("absurd"));
    EXPECT_NEAR(number_at(results, "measurements", "pb", "estimate"), 300, 1);
  }
}

TEST_F(BadData, CorrectsAPseudoMeasurementAtItsRatedVoltage) {
  // An impedance load, said to be 200 kW, that draws 400 kW at 0.9 of its rated voltage.
  const std::string network = R"(New Circuit.one bus1=bar basekv=12.47 pu=0.9 MVAsc3=1e6 MVAsc1=1e6
New Line.l bus1=bar bus2=end r1=1e-3 x1=1e-3 r0=1e-3 x0=1e-3 c1=0 c0=0
New Load.big bus1=end.1 phases=1 kV=7.2 kW=200 kvar=1 model=2 vminpu=0.5
New Load.other bus1=end.2 phases=1 kV=7.2 kW=2000 kvar=0
)";
  const std::string readings =
      "id,kind,element,phase,value,sigma\nv,v,bus.bar,a,6480,1\n"
      "i1,i,line.l,a,61.7284,0.1\ni2,i,line.l,a,61.7284,0.1\np,p,load.other,b,2000,20\nq,q,load.other,b,0,"
      "20\n";
  for (const char* method : {"search", "geometric"}) {
    const ResultsFile results(
        estimate(network, readings, {"--flat-pseudo", "--bad-data", "correct", "--bad-data-method", method}));
    EXPECT_THAT(flagged(results), IsEmpty()) << method;
    EXPECT_THAT(results.texts("bad_data/id"), ElementsAre("pseudo p of load.big leg 1"));
    EXPECT_THAT(results.numbers("bad_data/corrected"), ElementsAre(DoubleNear(400 / 0.81, 1))) << method;
  }
}

TEST_F(BadData, RanksTheMetersOfASeriesAndResumesWithThem) {
  std::string readings = std::string(kTwoFeedersReadings) + ",p2,p,load.b2,a,330,3\n";
  for (int hour = 0; hour < 4; ++hour) {
    readings +=
        fmt::format("2024-01-01 0{0}:00,often,p,load.b2,a,{1},3\n2024-01-01 0{0}:00,once,v,bus.b1,b,{2},10\n",
                    hour, hour == 2 ? 330 : 390, hour == 1 ? 7500 : 7200);
  }
  const ResultsFile whole(
      estimate(kTwoFeeders, readings + ",v2,v,bus.b2,b,7200,10\n", {"--bad-data", "correct"}));
  EXPECT_THAT(whole.texts("bad_meters/id"), ElementsAre("often", "once"));
  EXPECT_THAT(whole.numbers("bad_meters/snapshots"), ElementsAre(3, 1));
  EXPECT_THAT(whole.numbers("bad_meters/mean_error"), ElementsAre(DoubleNear(60, 0.1), DoubleNear(300, 1)));
  EXPECT_THAT(last_.out, HasSubstr("often (3 of 4)"));

  const Words command{"estimate",
                      scratch_.path("net.dss"),
                      scratch_.path("z.csv"),
                      "-o",
                      scratch_.path("parts.h5"),
                      "--bad-data",
                      "correct",
                      "--resume"};
  Words hurried = command;
  hurried.insert(hurried.end(), {"--time-limit", "0.001s"});
  for (int run = 0; run < 2; ++run) ASSERT_THAT(run_mase(hurried).err, HasSubstr("stopped"));
  ASSERT_EQ(run_mase(command, 2).status, 0);
  expect_same_results(whole, ResultsFile(scratch_.path("parts.h5")), 4);
  EXPECT_FALSE(std::filesystem::exists(scratch_.path("parts.h5.partial.bad-data")));
}

// Each theft is an error in a consumer's powers that also shows in every other area of its substation.
TEST_F(BadData, FinishesWithErrorsInMostAreasOfACity) {
  const std::string network = scratch_.path("city/Master.dss");
  ASSERT_EQ(
      run_mase({"generate", "--preset", "londrina", "--scale", "0.03", "-o", scratch_.path("city")}).status,
      0);
  ASSERT_EQ(run_mase({"simulate", network, "-o", scratch_.path("day"), "--theft-share", "0.02",
                      "--transformer-meters", "--unmetered", "lights", "--meter-accuracy", "1",
                      "--meter-v-accuracy", "0.2"})
                .status,
            0);
  std::vector<Words> flags;
  for (const int ranks : {1, 3}) {
    const std::string out = scratch_.path("out.h5");
    ASSERT_EQ(run_mase({"estimate", network, scratch_.path("day/measurements.csv"), "--bad-data", "remove",
                        "-o", out},
                       ranks)
                  .status,
              0);
    const ResultsFile results(out);
    EXPECT_THAT(results.numbers("snapshots/bad_data_complete"), ElementsAre(1));
    EXPECT_LE(results.numbers("snapshots/bad_data_rounds")[0], 10);
    EXPECT_LT(results.numbers("snapshots/objective")[0],
              1.5 * results.numbers("snapshots/degrees_of_freedom")[0]);
    flags.push_back(flagged(results));
  }
  EXPECT_EQ(flags[0], flags[1]);
}

// Without the flow, nothing knows the load; it must not stay unobservable once the flow is back.
TEST_F(BadData, ReportsThePlainOptimumAfterASearchWithoutPseudoMeasurements) {
  const std::string network = R"(New Circuit.c basekv=12.47 bus1=s MVAsc3=20000 MVAsc1=20000
New Line.l1 bus1=s bus2=a r1=1 x1=1 r0=1 x0=1 c1=0 c0=0
New Line.l2 bus1=a.1 bus2=b.1 phases=1 r1=1 x1=0.01 r0=1 x0=0.01 c1=0 c0=0
New Load.b bus1=b.1 phases=1 kV=7.2 kW=2 kvar=1
)";
  const std::string readings =
      "kind,element,phase,value,sigma\nv,bus.s,a,7200,20\nv,bus.a,a,7198,60\nv,bus.b,a,7197,150\np,line.l2,a,"
      "3000,1\nq,line.l2,a,3,1\n";
  const ResultsFile plain(estimate(network, readings, {"--no-pseudo", "--threshold", "1000"}));
  const ResultsFile searched(estimate(network, readings, {"--no-pseudo"}));
  EXPECT_THAT(flagged(searched), testing::Not(IsEmpty()));
  for (const char* column : {"snapshots/objective", "snapshots/degrees_of_freedom", "loads/p"})
    EXPECT_NEAR(searched.numbers(column)[0], plain.numbers(column)[0], 1e-3) << column;
}

TEST_F(BadData, RefusesOptionsThatContradictEachOther) {
  const auto run = [&](Words more) {
    more.insert(more.begin(),
                {"estimate", town("Master.dss"), town("measurements.csv"), "-o", scratch_.path("o.h5")});
    return run_mase(more);
  };
  expect_refusal(run({"--bad-data", "remove", "--no-statistics"}), "needs the statistics");
  expect_refusal(run({"--threshold", "4", "--false-alarm-rate", "0.1"}), "only one");
}

TEST_F(BadData, CleansIeee342AlikeAtAnyRankCount) {
  MASE_REQUIRE_DATA();
  const std::string folder = "cases/ieee342_gross";
  for (const auto& [action, ranks] :
       {std::pair("correct", 1), {"remove", 2}, {"correct", 18}, {"report", 2}}) {
    const auto output = scratch_.path(fmt::format("{}{}.h5", action, ranks));
    const Ended run = run_mase({"estimate", network_of(folder), data_folder() / folder / "measurements.csv",
                                "--bad-data", action, "-o", output},
                               ranks);
    ASSERT_EQ(run.status, 0) << run.out << run.err;
    const Ended check = check_case(folder, output);
    EXPECT_EQ(check.status, 0) << check.out << check.err;
  }
  expect_same_results(ResultsFile(scratch_.path("correct1.h5")), ResultsFile(scratch_.path("correct18.h5")),
                      1);

  // The independent solver's J of all the readings, bad ones included.
  EXPECT_NEAR(ResultsFile(scratch_.path("report2.h5")).numbers("snapshots/objective")[0], 5267.663, 0.01);
}

TEST_F(BadData, StudyGivesOneTableAtAnyRankCount) {
  const Words command{"study",    "bad-data", town("Master.dss"), "--draws", "2",
                      "--errors", "3",        "--sigmas",         "20"};
  const Ended one = run_mase(command);
  ASSERT_EQ(one.status, 0) << one.err;
  EXPECT_THAT(one.out, HasSubstr("20 sigmas, 3 adjacent"));
  EXPECT_EQ(run_mase(command, 2).out, one.out);
}

}  // namespace
}  // namespace mase::test
