// mase diagnose: on readings from other programs, and on a village with the flaws of the field.

#include <fmt/format.h>
#include <gmock/gmock.h>

#include <cmath>
#include <functional>
#include <map>
#include <regex>
#include <set>
#include <sstream>

#include "support/program.hpp"

namespace mase::test {
namespace {

namespace fs = std::filesystem;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Pair;

ResultsFile diagnosed(const Scratch& scratch, Words arguments, int ranks = 0) {
  const fs::path output = scratch.path(fmt::format("diagnosis {}.h5", ranks));
  arguments.insert(arguments.begin(), {"diagnose", "-o", output});
  const Ended run = run_mase(arguments, ranks);
  EXPECT_EQ(run.status, 0) << run.out << run.err;
  return ResultsFile(output);
}

/// The estimates in /parameters with this name, by element.
std::map<std::string, double> records_of(const ResultsFile& results, const std::string& name) {
  const Words elements = results.texts("parameters/element"), names = results.texts("parameters/name");
  std::map<std::string, double> found;
  for (std::size_t k = 0; k < names.size(); ++k) {
    if (names[k] == name) found[elements[k]] = results.numbers("parameters/estimate")[k];
  }
  return found;
}

ResultsFile public_fault(const Scratch& scratch, const std::string& name) {
  const fs::path folder = data_folder() / "faults" / name;
  if (exists(folder / "net.json"))
    return diagnosed(scratch, {folder / "net.json", folder / "readings.csv", "--balanced"});
  return diagnosed(scratch, {folder / "net.dss", folder / "readings.csv"});
}

TEST(Diagnose, FindsLoadThatWasMovedToAnotherFeeder) {
  MASE_REQUIRE_DATA();
  const Scratch scratch;
  const ResultsFile results = public_fault(scratch, "wrong_switch");
  EXPECT_THAT(records_of(results, "status"), ElementsAre(Pair("line.south_switch", 0), Pair("line.tie", 1)));
  EXPECT_EQ(results.texts("parameters/name").size(), 2);
  EXPECT_THAT(results.texts("meter_errors/id"), IsEmpty());
  EXPECT_THAT(results.texts("suspects/bus"), IsEmpty());
}

TEST(Diagnose, TakesWholeStepsOfATapBeforeALoneVoltmetersGain) {
  MASE_REQUIRE_DATA();
  const Scratch scratch;
  const ResultsFile results = public_fault(scratch, "tap_blamed_on_meter");
  EXPECT_THAT(records_of(results, "tap"),
              ElementsAre(Pair("transformer.12", testing::DoubleNear(0.95, 1e-9))));
  EXPECT_THAT(results.texts("meter_errors/id"), IsEmpty());
}

TEST(Diagnose, FindsTheBuildingWhoseMeterReadsHalf) {
  MASE_REQUIRE_DATA();
  const Scratch scratch;
  const ResultsFile results = public_fault(scratch, "hidden_half");
  ASSERT_THAT(results.texts("suspects/bus"), ElementsAre("sb"));
  EXPECT_NEAR(results.numbers("suspects/power").front(), 118.1, 0.15 * 118.1);
  EXPECT_THAT(results.texts("meter_errors/id"), IsEmpty());
}

TEST(Diagnose, BlamesNobodyForWrongTapsAndNamesTheirRivals) {
  MASE_REQUIRE_DATA();
  const Scratch scratch;
  const ResultsFile results = public_fault(scratch, "wrong_model");
  EXPECT_THAT(results.texts("meter_errors/id"), IsEmpty());
  EXPECT_THAT(results.texts("suspects/bus"), IsEmpty());
  EXPECT_NEAR(records_of(results, "tap").at("transformer.e"), 0.95, 1e-9);
  const Words elements = results.texts("parameters/element"), rivals = results.texts("parameters/rivals");
  EXPECT_EQ(elements.size(), 3);
  for (std::size_t k = 0; k < elements.size(); ++k)
    EXPECT_EQ(rivals[k].empty(), elements[k] == "transformer.e") << elements[k];
}

/// The older commands give way to the diagnosis where their own searches would blame honest meters.
class View : public testing::TestWithParam<int> {
 protected:
  ResultsFile run(const std::string& command, const std::string& fault, const Words& options = {}) {
    const fs::path folder = data_folder() / "faults" / fault;
    Words words{command, folder / (exists(folder / "net.json") ? "net.json" : "net.dss"),
                folder / "readings.csv", "-o", scratch_.path("out.h5")};
    words.insert(words.end(), options.begin(), options.end());
    ended_ = run_mase(words, GetParam());
    EXPECT_EQ(ended_.status, 0) << ended_.out << ended_.err;
    return ResultsFile(scratch_.path("out.h5"));
  }

