// An estimate whose misfit is too widespread or too lasting for bad data.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "jobs/small_networks.hpp"

namespace mase::test {
namespace {

using testing::Each;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

/// Of the secondaries "s0" and on, each with three houses that draw next to nothing.
constexpr int kStreets = 8;

std::string streets() {
  std::string text =
      "New Circuit.streets bus1=bar basekv=12.47 MVAsc3=1e4 MVAsc1=1e4\n"
      "New Line.main bus1=bar bus2=pole r1=0.1 x1=0.1 r0=0.1 x0=0.1 c1=0 c0=0\n";
  for (int street = 0; street < kStreets; ++street) {
    text +=
        fmt::format("New Transformer.t{0} buses=[pole s{0}] kvs=[12.47 0.48] kvas=[500 500] xhl=2\n", street);
    for (int house = 0; house < 3; ++house) {
      text += fmt::format(
          "New Line.l{0}{1} bus1=s{0} bus2=h{0}{1} r1=0.01 x1=0.01 r0=0.01 x0=0.01 c1=0 c0=0\n"
          "New Load.h{0}{1} bus1=h{0}{1} kV=0.48 kW=0.3 kvar=0\n",
          street, house);
    }
  }
  return text + "Set VoltageBases=[12.47 0.48]\nCalcVoltageBases\n";
}

/// `error` gives the volts that a street, a house and a phase read too many.
std::string street_readings(int snapshots, const std::function<double(int, int, char)>& error) {
  std::string text = "time,kind,element,phase,value,sigma\n";
  for (int row = 0; row < snapshots * kStreets * 3; ++row) {
    const int street = row / 3 % kStreets;
    for (const char phase : {'a', 'b', 'c'}) {
      text += fmt::format(
          "2024-01-01 {0:02}:00,v,load.h{1}{2},{3},{4},0.5\n"
          "2024-01-01 {0:02}:00,p,load.h{1}{2},{3},0.1,0.01\n"
          "2024-01-01 {0:02}:00,q,load.h{1}{2},{3},0,0.01\n",
          row / (3 * kStreets), street, row % 3, phase, 277.12 + error(street, row % 3, phase));
    }
  }
  return text;
}

class WrongModel : public testing::Test {
 protected:
  ResultsFile estimate(const std::string& readings, int ranks = 0) {
    output_ = scratch_.path(fmt::format("{}.h5", ranks));
    command_ = {"estimate",
                scratch_.write("net.dss", streets()),
                scratch_.write("z.csv", readings),
                "--bad-data",
                "correct",
                "-o",
                output_};
    last_ = run_mase(command_, ranks);
    EXPECT_EQ(last_.status, 0) << last_.out << last_.err;
    return ResultsFile(output_);
  }

  static std::string verdict(const ResultsFile& results, const std::string& area, int snapshot = 0) {
    const Words names = results.texts("areas/name");
    return results.texts("areas/model", {snapshot}).at(std::ranges::find(names, area) - names.begin());
  }

