// --bad-data correct and remove under the schemes other than exact.

#include <fmt/format.h>

#include <sstream>

#include "jobs/small_networks.hpp"

namespace mase::test {
namespace {

using testing::DoubleNear;
using testing::Each;
using testing::ElementsAre;
using testing::Pointwise;

/// The town's readings twice: with three voltages 30 sigmas too high, and without those three.
class BadDataUnder : public testing::TestWithParam<const char*> {
 protected:
  void SetUp() override {
    if (GetParam() == std::string("centralized")) {
      MASE_REQUIRE_PETSC();
    }
    ASSERT_EQ(run_mase({"simulate", town("Master.dss"), "-o", scratch_.path()}).status, 0);
    std::istringstream lines(read_file(scratch_.path("measurements.csv")));
    std::string spoiled;
    std::string sound;
    for (std::string line; std::getline(lines, line);) {
      Words cells;
      std::istringstream row(line);
      for (std::string cell; std::getline(row, cell, ',');) cells.push_back(cell);
      if (std::ranges::count(bad_, cells.at(1)) == 0) {
        sound += line + "\n";
      } else {
        ASSERT_EQ(cells.at(2), "v");
        cells.at(6) = fmt::format("{}", std::stod(cells.at(6)) + 30 * std::stod(cells.at(7)));
      }
      for (const std::string& cell : cells) spoiled += cell + ",";
      spoiled.back() = '\n';
    }
    scratch_.write("spoiled.csv", spoiled);
    scratch_.write("sound.csv", sound);
  }

  std::filesystem::path estimate(const std::string& readings, const std::string& action, int ranks = 0) {
    std::filesystem::path output = scratch_.path(fmt::format("{}.h5", ++runs_));
    const Ended run = run_mase({"estimate", town("Master.dss"), scratch_.path(readings), "--coordination",
                                GetParam(), "--bad-data", action, "--tolerance", "1e-9", "-o", output},
                               ranks);
    EXPECT_EQ(run.status, 0) << run.out << run.err;
    return output;
  }

  Scratch scratch_;
  Words bad_{"m29", "m126", "m270"};
  int runs_ = 0;
};

TEST_P(BadDataUnder, CleaningGivesTheSchemesEstimateOfTheSoundReadings) {
  const ResultsFile sound(estimate("sound.csv", "report"));
  EXPECT_THAT(sound.numbers("measurements/flagged"), Each(0));
  EXPECT_GT(voltage_distance(sound, ResultsFile(estimate("spoiled.csv", "report"))), 1e-3);

  for (const auto& [action, ranks] :
       {std::pair("correct", 0), {"remove", 0}, {"correct", 3}, {"remove", 2}}) {
    SCOPED_TRACE(fmt::format("{} on {} ranks", action, ranks));
    const ResultsFile cleaned(estimate("spoiled.csv", action, ranks));
    EXPECT_EQ(cleaned.texts("bad_data/id"), bad_);
    EXPECT_THAT(cleaned.numbers("bad_data/error_sigmas"), Each(DoubleNear(30, 4)));
    for (const std::string& id : bad_) EXPECT_EQ(number_at(cleaned, "measurements", id, "flagged"), 1);
    EXPECT_LT(voltage_distance(sound, cleaned), 1e-7);
    EXPECT_THAT(cleaned.numbers("nodes/v_sigma"),
                Pointwise(DoubleNear(1e-3), sound.numbers("nodes/v_sigma")));
    EXPECT_THAT(cleaned.numbers("snapshots/objective"),
                ElementsAre(DoubleNear(sound.numbers("snapshots/objective")[0], 1e-3)));
    EXPECT_EQ(cleaned.numbers("snapshots/degrees_of_freedom"), sound.numbers("snapshots/degrees_of_freedom"));
  }
}

INSTANTIATE_TEST_SUITE_P(Schemes, BadDataUnder, testing::Values("top-down", "centralized"),
                         [](const auto& named) { return named.index == 0 ? "TopDown" : "Centralized"; });

}  // namespace
}  // namespace mase::test