  Scratch scratch_;
  Ended ended_;
};
INSTANTIATE_TEST_SUITE_P(Ranks, View, testing::Values(1, 3));

TEST_P(View, ParametersNamesTheSwitchesAndPatchesThem) {
  MASE_REQUIRE_DATA();
  const ResultsFile results = run("parameters", "wrong_switch");
  EXPECT_THAT(records_of(results, "status"), ElementsAre(Pair("line.south_switch", 0), Pair("line.tie", 1)));
  EXPECT_THAT(results.texts("meter_errors/id"), IsEmpty());
  EXPECT_THAT(ended_.err, HasSubstr("findings of mase diagnose"));
  EXPECT_THAT(read_file(scratch_.path("out_patch.dss")), HasSubstr("Open line.south_switch"));
  EXPECT_FALSE(exists(scratch_.path("out_calibration.csv")));
}

TEST_P(View, ParametersTakesATapBeforeAMeterUnlessAnOptionKeepsItToItsSearch) {
  MASE_REQUIRE_DATA();
  EXPECT_TRUE(
      records_of(run("parameters", "tap_blamed_on_meter", {"--balanced"}), "tap").contains("transformer.12"));
  run("parameters", "tap_blamed_on_meter", {"--balanced", "--threshold", "5"});
  EXPECT_THAT(ended_.err, testing::Not(HasSubstr("findings of mase diagnose")));
}

TEST_P(View, LossesKeepsItsTablesForAMeterThatReadsHalf) {
  MASE_REQUIRE_DATA();
  const ResultsFile results = run("losses", "hidden_half");
  ASSERT_THAT(results.texts("suspects/bus"), ElementsAre("sb"));
  const double stolen = results.numbers("suspects/power").front();
  EXPECT_NEAR(stolen, 118.1, 0.15 * 118.1);
  EXPECT_THAT(results.texts("suspects/area"), ElementsAre(testing::Not(IsEmpty())));
  EXPECT_THAT(results.texts("suspects/hours"), ElementsAre(testing::Not(IsEmpty())));
  EXPECT_THAT(results.numbers("balances/non_technical"),
              testing::Contains(testing::DoubleNear(stolen, 1e-6)));
  EXPECT_EQ(results.texts("series/time").size(), 48);
  EXPECT_EQ(results.texts("snapshots/time").size(), 1);
}

TEST(Diagnose, LeavesATransmissionGridAloneAndSaysSo) {
  MASE_REQUIRE_DATA();
  const Scratch scratch;
  const fs::path folder = data_folder() / "cases/ieee14_parameters";
  const ResultsFile results = diagnosed(scratch, {folder / "network.m", folder / "measurements.csv"});
  EXPECT_THAT(results.texts("parameters/element"), IsEmpty());
  EXPECT_THAT(results.texts("blind_spots/reason"), ElementsAre(HasSubstr("mase parameters")));
}

/// A street of eight poles with a shop on each phase of each, whose records get one error or another.
class Street : public testing::Test {
 protected:
  Street() {
    for (int pole = 1; pole <= 8; ++pole) {
      street_ += fmt::format("New Line.span{0} bus1=pole{1} bus2=pole{0} linecode=wire length=0.04\n", pole,
                             pole - 1);
      for (int phase = 1; phase <= 3; ++phase)
        street_ +=
            fmt::format("New Load.shop{0}_{1} phases=1 bus1=pole{0}.{1} kv=0.23 kw=2 pf=0.9\n", pole, phase);
    }
  }

