// The program on meter exports as utilities hold them.

#include <fmt/format.h>

#include <map>
#include <numeric>
#include <sstream>

#include "small_networks.hpp"

namespace mase::test {
namespace {

using testing::HasSubstr;

class ExportLayoutCase : public testing::TestWithParam<const char*> {};

TEST_P(ExportLayoutCase, GivesTheReadingsOfTheCleanFileWithNoLayoutFile) {
  MASE_REQUIRE_DATA();
  const std::string name = GetParam();
  const bool on_wall_clock = name == "from_to_flags" || name == "import_export_rows" ||
                             name == "long_daylight_saving" || name == "nem12";
  const Ended check = Process({"/usr/bin/python3", data_folder() / "exports/check.py",
                               mase_command({}).front(), data_folder() / "exports" / name,
                               on_wall_clock ? "--time-zone=America/Sao_Paulo" : "--utc-offset=-03:00"})
                          .wait();
  EXPECT_EQ(check.status, 0) << check.out << check.err;
}

INSTANTIATE_TEST_SUITE_P(Exports, ExportLayoutCase,
                         testing::Values("brazil", "column_per_meter", "column_per_quantity", "day_rows",
                                         "from_to_flags", "green_button", "gzip", "historian_columns",
                                         "historian_rows", "import_export_rows", "interval_kwh",
                                         "long_daylight_saving", "long_direction", "long_kwh",
                                         "long_meter_ids", "long_quality", "long_uom", "nem12", "registers",
                                         "xlsx", "zip"),
                         [](const auto& named) { return std::string(named.param); });

/// tests/crosscheck/meter_totals.py sums the files by itself, and prints: file, meter, kWh, kvarh.
TEST(PublicMeterFiles, HaveTheEnergiesOfIndependentSums) {
  MASE_REQUIRE_DATA();
  const Ended sums = Process({"/usr/bin/python3", source_folder() / "tests/crosscheck/meter_totals.py",
                              data_folder() / "formats/meters"})
                         .wait();
  ASSERT_EQ(sums.status, 0) << sums.err;
  std::map<std::string, std::map<std::string, std::pair<double, double>>> expected;
  std::istringstream lines(sums.out);
  for (std::string file, meter;
       std::getline(lines >> std::ws, file, '\t') && std::getline(lines, meter, '\t');)
    lines >> expected[file][meter].first >> expected[file][meter].second;
  ASSERT_EQ(expected.size(), 7);

  const Scratch scratch;
  for (const auto& [file, meters] : expected) {
    std::string table = "meter,element\n";
    for (const auto& meter : meters)
      table += meter.first + (table.ends_with("a1\n") ? ",load.b2\n" : ",load.a1\n");
    const Ended run = run_mase({"estimate", scratch.write("n.dss", kTwoFeeders), file, "--meters",
                                scratch.write("m.csv", table), "--no-statistics", "--no-flows", "-o",
                                scratch.path("o.h5")});
    ASSERT_EQ(run.status, 0) << file << run.out << run.err;
    const ResultsFile results(scratch.path("o.h5"));
    const Words ids = results.texts("measurements/id");
    const Words kinds = results.texts("measurements/kind");
    const std::vector<double> seconds = results.numbers("measurements/interval");
    std::map<std::string, double> energies;
    for (int snapshot = 0; snapshot < static_cast<int>(results.column("snapshots/status").rows); ++snapshot) {
      const std::vector<double> values = results.numbers("measurements/value", {snapshot});
      for (std::size_t k = 0; k < values.size(); ++k)
        energies[kinds[k] + ids[k]] += std::isnan(values[k]) ? 0 : values[k] * seconds[k] / 3600;
    }
    for (const auto& [meter, totals] : meters) {
      EXPECT_NEAR(energies['p' + meter], totals.first, 1e-8) << file;
      EXPECT_NEAR(energies['q' + meter], totals.second, 1e-8) << file;
    }
  }
}

TEST(Exports, TheTownsExportIsEstimatedAlikeOnOneAndThreeRanks) {
  const Scratch scratch;
  const auto estimate = [&](const std::string& output, int ranks) {
    return run_mase(
        {"estimate", town("Master.dss"), town("exports"), "--meters", town("meters.csv"), "--meters",
         town("tags.csv"), "--time-zone", "America/Sao_Paulo", "-o", scratch.path(output)},
        ranks);
  };
  ASSERT_EQ(estimate("1.h5", 0).status, 0);
  ASSERT_EQ(estimate("3.h5", 3).status, 0);
  const ResultsFile one(scratch.path("1.h5"));
  const ResultsFile three(scratch.path("3.h5"));
  EXPECT_EQ(one.texts("snapshots/time").back(), "2026-03-03T00:00:00-03:00");
  EXPECT_LT(voltage_distance(one, three, 23), 1e-8);
  EXPECT_EQ(one.numbers("measurements/interval"), three.numbers("measurements/interval"));
}

TEST(Exports, AMeterOnTwoHalvesOfAConsumerGivesTheStateOfTheWhole) {
  const Scratch scratch;
  const std::string halves =
      std::string(kTwoFeeders) +
      "Edit Load.b2 kW=100 kvar=30\nNew Load.b2_m2 bus1=b2.1 phases=1 kV=7.2 kW=200 kvar=60 model=2\n";
  const std::string scada = scratch.write("s.csv",
                                          "kind,element,phase,value\nv,bus.bar,a,7200\nv,bus.bar,b,7200\nv,"
                                          "bus.bar,c,7200\np,line.b1,a,340\nq,line.b1,a,90\n");
  const std::string meter = scratch.write("e.csv", "meter,kW,kvar,volts\n0042,330,80,7140\n");
  const auto estimate = [&](const std::string& network, const std::string& loads, const std::string& output) {
    const Ended run = run_mase({"estimate", scratch.write("n.dss", network), scada, meter, "--meters",
                                scratch.write("m.csv", "meter,element\n0042," + loads), "--tolerance",
                                "1e-11", "-o", scratch.path(output)});
    EXPECT_EQ(run.status, 0) << run.err;
    return ResultsFile(scratch.path(output));
  };
  const ResultsFile whole = estimate(kTwoFeeders, "load.b2", "whole.h5");
  const ResultsFile split = estimate(halves, "load.b2 load.b2_m2", "split.h5");
  EXPECT_LT(voltage_distance(whole, split), 1e-9);
  EXPECT_NEAR(whole.numbers("snapshots/objective")[0], split.numbers("snapshots/objective")[0], 1e-6);
  EXPECT_NEAR(number_at(whole, "nodes", "b2.1", "v_sigma"), number_at(split, "nodes", "b2.1", "v_sigma"),
              1e-6);
}

TEST(Exports, ApparentPowerAloneIsAReadingAndATapPositionASetting) {
  const Scratch scratch;
  const std::string readings = std::string(kTwoFeedersReadings) + ",s,s,line.a1,total,420,0.5\n";
  for (const char* scheme : {"exact", "top-down"}) {
    const Ended run =
        run_mase({"estimate", scratch.write("n.dss", kTwoFeeders), scratch.write("r.csv", readings),
                  "--coordination", scheme, "-o", scratch.path("o.h5")});
    ASSERT_EQ(run.status, 0) << run.err;
    const ResultsFile file(scratch.path("o.h5"));
    EXPECT_NEAR(number_at(file, "measurements", "s", "estimate"), 420, 0.5);
    const double p = number_at(file, "loads", "load.a1", "p") + number_at(file, "loads", "load.a2", "p");
    const double q = number_at(file, "loads", "load.a1", "q") + number_at(file, "loads", "load.a2", "q");
    EXPECT_NEAR(std::hypot(p, q), 415, 5);
  }
  // OpenDSS's default range has 32 steps from 0.9 to 1.1, and the control names the winding.
  const auto flow = [&](const std::string& row, const std::string& output) {
    EXPECT_EQ(
        run_mase({"powerflow", town("Master.dss"), "--no-controls", "--settings",
                  scratch.write("t.csv", "kind,element,terminal,value\n" + row), "-o", scratch.path(output)})
            .status,
        0);
    return ResultsFile(scratch.path(output));
  };
  EXPECT_LT(voltage_distance(flow("tap_position,transformer.reg_a,,7", "position.h5"),
                             flow("tap,transformer.reg_a,2,1.04375", "ratio.h5")),
            1e-12);
}

TEST(Exports, CheckShowsTheColumnsAndDraftsALayout) {
  const Scratch scratch;
  const Words inputs{
      "check", scratch.write("n.dss", kTwoFeeders),
      scratch.write("e.csv", "Nr;Zeit;Bezug\nb2;2026-03-02 17:00;80,5\nb2;2026-03-02 17:15;79\n")};
  const auto check = [&](Words more, int ranks = 0) {
    more.insert(more.begin(), inputs.begin(), inputs.end());
    return run_mase(more, ranks);
  };
  const Ended refused = check({}, 2);
  EXPECT_EQ(refused.status, 2);
  EXPECT_THAT(refused.messages(), testing::ElementsAre(HasSubstr("--draft-layout")));

  const std::string layout = scratch.path("layout.toml");
  ASSERT_EQ(check({"--draft-layout", layout}, 2).status, 0);
  EXPECT_EQ(check({"--draft-layout", layout}).status, 2);
  std::string draft = read_file(layout);
  draft.replace(draft.find("\"Zeit\" = \"?\"") + 10, 1, "end time");
  scratch.write("layout.toml", draft.replace(draft.find("\"Bezug\" = \"?\"") + 11, 1, "import kWh"));
  const Ended read = check({"--layout", layout});
  EXPECT_THAT(read.out, testing::ContainsRegex("'Bezug' +active energy import \\(kWh\\)"));
  EXPECT_THAT(read.out, HasSubstr("line 2: 2026-03-02T17:00:00 'b2' p:load.b2:a = 322 +- "));
  EXPECT_THAT(read.out, HasSubstr("159.500 kWh imported"));
}

TEST(Exports, AChangedTableOfMetersOrFolderIsNotResumed) {
  const Scratch scratch;
  std::filesystem::create_directory(scratch.path("days"));
  scratch.write("days/1.csv", "meter,time,kW\n7,1:00,300\n");
  const Words command{"estimate",
                      scratch.write("n.dss", kTwoFeeders),
                      scratch.path("days"),
                      "--meters",
                      scratch.write("m.csv", "meter,element\n7,load.b2\n"),
                      "--resume",
                      "-o",
                      scratch.path("o.h5")};
  for (int run = 0; run < 2; ++run) ASSERT_EQ(run_mase(command).status, 0);
  scratch.write("m.csv", "meter,element\n7,load.a2\n");
  EXPECT_THAT(run_mase(command).err, HasSubstr("m.csv has changed"));
  scratch.write("days/2.csv", "meter,time,kW\n7,2:00,300\n");
  EXPECT_THAT(run_mase(command).err, HasSubstr("2.csv has changed, or was not an input"));
}

TEST(Exports, NetworksOfOtherKindsAreNamed) {
  const Scratch scratch;
  const std::vector<std::array<std::string, 3>> cases{
      {"feeder.xml", "<?xml version='1.0'?>\n<rdf:RDF xmlns:cim='http://iec.ch/TC57/CIM100#'/>", "CIM XML"},
      {"network.txt", "[GENERAL]\nDATE=March 2, 2026\nCYME_VERSION=9.0\n", "CYME"},
      {"case", "MATLAB 5.0 MAT-file, Platform: GLNXA64", ".mat file"},
      {"grid.RAW", " 0, 100.00, 33, 0, 1, 60.00\n", "PSS/E"}};
  for (const auto& [name, text, kind] : cases) {
    const Ended run = run_mase({"check", scratch.write(name, text)});
    EXPECT_EQ(run.status, 2);
    EXPECT_THAT(run.err, HasSubstr(kind));
  }
}

}  // namespace
}  // namespace mase::test
