// mase powerflow, against OpenDSS's solutions and against answers in closed form.

#include <gmock/gmock.h>

#include <cmath>
#include <numeric>
#include <sstream>

#include "support/program.hpp"

namespace mase::test {
namespace {

using testing::HasSubstr;

double cell_of(const ResultsFile& file, const std::string& group, const std::string& name,
               const std::string& column, int snapshot = 0) {
  const Words names = file.texts(group + "/name");
  return file.numbers(group + "/" + column, {snapshot}).at(std::ranges::find(names, name) - names.begin());
}

std::filesystem::path town() {
  return source_folder() / "inputs/examples/town/Master.dss";
}

class PublicLoadFlow : public testing::TestWithParam<const char*> {};

TEST_P(PublicLoadFlow, MatchesOpenDssWithItsSettingsAndWithTheControls) {
  MASE_REQUIRE_DATA();
  const Scratch scratch;
  const std::string folder = std::string("powerflow/") + GetParam();
  const Words command{"powerflow", network_of(folder), "-o", scratch.path("out.h5")};
  Words fixed = command;
  fixed.insert(fixed.end(), {"--settings", data_folder() / folder / "settings.csv"});
  for (const Words& words : {fixed, command}) {
    const Ended run = run_mase(words);
    ASSERT_EQ(run.status, 0) << run.out << run.err;
    const Ended check = check_case(folder, scratch.path("out.h5"));
    EXPECT_EQ(check.status, 0) << words.back() << check.out << check.err;

    // Without controls, a second run would repeat the first.
    if (!ResultsFile(scratch.path("out.h5")).has("settings")) break;
  }
}

INSTANTIATE_TEST_SUITE_P(Powerflow, PublicLoadFlow,
                         testing::Values("br_alpe", "br_ulas628", "epri_ckt24", "ieee123", "ieee13", "ieee34",
                                         "ieee342", "ieee342_secpar", "ieee37", "ieee4_dy_bal",
                                         "ieee4_grdyd_bal", "ieee4_oyod_unbal", "ieee4_yd_bal",
                                         "ieee4_yy_bal", "ieee8500", "ieee_eu_lv", "nev", "smartds_p7udt173"),
                         [](const auto& named) { return std::string(named.param); });

TEST(Powerflow, SettlesEveryKindOfControlWhereOpenDssDoes) {
  const Scratch scratch;
  const auto folder = source_folder() / "tests/jobs/controls";
  std::istringstream cases(read_file(folder / "cases.txt"));
  int count = 0;
  for (std::string commands, answers; getline(cases, commands, '|') && getline(cases, answers); ++count) {
    SCOPED_TRACE(commands);
    std::ranges::replace(commands, ';', '\n');
    const auto script = scratch.write("case.dss", read_file(folder / "feeder.dss") + commands);
    const Ended run = run_mase({"powerflow", script, "-o", scratch.path("out.h5")});
    ASSERT_EQ(run.status, answers == " hunts" ? 3 : 0) << run.out << run.err;
    const ResultsFile results(scratch.path("out.h5"));
    if (run.status == 3) {
      EXPECT_THAT(run.out, HasSubstr("never settle"));
      EXPECT_EQ(results.texts("snapshots/status"), Words{"not_converged"});
      continue;
    }
    std::istringstream volts(answers);
    for (const char* node : {"far.1", "spur.2", "mid.3"}) {
      double expected = 0;
      volts >> expected;
      EXPECT_NEAR(cell_of(results, "nodes", node, "v"), expected, 0.01) << node;
    }
  }
  EXPECT_GT(count, 30);
}

TEST(Powerflow, RepeatsADayFromItsSettingsOnOtherRanks) {
  const Scratch scratch;
  const Ended first = run_mase({"powerflow", town(), "--every", "6h", "-o", scratch.path("a.h5"),
                                "--write-settings", scratch.path("settings.csv")},
                               3);
  ASSERT_EQ(first.status, 0) << first.err;
  const Ended second =
      run_mase({"powerflow", town(), "--settings", scratch.path("settings.csv"), "-o", scratch.path("b.h5")});
  ASSERT_EQ(second.status, 0) << second.err;

  const ResultsFile a(scratch.path("a.h5"));
  const ResultsFile b(scratch.path("b.h5"));
  ASSERT_EQ(b.texts("snapshots/time").size(), 4);
  EXPECT_EQ(a.texts("snapshots/time"), b.texts("snapshots/time"));
  const std::vector<double> taps = a.numbers("settings/value");
  EXPECT_EQ(taps, b.numbers("settings/value"));
  EXPECT_NE(taps.at(0), taps.at(6)) << "a tap should differ between midnight and noon";
  for (int snapshot = 0; snapshot < 4; ++snapshot) EXPECT_LT(voltage_distance(a, b, snapshot), 1e-7);
}

/// A lossless line of 0.1 pu from a source at 1 pu to a load and two generators that hold 1 pu.
std::filesystem::path two_buses(const Scratch& scratch, const std::string& load, const std::string& limits) {
  const std::string generator = "2 0 0 " + limits + " 1 100 1 100 0;\n";
  return scratch.write("two.m",
                       "function mpc = two\nmpc.version = '2';\nmpc.baseMVA = 100;\nmpc.bus = [\n"
                       "1 3 0 0 0 0 1 1 0 100 1 1.1 0.9;\n2 2 " +
                           load +
                           " 0 0 1 1 0 100 1 1.1 0.9;\n];\n"
                           "mpc.gen = [\n1 0 0 999 -999 1 100 1 999 0;\n" +
                           generator + generator +
                           "];\nmpc.branch = [\n1 2 0 0.1 0 0 0 0 0 0 1 -360 360;\n];\n");
}

TEST(Powerflow, HoldsAVoltageOnlyWithinTheReactiveLimits) {
  const Scratch scratch;
  const auto per_unit = [&](const std::string& load, const std::string& limits, const Words& options = {}) {
    Words words{"powerflow", two_buses(scratch, load, limits), "-o", scratch.path("out.h5")};
    words.insert(words.end(), options.begin(), options.end());
    const Ended run = run_mase(words);
    EXPECT_EQ(run.status, 0) << run.out << run.err;
    const ResultsFile results(scratch.path("out.h5"));
    return results.numbers("nodes/v").at(1) / results.numbers("nodes/v").at(0);
  };

  // With Q drawn and no P, V (1 - V) = X Q.
  const auto voltage_at = [](double drawn_pu) { return (1 + std::sqrt(1 - 4 * 0.1 * drawn_pu)) / 2; };
  EXPECT_NEAR(per_unit("0 50", "30 -30"), 1, 1e-6) << "the second generator helps the first";
  EXPECT_NEAR(per_unit("0 50", "10 -10"), voltage_at(0.3), 1e-6);
  EXPECT_NEAR(per_unit("0 -50", "10 -20"), voltage_at(-0.1), 1e-6);
  EXPECT_NEAR(per_unit("0 50", "10 -10", {"--no-reactive-limits"}), 1, 1e-6);
}

TEST(Powerflow, ALoadBeyondTheNoseIsStatusThree) {
  const Scratch scratch;
  const Ended run = run_mase({"powerflow", two_buses(scratch, "600 0", "0 0"), "-o", scratch.path("out.h5")});
  EXPECT_EQ(run.status, 3) << run.out << run.err;
  EXPECT_EQ(ResultsFile(scratch.path("out.h5")).texts("snapshots/status"), Words{"not_converged"});
}

TEST(Powerflow, TakesTheLoadShapesAtItsTime) {
  const Scratch scratch;
  const auto script =
      scratch.write("shaped.dss",
                    "New Circuit.c basekv=11\nNew LoadShape.s npts=4 interval=6 mult=(0.2 0.5 0.9 0.3)\n"
                    "New Load.l bus1=sourcebus kv=11 kw=300 daily=s\nSet VoltageBases=[11]\nCalcV\n");
  for (const auto& [time, kilowatts] :
       {std::pair("18:00", 270.0), {"12", 150.0}, {"2026-03-02T06:00", 60.0}}) {
    ASSERT_EQ(run_mase({"powerflow", script, "--time", time, "-o", scratch.path("out.h5")}).status, 0);
    const auto legs = ResultsFile(scratch.path("out.h5")).numbers("loads/p");
    EXPECT_NEAR(std::accumulate(legs.begin(), legs.end(), 0.0), kilowatts, 1e-4) << time;
  }
  const Ended ambiguous =
      run_mase({"powerflow", script, "--time", "01/02/2026", "-o", scratch.path("out.h5")});
  EXPECT_EQ(ambiguous.status, 2);
  EXPECT_THAT(ambiguous.err, HasSubstr("--time"));
}

}  // namespace
}  // namespace mase::test