  /// `truth` and `records` each follow the street's script.
  ResultsFile diagnose(const std::string& truth, const std::string& records,
                       const std::function<std::string(const std::string&)>& spoil = std::identity()) {
    const auto write = [&](const char* name, const std::string& edits) {
      return scratch_.write(name, street_ + edits + "\nSet VoltageBases=[11 0.4]\nCalcVoltageBases\n");
    };
    const Ended run =
        run_mase({"simulate", write("true.dss", truth), "-o", scratch_.path("day"), "--transformer-meters",
                  "--unmetered", "load.hook", "--every", "15m", "--load-spread", "0.4", "--meter-accuracy",
                  "1", "--meter-v-accuracy", "0.1", "--scada-accuracy", "1", "--scada-v-accuracy", "0.1"});
    EXPECT_EQ(run.status, 0) << run.err;
    return diagnosed(scratch_,
                     {write("recorded.dss", records),
                      scratch_.write("day.csv", spoil(read_file(scratch_.path("day/measurements.csv"))))});
  }

  Scratch scratch_;
  std::string street_ = R"(New Circuit.street bus1=grid basekv=11
New Linecode.wire r1=0.4 x1=0.3 r0=1.2 x0=0.9
New Line.head bus1=grid bus2=mv length=1
New Transformer.t buses=[mv pole0] conns=[delta wye] kvs=[11 0.4] kvas=[100 100] xhl=4 %loadloss=1.5
)";
};

TEST_F(Street, AHookIsPlacedOnItsOwnPoleAndPhase) {
  const ResultsFile results = diagnose("New Load.hook phases=1 bus1=pole5.2 kv=0.23 kw=3 pf=0.8", "");
  EXPECT_THAT(results.texts("suspects/bus"), ElementsAre("pole5"));
  EXPECT_THAT(results.texts("suspects/phases"), ElementsAre("b"));
  EXPECT_THAT(results.texts("suspects/element"), ElementsAre(""));
  EXPECT_THAT(results.numbers("suspects/power"), ElementsAre(testing::DoubleNear(3, 0.4)));
}

TEST_F(Street, AThinnerWireIsFoundAsAResistanceAndPatched) {
  const std::string wrong = "Edit Line.span1 length=0.2\n";
  const std::string truth = wrong + "Edit Line.span1 r1=0.8 r0=2.4 x1=0.3 x0=0.9";
  const ResultsFile results = diagnose(truth, wrong);
  EXPECT_THAT(records_of(results, "r"), ElementsAre(Pair("line.span1", testing::DoubleNear(4.0 / 3, 0.15))));
  EXPECT_THAT(results.texts("meter_errors/id"), IsEmpty());
  const std::string patch = read_file(scratch_.path("diagnosis 0_patch.dss"));
  EXPECT_THAT(diagnose(truth, wrong + patch).texts("parameters/element"), IsEmpty()) << patch;
}

TEST_F(Street, MetersThatNoCauseExplainsAreNamedAndCostNoOtherFinding) {
  const ResultsFile results =
      diagnose("", "Edit Transformer.t wdg=1 tap=1.025", [](const std::string& readings) {
        const std::string in_watts =
            std::regex_replace(readings, std::regex("(,p,load.shop3_1,,a,[^,]*)"), "$1e3");
        return std::regex_replace(in_watts, std::regex("(,v,load.shop7_2,,b,)[^,]*"), "$010");
      });
  EXPECT_THAT(records_of(results, "tap"), ElementsAre(Pair("transformer.t", testing::DoubleNear(1, 1e-9))));
  EXPECT_THAT(results.texts("meter_errors/element"), testing::IsSupersetOf({"load.shop3_1", "load.shop7_2"}));
  EXPECT_THAT(results.texts("meter_errors/element"),
              testing::Each(testing::AnyOf("load.shop3_1", "load.shop7_2")));
  EXPECT_THAT(results.texts("suspects/bus"), IsEmpty());
}

TEST_F(Street, ALampOnAPhaseThatItsPoleLacksDoesNoHarm) {
  const std::string spur = "New Line.spur phases=1 bus1=pole8.1 bus2=yard.1 length=0.02\n";
  const ResultsFile results = diagnose(
      spur, spur + "New Load.lamp phases=1 bus1=yard.2 kv=0.23 kw=0.1\nEdit Transformer.t wdg=1 tap=1.025");
  EXPECT_THAT(results.texts("blind_spots/reason"), IsEmpty());
  EXPECT_THAT(results.texts("parameters/element"), ElementsAre("transformer.t"));
}

TEST_F(Street, AnUnearthedSecondaryWithoutConsumersDoesNoHarm) {
  const std::string idle =
      "New Transformer.idle buses=[mv yard] conns=[delta delta] kvs=[11 0.4] kvas=[100 100]\n";
  const ResultsFile results = diagnose(idle, idle + "Edit Transformer.t wdg=1 tap=1.025");
  EXPECT_THAT(results.texts("blind_spots/reason"), IsEmpty());
  EXPECT_THAT(results.texts("parameters/element"), ElementsAre("transformer.t"));
}

/// Eight secondaries behind switches, each with 40 houses along a street, on the poles or behind drops.
class Village : public testing::Test {
 protected:
  void simulate(const std::string& flaws) {
    std::string script = R"(New Circuit.village bus1=grid basekv=11
New Line.head bus1=grid bus2=mv length=1
New LoadShape.home npts=8 interval=3 mult=[0.5 0.5 0.9 0.8 0.8 1.2 1.9 1.2]
)";
    for (int s = 0; s < 8; ++s) script += secondary(s);
    Words words{"simulate",
                scratch_.write("village.dss", script + "Set VoltageBases=[11 0.4]\nCalcVoltageBases\n"), "-o",
                folder_};
    std::istringstream text(
        "--transformer-meters --meter-accuracy 1 --meter-v-accuracy 0.2 --scada-accuracy 1 --every 30m "
        "--snapshots 144 " +
        flaws);
    for (std::string word; text >> word;) words.push_back(word);
    const Ended run = run_mase(words);
    ASSERT_EQ(run.status, 0) << run.out << run.err;
  }

