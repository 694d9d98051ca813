// `mase parameters`, its patches and its study, as a user runs them.

#include <fmt/format.h>
#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <regex>
#include <set>
#include <sstream>

#include "support/program.hpp"

namespace mase::test {
namespace {

namespace fs = std::filesystem;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Key;
using testing::UnorderedElementsAre;

struct Found {
  double estimate = 0;
  double sigma = 0;
  std::string rivals;
};

/// By "element name".
std::map<std::string, Found> corrections(const fs::path& results) {
  const ResultsFile file(results);
  const Words elements = file.texts("parameters/element");
  const Words names = file.texts("parameters/name");
  const Words rivals = file.texts("parameters/rivals");
  const std::vector<double> estimates = file.numbers("parameters/estimate");
  const std::vector<double> sigmas = file.numbers("parameters/sigma");
  std::map<std::string, Found> found;
  for (std::size_t k = 0; k < elements.size(); ++k)
    found[elements[k] + ' ' + names[k]] = {estimates[k], sigmas[k], rivals[k]};
  return found;
}

void succeed(const Words& arguments, int ranks = 0) {
  const Ended run = run_mase(arguments, ranks);
  ASSERT_EQ(run.status, 0) << run.out << run.err;
}

class Ieee14 : public testing::TestWithParam<const char*> {
 protected:
  static std::string folder() { return std::string("cases/") + GetParam(); }
  static fs::path network() { return data_folder() / folder() / "network.m"; }

  fs::path diagnose(const fs::path& model, const std::string& name, const Words& options = {},
                    int ranks = 0) {
    Words arguments{"parameters",  model, data_folder() / folder() / "measurements.csv",
                    "--no-pseudo", "-o",  scratch_.path(name + ".h5")};
    arguments.insert(arguments.end(), options.begin(), options.end());
    succeed(arguments, ranks);
    return scratch_.path(name + ".h5");
  }

