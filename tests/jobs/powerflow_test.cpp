// mase powerflow, against OpenDSS's solutions and against answers in closed form.

#include <fmt/format.h>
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

/// The cases of rooftop_cases.txt under one of its headings.
class Rooftops : public testing::TestWithParam<const char*> {};

TEST_P(Rooftops, MatchOpenDss) {
  const Scratch scratch;
  const auto folder = source_folder() / "tests/jobs/controls";
  std::istringstream lines(read_file(folder / "rooftop_cases.txt"));
  int count = 0;
  for (std::string line, heading; getline(lines, line);) {
    if (line.starts_with('!')) heading = line.substr(2);
    if (line.starts_with('!') || heading != GetParam()) continue;
    SCOPED_TRACE(line);
    ++count;
    std::istringstream parts(line);
    std::string commands, times, bar;
    getline(parts, commands, '|') >> times >> bar;
    std::ranges::replace(commands, ';', '\n');
    Words words{"powerflow", scratch.write("case.dss", read_file(folder / "rooftops.dss") + commands), "-o",
                scratch.path("out.h5")};
    const bool is_day = times == "day";
    if (is_day) words.insert(words.end(), {"--time", "1:00", "--every", "1h", "--snapshots", "24"});
    const Ended run = run_mase(words);
    ASSERT_EQ(run.status, 0) << run.out << run.err;
    const ResultsFile results(scratch.path("out.h5"));
    for (int snapshot = is_day ? 2 : 0; snapshot < (is_day ? 24 : 1); snapshot += 3) {
      for (const char* node : {"far.1", "mid.2"}) {
        double expected = 0;
        parts >> expected;
        EXPECT_NEAR(cell_of(results, "nodes", node, "v", snapshot), expected, 0.001)
            << node << " " << snapshot;
      }
    }
  }
  EXPECT_GE(count, 5);
}

INSTANTIATE_TEST_SUITE_P(Powerflow, Rooftops,
                         testing::Values("VoltVar", "VoltWatt", "Both", "Sources", "Storage", "Generators"),
                         [](const auto& named) { return std::string(named.param); });

TEST(Powerflow, RunsInvertersBatteriesAndGeneratorsAlikeOnAnyRanksAndFromSettings) {
  const Scratch scratch;
  const auto script =
      scratch.write("all.dss", read_file(source_folder() / "tests/jobs/controls/rooftops.dss") + R"(
Edit Vsource.source daily=supply
New Transformer.u buses=[grid yard] conns=[delta wye] kvs=[11 0.4] kvas=[100 100]
New Storage.s bus1=yard kv=0.4 kwrated=20 kwhrated=90 dispmode=follow daily=plan
New PVSystem.yard bus1=yard.1 phases=1 kv=0.23 kva=30 pmpp=25 daily=sun
New Generator.g bus1=mid kv=0.4 kw=5 model=3 vpu=1.03 maxkvar=40 minkvar=-40
New InvControl.i combimode=vv_vw vvc_curve1=vars voltwatt_curve=watts
New RegControl.r transformer=t winding=2 vreg=118 band=2 ptratio=2
)");
  const auto run = [&](const std::string& name, const Words& options, int ranks) {
    Words words{"powerflow", script, "-o", scratch.path(name)};
    words.insert(words.end(), options.begin(), options.end());
    const Ended ended = run_mase(words, ranks);
    EXPECT_EQ(ended.status, 0) << ended.out << ended.err;
    return ResultsFile(scratch.path(name));
  };
  const ResultsFile alone =
      run("a.h5", {"--every", "3h", "--write-settings", scratch.path("settings.csv")}, 0);
  const ResultsFile shared = run("b.h5", {"--every", "3h"}, 3);
  const ResultsFile repeated = run("c.h5", {"--settings", scratch.path("settings.csv")}, 0);
  const ResultsFile uncontrolled = run("d.h5", {"--every", "3h", "--no-controls"}, 0);
  for (int snapshot = 0; snapshot < 8; ++snapshot) {
    EXPECT_EQ(voltage_distance(alone, shared, snapshot), 0);
    EXPECT_LT(voltage_distance(alone, repeated, snapshot), 1e-6);
  }
  EXPECT_NEAR(cell_of(uncontrolled, "loads", "pvsystem.barn", "q", 4), 0, 1e-6);
  EXPECT_GT(std::abs(cell_of(alone, "loads", "pvsystem.barn", "q", 4)), 0.1);
}