  static std::string secondary(int s) {
    std::string script = fmt::format(R"(New Line.switch{0} bus1=mv bus2=mv{0} switch=yes
New Transformer.t{0} buses=[mv{0} pole{0}_0] conns=[delta wye] kvs=[11 0.4] kvas=[75 75] xhl=4 %loadloss=1.5
)",
                                     s);
    for (int house = 0; house < 40; ++house) {
      const int pole = 1 + house / 5, phase = 1 + house % 3;
      std::string bus = fmt::format("pole{}_{}.{}", s, pole, phase);
      if (house % 5 == 0)
        script += fmt::format(
            "New Line.street{0}_{1} bus1=pole{0}_{2} bus2=pole{0}_{1} r1=0.4 x1=0.1 r0=1.2 x0=0.4 "
            "length=0.04\n",
            s, pole, pole - 1);
      if (house % 2 == 0) {
        const std::string end = fmt::format("house{}_{}.{}", s, house, phase);
        script += fmt::format("New Line.drop{}_{} phases=1 bus1={} bus2={} r1=2 r0=2 length=0.02\n", s, house,
                              std::exchange(bus, end), end);
      }
      script += fmt::format("New Load.h{}_{} phases=1 bus1={} kv=0.23 kw={} pf=0.95 daily=home\n", s, house,
                            bus, 0.4 + 0.1 * (house % 7));
    }
    return script;
  }

  ResultsFile diagnose(int ranks = 0) {
    const fs::path records =
        exists(folder_ / "recorded.dss") ? folder_ / "recorded.dss" : scratch_.path("village.dss");
    return diagnosed(scratch_, {records, folder_ / "measurements.csv"}, ranks);
  }

  /// The elements that these kinds of flaw fell on.
  [[nodiscard]] std::set<std::string> planted(const std::set<std::string>& kinds) const {
    std::set<std::string> elements;
    std::istringstream lines(read_file(folder_ / "flaws.csv"));
    for (std::string kind, element, rest;
         getline(lines, kind, ',') && getline(lines, element, ',') && getline(lines, rest);) {
      if (kinds.contains(kind)) elements.insert(element);
    }
    return elements;
  }

  /// At least `share` of what was planted is said, and at most a tenth as many others.
  void expect_found(const std::set<std::string>& kinds, const std::set<std::string>& said,
                    double share) const {
    const std::set<std::string> truth = planted(kinds);
    const auto hits = static_cast<double>(
        std::ranges::count_if(said, [&](const std::string& name) { return truth.contains(name); }));
    ASSERT_THAT(truth, testing::Not(IsEmpty()));
    EXPECT_GE(hits, share * double(truth.size())) << *kinds.begin();
    EXPECT_LE(double(said.size()) - hits, 0.1 * double(truth.size())) << *kinds.begin();
  }

  Scratch scratch_;
  fs::path folder_ = scratch_.path("field");
};