  Scratch scratch_;
};

TEST_P(Ieee14, TellsTheBranchFromTheMetersAndItsPatchNeedsNoOther) {
  MASE_REQUIRE_DATA();
  const fs::path results = diagnose(network(), "first");
  const Ended check = check_case(folder(), results);
  EXPECT_EQ(check.status, 0) << check.out << check.err;
  const std::string biased = GetParam() == std::string("ieee14_parameters") ? "branch.7" : "branch.3";
  EXPECT_THAT(ResultsFile(results).texts("meter_errors/element"),
              testing::AllOf(testing::Contains(biased), testing::Each(biased)));
  EXPECT_THAT(corrections(diagnose(scratch_.path("first_patch.m"), "second")), IsEmpty());
}

TEST_P(Ieee14, HasOneAnswerHoweverTheRanksShareIt) {
  MASE_REQUIRE_DATA();
  const auto alone = corrections(diagnose(network(), "alone"));
  for (const char* share : {"areas", "snapshots"}) {
    const auto shared = corrections(diagnose(network(), share, {"--share", share}, 3));
    ASSERT_EQ(shared.size(), 3);
    for (const auto& [name, found] : alone)
      EXPECT_NEAR(shared.at(name).estimate, found.estimate, 1e-6 * found.sigma) << share;
  }
}

TEST_P(Ieee14, FlagsByItsThresholdAndAdvisesMoreCausesOnlyAtThatLimit) {
  MASE_REQUIRE_DATA();
  const auto flagged = [&](const Words& options) {
    const ResultsFile results(diagnose(network(), "flags", options));
    std::ptrdiff_t count = 0;
    for (int snapshot = 0; snapshot < 20; ++snapshot)
      count += std::ranges::count(results.numbers("measurements/flagged", {snapshot}), 1);
    return count;
  };
  EXPECT_GT(flagged({"--false-alarm-rate", "0.5"}), flagged({"--false-alarm-rate", "1e-6"}));
  const Ended run = run_mase({"parameters", network(), data_folder() / folder() / "measurements.csv",
                              "--no-pseudo", "--max-causes", "1", "-o", scratch_.path("one.h5")});
  EXPECT_THAT(run.out, HasSubstr("--max-causes"));
}

INSTANTIATE_TEST_SUITE_P(Parameters, Ieee14,
                         testing::Values("ieee14_parameters", "ieee14_parameters_adjacent"),
                         [](const auto& named) { return std::string(named.param); });

// Eight snapshots do not say which end's meter is biased, and the branch's values differ by 12 % with that.
TEST(Parameters, ABranchNamesTheMeterOnWhoseInnocenceItDepends) {
  MASE_REQUIRE_DATA();
  const Scratch scratch;
  const fs::path folder = data_folder() / "cases/ieee14_parameters_adjacent";
  std::istringstream lines(read_file(folder / "measurements.csv"));
  std::set<std::string> times;  // With the heading.
  std::string kept;
  for (std::string line; std::getline(lines, line);) {
    times.insert(line.substr(0, line.find(',')));
    if (times.size() <= 9) kept += line + '\n';
  }
  succeed({"parameters", folder / "network.m", scratch.write("eight.csv", kept), "--no-pseudo", "-o",
           scratch.path("out.h5")});
  EXPECT_THAT(corrections(scratch.path("out.h5")).at("branch.3 x").rivals,
              HasSubstr("of reading p:branch.3:"));
}

TEST(CastillosMethod, AcceptsTheWrongBranchAndRejectsTheOneWithBadMeters) {
  MASE_REQUIRE_DATA();
  const Scratch scratch;
  const fs::path folder = data_folder() / "cases/ieee14_parameters";
  succeed({"parameters", folder / "network.m", folder / "measurements.csv", "--no-pseudo", "--method",
           "castillo", "-o", scratch.path("out.h5")},
          2);
  const auto found = corrections(scratch.path("out.h5"));
  EXPECT_NEAR(found.at("branch.3 x").estimate / 0.19797, 1, 0.02);
  EXPECT_THAT(ResultsFile(scratch.path("out.h5")).texts("suspect_branches/element"),
              testing::Contains("branch.7"));
  EXPECT_FALSE(found.contains("branch.7 x"));
}

/// Readings of a true network, and records that differ from it.
class WrongRecords : public testing::Test {
 protected:
  void simulate(const fs::path& network, const std::string& settings, Words options) {
    truth_ = fmt::format("Redirect \"{}\"\n{}\n", network.string(), settings);
    options.insert(options.begin(), {"simulate", scratch_.write("true.dss", truth_), "-o",
                                     scratch_.path("day"), "--no-controls"});
    succeed(options);

    // Rows of settings would tell the truth, and so would the phase of a single-phase consumer.
    std::istringstream lines(read_file(scratch_.path("day/measurements.csv")));
    std::string kept;
    for (std::string line; std::getline(lines, line);) {
      if (line.find(",tap,") != std::string::npos || line.find(",status,") != std::string::npos) continue;
      if (const std::size_t load = line.find(",load.load"); load != std::string::npos)
        line.erase(line.find(',', line.find(',', load + 1) + 1) + 1, 1);
      kept += line + '\n';
    }
    scratch_.write("day.csv", kept);
  }

  std::map<std::string, Found> diagnose(const std::string& errors) {
    succeed({"parameters", scratch_.write("recorded.dss", truth_ + errors + '\n'), scratch_.path("day.csv"),
             "-o", scratch_.path("out.h5")});
    return corrections(scratch_.path("out.h5"));
  }

  /// Of the last diagnosis.
  [[nodiscard]] std::string patch() const { return read_file(scratch_.path("out_patch.dss")); }