// The generator's few watts are nothing beside its vars, without which the load would pull the bus to 0.8 pu.
TEST(Powerflow, ACondenserHoldsASaggingBus) {
  const Scratch scratch;
  for (const std::string connection :
       {"bus1=b kv=22", "bus1=b kv=22 conn=delta", "bus1=b.1 phases=1 kv=(22 3 sqrt /)"}) {
    const auto script = scratch.write("sag.dss", R"(New Circuit.c basekv=22 mvasc3=1e5 mvasc1=1e5
New Line.l bus1=sourcebus bus2=b r1=1 x1=7 r0=1 x0=7 c1=0 c0=0
New Load.l bus1=b kv=22 kw=15000 kvar=9000
New Generator.g kw=0.5 model=3 maxkvar=30000 minkvar=-5000 )" +
                                                     connection);
    const Ended run = run_mase({"powerflow", script, "-o", scratch.path("out.h5")});
    ASSERT_EQ(run.status, 0) << connection << run.out << run.err;
    EXPECT_NEAR(cell_of(ResultsFile(scratch.path("out.h5")), "nodes", "b.1", "v"), 22000 / std::sqrt(3),
                0.01);
  }
}

TEST(Powerflow, APartWithoutEarthIsLiveAndCentredOnIt) {
  const Scratch scratch;
  for (const std::string supply :
       {"New Circuit.c bus1=a.1.2.3 bus2=a.2.3.1 basekv=(6.6 3 sqrt *) z1=[0.001 0.01] z0=[0.001 0.01]\n",
        "New Circuit.c basekv=33\nNew Transformer.t buses=[sourcebus a] conns=[wye delta] kvs=[33 6.6] "
        "ppm=0\n"}) {
    const auto script = scratch.write("delta.dss", supply + R"(New Line.l bus1=a bus2=b c1=0 c0=0
New Line.spur bus1=b.3 bus2=c.3 phases=1 c1=0 c0=0
New Load.l bus1=b conn=delta kv=6.6 kw=1
Set VoltageBases=[33 6.6])");
    ASSERT_EQ(run_mase({"powerflow", script, "-o", scratch.path("out.h5")}).status, 0);
    const ResultsFile results(scratch.path("out.h5"));
    EXPECT_THAT(results.texts("nodes/state", {0}), testing::Each("estimated"));
    for (const char* node : {"a.1", "a.2", "a.3", "b.3", "c.3"})
      EXPECT_NEAR(cell_of(results, "nodes", node, "v"), 6600 / std::sqrt(3), 0.5) << node;
  }
}

/// A chain of lossless lines of 0.1 pu, whose buses all hold 1 pu. The last delivers `megawatts` to the
/// first, so the angle rises by asin(0.1 P) along each line. The file stores `stored_degrees` for each line.
std::filesystem::path chain(const Scratch& scratch, int lines, double megawatts, double stored_degrees) {
  std::string buses, generators, branches;
  for (int k = 0; k <= lines; ++k) {
    buses += fmt::format("{} {} 0 0 0 0 1 1 {} 400;\n", k + 1, k == 0 ? 3 : 2, k * stored_degrees);
    generators += fmt::format("{} {} 0 Inf -Inf 1 100 1;\n", k + 1, k == lines ? megawatts : 0);
    if (k > 0) branches += fmt::format("{} {} 0 0.1 0 0 0 0 0 0 1;\n", k, k + 1);
  }
  return scratch.write(
      "chain.m", fmt::format("mpc.baseMVA = 100;\nmpc.bus = [{}];\nmpc.gen = [{}];\nmpc.branch = [{}];\n",
                             buses, generators, branches));
}

TEST(Powerflow, StartsFlatAndElseFromTheStoredVoltages) {
  const Scratch scratch;
  const auto far_angle = [&](int lines, double megawatts, double stored_degrees) {
    const Ended run = run_mase(
        {"powerflow", chain(scratch, lines, megawatts, stored_degrees), "-o", scratch.path("out.h5")});
    EXPECT_EQ(run.status, 0) << run.out << run.err;
    return cell_of(ResultsFile(scratch.path("out.h5")), "nodes", fmt::format("{}.1", lines + 1), "angle");
  };
  EXPECT_NEAR(far_angle(17, 500, 29), 17 * 30 - 360, 1e-4);
  EXPECT_NEAR(far_angle(1, 500, 150), 30, 1e-4) << "the file stores the unstable solution";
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