  Scratch scratch_;
  std::filesystem::path output_;
  Words command_;
  Ended last_;
};

TEST_F(WrongModel, AWrongTapIsNamedAndLeftAloneWhileBadDataElsewhereIsCorrected) {
  const std::string readings = street_readings(1, [](int street, int house, char phase) {
    return street == 2 ? 6.9 : street == 5 && house == 0 && phase == 'b' ? -12 : 0;
  });
  for (const int ranks : {0, 3}) {
    const ResultsFile results = estimate(readings, ranks);
    EXPECT_EQ(verdict(results, "secondary.s2"), "widespread");
    EXPECT_EQ(verdict(results, "secondary.s5"), "fits");
    EXPECT_THAT(results.texts("bad_data/id"), ElementsAre("v:load.h50:b"));
    EXPECT_TRUE(std::isnan(number_at(results, "nodes", "h20.1", "v_sigma")));
    EXPECT_GT(number_at(results, "nodes", "h50.1", "v_sigma"), 0);
    EXPECT_THAT(last_.out, testing::ContainsRegex("Wrong model.*secondary.s2.*mase diagnose"));
  }
  ASSERT_EQ(run_mase({"report", output_, "-o", scratch_.path("page.html")}).status, 0);
  EXPECT_THAT(read_file(scratch_.path("page.html")), HasSubstr("\"widespread\""));
}

TEST_F(WrongModel, ResidualsOfThreeSigmasEverywhereLeaveNoSigmas) {
  const ResultsFile results = estimate(
      street_readings(1, [](int street, int house, char) { return (street + house) % 2 == 0 ? 1.5 : -1.5; }));
  EXPECT_THAT(results.texts("areas/model"), Each(Not("fits")));
  EXPECT_THAT(results.numbers("nodes/v_sigma"), Each(testing::IsNan()));
}

TEST_F(WrongModel, OneMeterThatStaysWrongIsStillBadData) {
  const ResultsFile results = estimate(
      street_readings(8, [](int street, int house, char) { return street == 2 && house == 0 ? 6.9 : 0; }));
  EXPECT_THAT(results.numbers("snapshots/bad_data"), Each(3));
  EXPECT_THAT(results.texts("areas/model", {7}), Each("fits"));
  EXPECT_THAT(last_.out, Not(HasSubstr("Wrong model")));
}

TEST_F(WrongModel, TwoMetersThatStayWrongAreNotAndAResumedRunKnowsIt) {
  constexpr int kSnapshots = 19;
  const ResultsFile whole = estimate(street_readings(kSnapshots, [](int street, int house, char phase) {
    return street == 2 && house < 2 && phase == 'a' ? 6.9 : 0;
  }));
  for (int snapshot = 0; snapshot < kSnapshots; ++snapshot) {
    EXPECT_EQ(verdict(whole, "secondary.s2", snapshot), snapshot < 5 ? "fits" : "lasting") << snapshot;
    EXPECT_EQ(whole.numbers("snapshots/bad_data")[snapshot], snapshot < 5 ? 2 : 0) << snapshot;
  }
  command_.back() = scratch_.path("parts.h5");
  command_.emplace_back("--resume");
  Words hurried = command_;
  hurried.insert(hurried.end(), {"--time-limit", "0.0001s"});
  for (int run = 0; run < 17; ++run) ASSERT_THAT(run_mase(hurried).err, HasSubstr("stopped"));
  ASSERT_EQ(run_mase(command_).status, 0);
  expect_same_results(whole, ResultsFile(scratch_.path("parts.h5")), kSnapshots);
}

TEST_F(WrongModel, TheSearchSpendsAtMostTwoRoundsOnAFeederWithTheFlawsOfTheField) {
  MASE_REQUIRE_DATA();
  ASSERT_EQ(
      run_mase({"simulate", data_folder() / "networks/br_ulas628/Master_ULAS628_DU.dss", "--flaws", "field",
                "--transformer-meters", "--every", "6h", "--snapshots", "3", "-o", scratch_.path("day")})
          .status,
      0);
  const auto output = scratch_.path("day.h5");
  const Ended run = run_mase({"estimate", scratch_.path("day/recorded.dss"),
                              scratch_.path("day/measurements.csv"), "--bad-data", "correct", "-o", output});
  EXPECT_THAT(run.out, HasSubstr("Wrong model"));
  EXPECT_THAT(ResultsFile(output).numbers("snapshots/bad_data_rounds"), Each(testing::Le(2)));
}

TEST_F(WrongModel, ACampusWithWrongTapsKeepsItsLoads) {
  MASE_REQUIRE_DATA();
  const auto folder = data_folder() / "faults/wrong_model";
  const auto output = scratch_.path("campus.h5");
  ASSERT_EQ(run_mase({"estimate", folder / "net.dss", folder / "readings.csv", "--bad-data", "correct", "-o",
                      output})
                .status,
            0);
  const ResultsFile results(output);
  EXPECT_THAT(results.numbers("snapshots/bad_data"), Each(0));
  EXPECT_THAT(results.texts("areas/model"), Each(Not("fits")));
}

}  // namespace
}  // namespace mase::test