  Scratch scratch_;
  std::string truth_;
};

TEST_F(WrongRecords, ARegulatorATrunkLineAndACapacitorOfIeee123) {
  MASE_REQUIRE_DATA();
  simulate(data_folder() / "networks/ieee123/123Bus/IEEE123Master.dss",
           "Edit Transformer.reg1a wdg=2 tap=1.0375\nEdit Transformer.reg4a wdg=2 tap=1.0625",
           {"--every", "15m", "--load-spread", "0.3"});
  const std::string errors =
      "Edit Transformer.reg4a wdg=2 tap=1.05\nEdit Line.l58 length=0.975\nEdit Capacitor.c88a states=[0]\n";
  const auto found = diagnose(errors);
  ASSERT_THAT(found, UnorderedElementsAre(Key("transformer.reg4a tap"), Key("line.l58 length"),
                                          Key("capacitor.c88a status")));
  EXPECT_NEAR(found.at("transformer.reg4a tap").estimate, 1.0625, 1e-12);
  EXPECT_NEAR(found.at("line.l58 length").estimate, 0.75, 3 * found.at("line.l58 length").sigma);
  EXPECT_LT(found.at("line.l58 length").sigma, 0.02);
  EXPECT_THAT(diagnose(errors + patch()), IsEmpty());
}

TEST_F(WrongRecords, AbsurdMetersAreLeftOutAndTheTapIsStillFound) {
  MASE_REQUIRE_DATA();
  simulate(data_folder() / "networks/ieee123/123Bus/IEEE123Master.dss", "",
           {"--snapshots", "12", "--load-spread", "0.3"});
  std::string readings = read_file(scratch_.path("day.csv"));
  readings = std::regex_replace(readings, std::regex("(,m1,p,[^,]*,1,a,)"), "$1-");
  readings = std::regex_replace(readings, std::regex("(,m90,v,[^,]*,,b,)[^,]*"), "$010");
  scratch_.write("day.csv", readings);
  EXPECT_THAT(diagnose("Edit Transformer.reg4b wdg=2 tap=1.0125"),
              UnorderedElementsAre(Key("transformer.reg4b tap")));
  EXPECT_THAT(ResultsFile(scratch_.path("out.h5")).texts("meter_errors/id"),
              UnorderedElementsAre("m1", "m90"));
}

TEST_F(WrongRecords, WrongModelsOfUnmeteredLoadsAreNotBlamedOnLines) {
  MASE_REQUIRE_DATA();
  simulate(data_folder() / "networks/ieee123/123Bus/IEEE123Master.dss", "",
           {"--every", "15m", "--load-spread", "0.1", "--metered-share", "0.5"});
  EXPECT_THAT(diagnose("BatchEdit Load.s[1-3].* kw=25\nEdit Transformer.reg4b wdg=2 tap=1.0125"),
              UnorderedElementsAre(Key("transformer.reg4b tap")));
}

TEST_F(WrongRecords, FiveConsumersOnTheWrongPhaseOfTheEuropeanFeeder) {
  MASE_REQUIRE_DATA();
  simulate(data_folder() / "networks/ieee_eu_lv/Master.dss", "", {"--every", "2h"});
  const std::string errors =
      "Edit Load.load1 bus1=34.2\nEdit Load.load6 bus1=83.1\nEdit Load.load8 bus1=208.1\n"
      "Edit Load.load10 bus1=248.3\nEdit Load.load12 bus1=264.2\n";
  const auto found = diagnose(errors);
  const std::map<std::string, double> phases{{"load.load1 phase", 1},
                                             {"load.load6 phase", 2},
                                             {"load.load8 phase", 3},
                                             {"load.load10 phase", 2},
                                             {"load.load12 phase", 3}};
  ASSERT_EQ(found.size(), phases.size()) << patch();
  for (const auto& [name, phase] : phases) EXPECT_EQ(found.at(name).estimate, phase) << name;
  EXPECT_THAT(ResultsFile(scratch_.path("out.h5")).texts("meter_errors/id"), IsEmpty());
  EXPECT_THAT(diagnose(errors + patch()), IsEmpty());
}

// Only the feeder's head checks a consumer's meter, so the estimate follows whatever it reads.
TEST_F(WrongRecords, AConsumersMeterThatReadsAMultipleOfItsPower) {
  MASE_REQUIRE_DATA();
  simulate(data_folder() / "networks/ieee_eu_lv/Master.dss", "", {"--every", "2h", "--seed", "3"});
  const std::string sound = read_file(scratch_.path("day.csv"));
  const std::regex power("(.*,[pq],load.load8,,,)([^,]*),([^,]*)(.*)");
  for (const double factor : {0.5, -1.0, 1000.0}) {
    std::istringstream lines(sound);
    std::string spoilt;
    for (std::string line; std::getline(lines, line);) {
      if (std::smatch cells;
          line.find("load.load8,") != std::string::npos && std::regex_match(line, cells, power)) {
        line = fmt::format("{}{},{}{}", cells.str(1), factor * std::stod(cells[2]),
                           std::abs(factor) * std::stod(cells[3]), cells.str(4));
      }
      spoilt += line + '\n';
    }
    scratch_.write("day.csv", spoilt);
    EXPECT_EQ(diagnose("Edit Load.load1 bus1=34.2").size(), 1) << factor;
    const ResultsFile results(scratch_.path("out.h5"));
    ASSERT_THAT(results.texts("meter_errors/element"), testing::ElementsAre("load.load8", "load.load8"))
        << factor;
    for (const int row : {0, 1}) {
      const double percent = results.numbers("meter_errors/estimate")[row];
      if (factor == 1000) {
        EXPECT_TRUE(std::isnan(percent));
      } else {
        EXPECT_NEAR(percent, 100 * (factor - 1), 3 * results.numbers("meter_errors/sigma")[row]);
      }
    }
  }
}

// Consumers 21 and 26 have changed places, so neither move helps without the other.
TEST_F(WrongRecords, ConsumersWhoseWrongPhasesHideEachOther) {
  MASE_REQUIRE_DATA();
  simulate(data_folder() / "networks/ieee_eu_lv/Master.dss", "", {"--every", "2h", "--seed", "7"});
  const auto found = diagnose(
      "Edit Load.load4 bus1=73.2\nEdit Load.load10 bus1=248.3\nEdit Load.load21 bus1=387.2\n"
      "Edit Load.load26 bus1=522.1\nEdit Load.load42 bus1=778.1\n");
  const std::map<std::string, double> phases{{"load.load4 phase", 1},
                                             {"load.load10 phase", 2},
                                             {"load.load21 phase", 1},
                                             {"load.load26 phase", 2},
                                             {"load.load42 phase", 3}};
  ASSERT_EQ(found.size(), phases.size()) << patch();
  for (const auto& [name, phase] : phases) EXPECT_EQ(found.at(name).estimate, phase) << name;
  EXPECT_THAT(ResultsFile(scratch_.path("out.h5")).texts("meter_errors/id"), IsEmpty());
}

constexpr const char* kTwoSpans = R"(
New Circuit.spans basekv=12.47
New Linecode.wire nphases=3 units=km rmatrix=[0.4 | 0.1 0.42 | 0.1 0.11 0.41] xmatrix=[0.8 | 0.3 0.8 | 0.25 0.28 0.8]
New Line.first bus1=sourcebus bus2=a linecode=wire length=2000 units=m
New Line.second bus1=a bus2=b linecode=wire length=2000 units=m
New Line.third bus1=b bus2=c r1=0.5 x1=0.4 r0=0.9 x0=1.2 length=3 units=km
New Load.b bus1=b kv=12.47 kw=900 kvar=-500
New Load.c bus1=c kv=12.47 kw=1500 kvar=900
Set voltagebases=[12.47]
CalcVoltageBases
)";

TEST_F(WrongRecords, TwoSpansWithNoMeterBetweenThemAreNamedTogether) {
  simulate(scratch_.write("spans.dss", kTwoSpans), "",
           {"--snapshots", "24", "--load-spread", "0.3", "--meter-v-accuracy", "0.1", "--scada-v-accuracy",
            "0.1"});
  const auto found = diagnose("Edit Line.second length=3000");
  ASSERT_EQ(found.size(), 1);
  const auto& [name, length] = *found.begin();
  EXPECT_THAT(name + length.rivals,
              testing::AllOf(HasSubstr("line.first length"), HasSubstr("line.second length")));
  EXPECT_THAT(patch(), HasSubstr("cannot tell"));
}

TEST_F(WrongRecords, AWrongConductorIsPatchedByMatricesOrBySequenceValues) {
  simulate(scratch_.write("spans.dss", kTwoSpans), "",
           {"--plan", "everything", "--snapshots", "24", "--load-spread", "0.3", "--meter-v-accuracy", "0.02",
            "--scada-v-accuracy", "0.02"});
  const std::string errors =
      "New Linecode.thin like=wire units=km rmatrix=[0.8 | 0.2 0.84 | 0.2 0.22 0.82]\nEdit Line.first "
      "linecode=thin\n"
      "New Linecode.cable r1=0.5 x1=0.2 r0=0.9 x0=0.6 units=km\nEdit Line.third linecode=cable\n";
  const auto found = diagnose(errors);
  EXPECT_NEAR(found.at("line.first r").estimate, 0.41e-3, 3 * found.at("line.first r").sigma);
  EXPECT_NEAR(found.at("line.third x").estimate, 2.0 / 3, 3 * found.at("line.third x").sigma);
  EXPECT_THAT(patch(), testing::AllOf(HasSubstr("rmatrix"), HasSubstr("x1=")));
  EXPECT_THAT(diagnose(errors + patch()), IsEmpty());
}

TEST(Parameters, RefusesAPatchOverItsInputAndCastilloOnThreePhases) {
  const Scratch scratch;
  const fs::path town = source_folder() / "inputs/examples/town";
  const fs::path network =
      scratch.write("town.dss", fmt::format("Redirect \"{}\"\n", (town / "Master.dss").string()));
  const auto refusal = [&](const std::string& option, const std::string& value) {
    const Ended run = run_mase(
        {"parameters", network, town / "measurements.csv", "-o", scratch.path("out.h5"), option, value});
    EXPECT_EQ(run.status, 2);
    return run.err;
  };
  EXPECT_THAT(refusal("--patch", network), HasSubstr("would replace the input"));
  EXPECT_THAT(refusal("--patch", scratch.path("out.h5")), HasSubstr("same file"));
  EXPECT_THAT(refusal("--method", "castillo"), HasSubstr("balanced"));
}

TEST(ParameterStudy, TheSearchMendsAllFourTestsAndLeavesSoundBranchesAlone) {
  MASE_REQUIRE_DATA();
  const Ended run = run_mase({"study", "parameters", data_folder() / "networks/matpower/case14.m", "--draws",
                              "10", "--method", "search"},
                             2);
  ASSERT_EQ(run.status, 0) << run.out << run.err;
  const std::regex row(R"((\S+): search +(\S+) +(\S+) +\S+ +(\d+) +(\d+))");
  int rows = 0;
  for (std::sregex_iterator at(run.out.begin(), run.out.end(), row); at != std::sregex_iterator();
       ++at, ++rows) {
    EXPECT_LT(std::stod((*at)[2]), 1) << run.out;
    EXPECT_LT(std::stod((*at)[3]), 1) << run.out;
    EXPECT_EQ((*at)[4], rows < 4 ? "100" : "0") << run.out;
    EXPECT_EQ((*at)[5], "0") << run.out;
  }
  EXPECT_EQ(rows, 6);
}

}  // namespace
}  // namespace mase::test