std::set<std::string> elements_named(const ResultsFile& results, const std::string& group,
                                     const std::string& name) {
  const Words elements = results.texts(group + "/element"),
              names = results.texts(group + (group == "suspects" ? "/cause" : "/name"));
  std::set<std::string> found;
  for (std::size_t k = 0; k < names.size(); ++k) {
    if (names[k] == name && !elements[k].empty() && !elements[k].starts_with("line.drop"))
      found.insert(elements[k]);
  }
  return found;
}

TEST_F(Village, WithAllFlawsTheCausesAreFoundAlikeAtAnyRankCount) {
  simulate("--flaws field --without partial sampled-voltage");
  const ResultsFile results = diagnose();
  expect_found({"switch"}, elements_named(results, "parameters", "status"), 1);
  expect_found({"taps"}, elements_named(results, "parameters", "tap"), 1);
  expect_found({"phases", "drops"}, elements_named(results, "parameters", "phase"), 0.8);
  expect_found({"transformers"}, elements_named(results, "parameters", "transformer"), 0.75);
  expect_found({"solar"}, elements_named(results, "parameters", "generation"), 0.8);
  expect_found({"frozen"}, elements_named(results, "meter_errors", "frozen"), 1);
  expect_found({"reversed"}, elements_named(results, "meter_errors", "reversed"), 1);
  // A meter that reads too little is a bypass, for all that readings can say.
  expect_found({"bypasses", "scaled"}, elements_named(results, "suspects", "bypass"), 0.6);

  const ResultsFile shared = diagnose(3);
  for (const char* path : {"parameters/element", "meter_errors/id", "suspects/element"})
    EXPECT_EQ(shared.texts(path), results.texts(path));
  EXPECT_EQ(shared.numbers("suspects/power"), results.numbers("suspects/power"));
  EXPECT_LT(voltage_distance(results, shared), 1e-8);
}

TEST_F(Village, WithAllFlawsButTheftNobodyIsNamed) {
  simulate("--flaws field --without bypasses hooks scaled sampled-voltage");
  EXPECT_THAT(elements_named(diagnose(), "suspects", "bypass"), IsEmpty());
}

TEST_F(Village, VoltagesOfAnInstantGetTheirNoiseAndBlameNobody) {
  simulate("--flaws spikes sampled-voltage");
  const ResultsFile results =
      diagnosed(scratch_, {scratch_.path("village.dss"), folder_ / "measurements.csv", "--sampled-voltages"});
  EXPECT_THAT(elements_named(results, "parameters", "transformer"), IsEmpty());
  EXPECT_THAT(elements_named(results, "suspects", "bypass"), IsEmpty());
  const Words ids = results.texts("calibrations/id"), kinds = results.texts("calibrations/kind");
  const std::vector<double> added = results.numbers("calibrations/added_noise");
  for (std::size_t k = 0; k < ids.size(); ++k) EXPECT_TRUE(kinds[k] != "v" || added[k] > 0) << ids[k];
}

TEST_F(Village, WithNoFlawsNothingIsChanged) {
  simulate("--flaws spikes");
  const ResultsFile results = diagnose();
  for (const char* path : {"parameters/element", "meter_errors/id", "suspects/bus", "blind_spots/bus"})
    EXPECT_THAT(results.texts(path), IsEmpty()) << path;
}

}  // namespace
}  // namespace mase::test
