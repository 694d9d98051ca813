// The report, as headless Chromium shows it, and the example that reads results with pandas.

#include <fmt/format.h>
#include <sys/stat.h>

#include <cstdlib>

#include "jobs/small_networks.hpp"
#include "results/results_editor.hpp"
#include "support/numbers.hpp"

namespace mase::test {
namespace {

namespace fs = std::filesystem;
using testing::AllOf;
using testing::HasSubstr;
using testing::Not;

/// Skips the test, or under CI fails it.
#define MASE_REQUIRE_PACKAGE(path, package)                                   \
  if (!fs::exists(path)) {                                                    \
    ASSERT_EQ(std::getenv("CI"), nullptr) << "CI must install " << (package); \
    GTEST_SKIP() << "this test needs the Debian package " << (package);       \
  }

constexpr const char* kChromium = "/usr/bin/chromium";

/// Lines of 1 ohm a phase, and a load of 50 ohms on phase a that the load shape switches on at the last of
/// three hours. Its current is 1000 V / 52 ohms, so phase a has 51/52 pu at `near` and 50/52 pu at `far`.
constexpr const char* kDivider = R"(
New Circuit.divider bus1=bar basekv=1.7320508076 r1=0 x1=1e-6 r0=0 x0=1e-6
New LineCode.ohm nphases=3 r1=1 x1=0 r0=1 x0=0 c1=0 c0=0
New Line.first bus1=bar bus2=near linecode=ohm normamps=10
New Line.second bus1=near bus2=far linecode=ohm normamps=100
New LoadShape.late npts=3 interval=1 mult=(0.001 1 0.001)
New Load.heater bus1=far.1 phases=1 kV=1 kW=20 kvar=0 model=2 daily=late
)";

class Report : public testing::Test {
 protected:
  void run(Words words, int ranks = 0, int status = 0) {
    words.insert(words.end(), {"-o", results_});
    const Ended ended = run_mase(words, ranks);
    ASSERT_EQ(ended.status, status) << ended.err;
  }

  std::string page(const Words& options = {}) {
    Words words{"report", results_, "-o", page_};
    words.insert(words.end(), options.begin(), options.end());
    const Ended ended = run_mase(words);
    EXPECT_EQ(ended.status, 0) << ended.err;
    return read_file(page_);
  }

  /// What drive_page.js saw, with ‹ and › for angle brackets.
  std::string browse(const Words& options = {}, const std::string& bus = "") {
    std::string text = page(options);
    text.insert(text.find("<title>"),
                "<script>" + read_file(source_folder() / "tests/jobs/report/drive_page.js") + "</script>");
    const Ended ended =
        Process({kChromium, "--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage",
                 "--disable-background-networking", "--disable-component-update", "--no-first-run",
                 "--host-resolver-rules=MAP * ~NOTFOUND", "--window-size=1300,900",
                 "--user-data-dir=" + scratch_.path("profile").string(), "--dump-dom",
                 "file://" + scratch_.write("driven.html", text).string() + "#" + bus})
            .wait();
    EXPECT_THAT(ended.out, AllOf(HasSubstr("\ndriven: to the end\n"), Not(HasSubstr("\nerror: "))))
        << ended.err;
    return ended.out;
  }

  static void expect_all(const std::string& seen, const Words& parts) {
    Words missing;
    for (const std::string& part : parts) {
      if (seen.find(part) == std::string::npos) missing.push_back(part);
    }
    EXPECT_THAT(missing, testing::IsEmpty()) << seen.substr(0, 5000);
  }

  Scratch scratch_;
  std::string results_ = scratch_.path("out.h5");
  std::string page_ = scratch_.path("report.html");
};

TEST_F(Report, ShowsAVoltageDividerAsWorkedByHand) {
  MASE_REQUIRE_PACKAGE(kChromium, "chromium");
  run({"powerflow", scratch_.write("divider.dss", kDivider), "--snapshots", "3", "--every", "1h"}, 2);
  // The unbalance is (2/52 / 3) / (1 - 2/52 / 3) at `far`; the powers are 50 and 2 ohms times the current
  // squared.
  expect_all(
      browse({"--min-voltage", "0.99", "--max-unbalance", "1"}, "far"),
      {"attention: 2 buses outside 0.99 to 1.05 pu The worst is far, with 0.9615 pu, at 02:00:00.",
       "attention: 1 branch loaded over 100 % The worst is line.first, with 192.3 %, at 02:00:00.",
       "attention: 1 bus unbalanced by over 1 % The worst is far, with 1.30 %, at 02:00:00.",
       "passed: 3 snapshots converged", "figures: 0.962 pu|1.000 pu|1.30 %|192 %|18.5 kW|0.7 kW\n",
       "slider: 00:00:00 to 02:00:00 changes map and profile\n",
       "colourings: Voltage|Loading|Unbalance|Area in 4 pictures\n",
       "|Phase a: 0.9615 pu|Phase b: 1.0000 pu|Phase c: 1.0000 pu|Unbalance: 1.30 %|Loading: up to 19.2 %\n",
       "voltage_violations: far|near\n", "voltage_violations by voltage ascending: far|near\n",
       "voltage_violations by voltage descending: near|far\n", "map-note: A schematic",
       "profile-note: In pu, to earth. These results have no uncertainties.", "ranks: Rank 0|Rank 1\n",
       "leads with: overview\n"});
}

TEST_F(Report, MergesSecondariesAndKeepsTheirWorstVoltage) {
  MASE_REQUIRE_PACKAGE(kChromium, "chromium");
  run({"estimate", town("Master.dss"), town("measurements.csv")});
  const ResultsFile file(results_);
  const std::size_t lowest = row_of(file, "nodes/name", "larch4.1");
  const double base = file.numbers("nodes/base")[lowest];
  expect_all(browse({"--max-points", "40"}, "secondary.larch0"),
             {"tip: secondary.larch0|The worst of 5 buses|" +
                  fmt::format("Phase a: {:.4f} pu, σ {:.5f}|", file.numbers("nodes/v")[lowest] / base,
                              file.numbers("nodes/v_sigma")[lowest] / base),
              "notes: The map and the profiles show 59 buses as 23 points", "voltage_violations: larch4|",
              "feeders: feeder.e1|feeder.n1|feeder.s1|substation.grid\n", "Shading is the 95 % interval.",
              "passed: No reading flagged"});
}

TEST_F(Report, NamesStayTextAndAnyTableIsShown) {
  MASE_REQUIRE_PACKAGE(kChromium, "chromium");
  const std::string network = std::string(kTwoFeeders) + "New Line.z bus1=b2 bus2=<script> linecode=plain\n";
  const std::string readings =
      std::string(kTwoFeedersReadings) + ",</script><img src=x>,v,bus.<script>,b,6000,30\n";
  run({"estimate", scratch_.write("pair.dss", network), scratch_.write("pair.csv", readings)});
  ResultsEditor editor(results_, ResultsEditor::Mode::amend);
  editor.write(Attribute{"network", "</title><!--<script>/*DATA*/"});
  editor.write(WholeColumn{"suspects/bus", Words{"<script>", "a\"\\b", "a\xff"}});
  editor.write(WholeColumn{"suspects/power", std::vector{10.0, kNaN, 9.0}, "kW"});
  editor.write(WholeColumn{"future/<b>", std::vector<int>(6000, 7)});
  editor.close();
  expect_all(browse({}, "<script>"),
             {"title: ‹/title›‹!--‹script›/*DATA*/\n", "tip: ‹script›|", "scripts: 3\nimages: 0\n",
              "flagged_readings: ‹/script›‹img src=x›", "The likeliest is at ‹script›, with about 10.0 kW.",
              "suspects by power ascending: a\uFFFD|‹script›|a\"\\b\n",
              "suspects by power descending: ‹script›|a\uFFFD|a\"\\b\n", "future by ‹b› ascending: 7|7|",
              "notes: “Future” is cut to the first 5,000 of 6,000 rows.",
              "attention: The readings fit poorly", "‹script› is at: ‹script›|At bus ‹script›,",
              "‹script› plots: The amount found in kW against the record.",
              "a\"\\b is at: no point|The results do not tell its place.",
              "a\"\\b plots: The results hold nothing"});
}

TEST_F(Report, SaysWhatAPartialRunLacks) {
  MASE_REQUIRE_PACKAGE(kChromium, "chromium");
  const std::string readings =
      std::string(kTwoFeedersReadings) + "10:00,x,v,bus.b1,b,7200,10\n" + "11:00,x,v,bus.b1,b,7200,10\n";
  run({"estimate", scratch_.write("pair.dss", kTwoFeeders), scratch_.write("pair.csv", readings),
       "--no-pseudo", "--no-flows", "--no-statistics", "--time-limit", "0"},
      0, 1);
  results_ += ".partial";
  // Feeder a has no meter.
  ASSERT_EQ(text_at(ResultsFile(results_), "nodes", "a1.1", "state"), "unobservable");
  const std::string seen = browse();
  expect_all(seen, {"attention: The run is unfinished It holds 1 of 2 snapshots.",
                    "attention: 1 snapshot not fully solved", "unobservable_buses: a1|a2\n",
                    "notes: The file has no flows", "notes: The file has no statistics"});
  EXPECT_THAT(seen, AllOf(Not(HasSubstr("No overload")), Not(HasSubstr("No reading flagged"))));
}

TEST_F(Report, ALongSeriesKeepsItsOneBadSnapshot) {
  MASE_REQUIRE_PACKAGE(kChromium, "chromium");
  std::string readings = "time,kind,element,phase,value,sigma\n";
  for (int t = 0; t < 3000; ++t) {
    for (const char phase : {'a', 'b', 'c'})
      readings +=
          fmt::format("00:{:02}:{:02},v,bus.bar,{},{},1\n", t / 60, t % 60, phase, t == 1234 ? 6480 : 7200);
  }
  run({"estimate", scratch_.write("pair.dss", kTwoFeeders), scratch_.write("pair.csv", readings)});
  const std::string seen = browse();
  expect_all(seen,
             {"attention: 5 buses outside 0.95 to 1.05 pu", "pu, at 00:20:34.",
              "notes: The slider has 1,440 of the 3,000 snapshots", "opens at: 00:20:34, the worst of 2\n"});
}

TEST_F(Report, FindsAPoorFitBeyondTheRowsThatItLists) {
  MASE_REQUIRE_PACKAGE(kChromium, "chromium");
  std::string readings = kTwoFeedersReadings;
  for (int t = 0; t < 5100; ++t)
    readings += fmt::format("{},again,v,bus.bar,a,{},10\n", t, t == 5050 ? 7300 : 7200);
  run({"estimate", scratch_.write("pair.dss", kTwoFeeders), scratch_.write("pair.csv", readings),
       "--no-statistics", "--no-flows"});
  expect_all(browse(), {"attention: The readings fit poorly in 1 snapshot ", "\nsnapshots: 5,050|0|1|"});
}

TEST_F(Report, GivesNoTotalOfWhichAPartIsUnknown) {
  MASE_REQUIRE_PACKAGE(kChromium, "chromium");
  // The head of feeder a does not tell its two loads apart. The 330 kW of feeder b are not the demand.
  const std::string readings =
      std::string(kTwoFeedersReadings) + ",ph,p,line.a1,a,300,3\n,qh,q,line.a1,a,90,3\n";
  run({"estimate", scratch_.write("pair.dss", kTwoFeeders), scratch_.write("pair.csv", readings),
       "--no-pseudo"},
      0, 3);
  expect_all(browse(), {" %|–|–\n", "notes: The total demand is unknown in 1 snapshot"});
}

TEST_F(Report, AnEstimateWithoutReadingsNeedsAttention) {
  MASE_REQUIRE_PACKAGE(kChromium, "chromium");
  run({"estimate", scratch_.write("pair.dss", kTwoFeeders),
       scratch_.write("none.csv", "kind,element,value\n")});
  expect_all(browse(), {"attention: No reading at all That estimate rests on"});
}

TEST_F(Report, DashesWhatIsOpenAtEachTimeButNoLineWithoutLoad) {
  MASE_REQUIRE_PACKAGE(kChromium, "chromium");
  const std::string network = std::string(kTwoFeeders) + "New Line.stub bus1=a1 bus2=stub linecode=plain\n";
  const std::string readings = std::string(kTwoFeedersReadings) +
                               "1,,status,line.tie,,0\n2,,status,line.tie,,1\n2,,status,line.a2,,0\n";
  run({"estimate", scratch_.write("pair.dss", network), scratch_.write("pair.csv", readings)});
  expect_all(browse(), {"open: a2-b2 then a1-a2\n"});
}

TEST_F(Report, ShowsDatesPhasesAndBalancesAsAReaderWantsThem) {
  MASE_REQUIRE_PACKAGE(kChromium, "chromium");
  run({"powerflow", scratch_.write("divider.dss", kDivider), "--time", "2026-03-14T00:00", "--every", "6h",
       "--snapshots", "5"});
  ResultsEditor editor(results_, ResultsEditor::Mode::amend);
  editor.write(WholeColumn{"parameters/element", Words{"load.heater"}});
  editor.write(WholeColumn{"parameters/name", Words{"phase"}});
  editor.write(WholeColumn{"parameters/original", std::vector{1.0}});
  editor.write(WholeColumn{"parameters/estimate", std::vector{3.0}});
  editor.write(WholeColumn{"balances/transformer", Words{"small", "unknown", "large"}});
  editor.write(WholeColumn{"balances/non_technical_energy", std::vector{1.0, kNaN, 9.0}});
  editor.close();
  expect_all(browse(), {"times: 2026-03-14 00:00|", "|2026-03-15 00:00|",
                        "phase of load.heater: c in place of a.", "\nbalances: large|small|unknown\n"});
}

/// An estimate of the divider over 400 seconds, to which the tests add findings. At second t, the heater's
/// voltmeter reads 960 V + t / 100.
class WorkList : public Report {
 protected:
  void estimate_with(const std::vector<WholeColumn>& findings) {
    std::string readings = "time,id,kind,element,phase,value,sigma\n";
    for (int t = 0; t < 400; ++t) {
      const std::string time = fmt::format("00:{:02}:{:02}", t / 60, t % 60);
      readings += fmt::format("{0},watts,p,load.heater,a,18.5,0.2\n{0},<volts>,v,load.heater,a,{1},5\n", time,
                              960 + t / 100.0);
    }
    run({"estimate", scratch_.write("divider.dss", kDivider), scratch_.write("divider.csv", readings)});
    ResultsEditor editor(results_, ResultsEditor::Mode::amend);
    for (const WholeColumn& column : findings) editor.write(column);
    editor.close();
  }
};

TEST_F(WorkList, PlacesAndPlotsEachRecord) {
  MASE_REQUIRE_PACKAGE(kChromium, "chromium");
  estimate_with({{"parameters/element", Words{"line.first", "load.heater", "line.second"}},
                 {"parameters/name", Words{"status", "transformer", "length"}},
                 {"parameters/original", std::vector{0.0, kNaN, 1.0}},
                 {"parameters/estimate", std::vector{1.0, kNaN, 1.5}},
                 {"parameters/sigma", std::vector{kNaN, kNaN, 0.1}},
                 {"parameters/rivals", Words{"line.<b> status; line.c status", "", ""}},
                 {"parameters/transformer", Words{"", "transformer.t&2", ""}}});
  expect_all(
      browse(),
      {"leads with: work\nkinds: Records to mend (3)\n",
       "line.first says: Is closed, but recorded as open.|Rivals that explain the readings almost as well: "
       "line.‹b› status; line.c status.",
       "line.first is at: near|", "line.first plots: The estimated flow", "load.heater is at: far|",
       "load.heater says: Is fed by transformer.t&amp;2, not as recorded.|No rival",
       "load.heater plots: ‹volts› in V against its estimate",
       "load.heater ends with: 00:05:35|Reading: 963.35|Estimate: ",
       "line.second is labelled: 1.5 ± 0.1|as recorded\n"});
}

TEST_F(WorkList, VisitsAMeterOnceAndPlotsTheTimeOfItsFault) {
  MASE_REQUIRE_PACKAGE(kChromium, "chromium");
  estimate_with({{"meter_errors/id", Words{"<volts>", "other", "watts"}},
                 {"meter_errors/element", Words{"load.heater", "bus.near", "load.heater"}},
                 {"meter_errors/name", Words{"frozen", "clock", "frozen"}},
                 {"meter_errors/snapshot", std::vector{390, -1, 390}},
                 {"meter_errors/estimate", std::vector{10.0, -30.0, 10.0}}});
  expect_all(browse(), {"kinds: Meters to visit (2)\n", "meters_to_visit: load.heater|bus.near\n",
                        "load.heater says: Frozen for 10 snapshots from 00:06:30.|",
                        "load.heater is labelled: 00:01:04|00:06:39\n",
                        "load.heater ends with: 00:06:39|Reading: 963.99|", "bus.near is at: near|",
                        "bus.near says: Values are stored 30 minutes early."});
}

TEST_F(WorkList, GivesADoorItsSharesAndItsDoubts) {
  MASE_REQUIRE_PACKAGE(kChromium, "chromium");
  estimate_with({{"suspects/bus", Words{"near", "far"}},
                 {"suspects/element", Words{"", "load.heater"}},
                 {"suspects/cause", Words{"hook", "bypass"}},
                 {"suspects/power", std::vector{2.0, 1.0}},
                 {"suspects/neighbours", Words{"bar far", ""}},
                 {"evidence/list", Words{"suspects", "suspects", "parameters", "suspects"}},
                 {"evidence/row", std::vector{1, 1, 0, 7}},
                 {"evidence/snapshot", std::vector{201, 0, 0, 0}},
                 {"evidence/share", std::vector{1.1, 0.02, 0.5, 0.5}},
                 {"evidence/sigma", std::vector{0.25, 0.1, 0.1, 0.1}},
                 {"consumers/smallest_theft", std::vector{0.3, kInfinity, 0.1, 0.2}}});
  const std::string seen = browse();
  expect_all(seen,
             {"work note:  This is evidence for an inspection, not proof of theft.",
              "near says: Hook of 2 kW.|Rivals that explain the readings almost as well: bus bar; bus far.|"
              "The evidence singles out no consumer. This is evidence for an inspection, not proof",
              "near plots: The amount found", "far says: Bypass of 1 kW at load.heater.",
              "far is labelled: 00:00|00:06:39|as recorded|as found\n",
              "far ends with: From 00:03:21|Share: 1.1 ± 0.25\n", "unseen: A theft under 0.2 kW",
              "No theft would be seen at 1 of the 4 consumers"});
  EXPECT_THAT(seen, Not(HasSubstr("\nevidence: ")));
}

TEST_F(WorkList, SaysWhatCannotBeSeenThoughNothingWasFound) {
  MASE_REQUIRE_PACKAGE(kChromium, "chromium");
  estimate_with({{"blind_spots/bus", Words{"near"}}, {"blind_spots/reason", Words{"it has no <voltmeter>"}}});
  expect_all(browse(), {"leads with: work\n", "unseen: From bus near on: it has no ‹voltmeter›.\n",
                        "attention: 1 blind spot"});
}

TEST_F(WorkList, StaysSmallHoweverManyTheFindings) {
  MASE_REQUIRE_PACKAGE(kChromium, "chromium");
  estimate_with(
      {{"parameters/element", Words(20'000, "load.heater")}, {"parameters/name", Words(20'000, "phase")}});
  expect_all(browse(), {"kinds: Records to mend (20,000)\n", "The page holds the first 5,000 of 20,000."});
  EXPECT_LT(fs::file_size(page_), 2'000'000U);
}

TEST_F(Report, ABalancedNetworkHasNoPhases) {
  MASE_REQUIRE_PACKAGE(kChromium, "chromium");
  MASE_REQUIRE_DATA();
  run({"powerflow", data_folder() / "networks/matpower/case33bw.m"});
  // Baran and Wu's feeder has 0.9131 pu at bus 18, and loses 202.7 kW of 3,715.
  expect_all(browse(),
             {"The worst is 18, with 0.9131 pu.", "|3715 kW|203 kW\n", "profile-legend: Voltage\n"});
}

TEST_F(Report, RefusesWhatItCannotUseAndKeepsTheOldPage) {
  scratch_.write("report.html", "the old page");
  expect_refusal(run_mase({"report", town("Master.dss"), "-o", page_}), "it is not an HDF5 file");
  run({"powerflow", scratch_.write("pair.dss", kTwoFeeders)});
  expect_refusal(run_mase({"report", results_, "-o", results_}), "the page would replace the results");
  expect_refusal(run_mase({"report", results_, "-o", page_, "--min-voltage", "1.1"}), "must be below");
  ResultsEditor editor(results_, ResultsEditor::Mode::amend);
  editor.write(WholeColumn{"nodes/base", std::vector{1.0}});
  editor.close();
  expect_refusal(run_mase({"report", results_, "-o", page_}),
                 "it is damaged: /nodes/base has 1 rows, not 15");
  EXPECT_EQ(read_file(page_), "the old page");
}

TEST_F(Report, ReplacesNothingButAFile) {
  run({"powerflow", scratch_.write("pair.dss", kTwoFeeders)});
  ASSERT_EQ(mkfifo(scratch_.path("pipe").c_str(), 0600), 0);
  fs::create_directory(scratch_.path("folder"));
  fs::create_symlink("/proc/self/fd/1", scratch_.path("stdout"));
  for (const std::string name : {"pipe", "folder", "stdout"}) {
    const fs::file_type before = fs::symlink_status(scratch_.path(name)).type();
    expect_refusal(run_mase({"report", results_, "-o", scratch_.path(name)}), "the output must be a file");
    EXPECT_EQ(fs::symlink_status(scratch_.path(name)).type(), before) << name;
    EXPECT_FALSE(fs::exists(scratch_.path(name + ".partial"))) << name;
  }
  expect_refusal(run_mase({"report", results_, "-o", scratch_.path("no/page.html")}),
                 "folder does not exist");
}

TEST_F(Report, ThePandasExampleReadsTheResults) {
  MASE_REQUIRE_PACKAGE("/usr/lib/python3/dist-packages/pandas", "python3-pandas");
  run({"powerflow", scratch_.write("divider.dss", kDivider), "--snapshots", "3", "--every", "1h"});
  const std::string example = source_folder() / "inputs/examples/read_results.py";
  const Ended ended = Process({example, results_, "--snapshot", "2"}).wait();
  EXPECT_EQ(ended.status, 0) << ended.err;
  expect_all(ended.out, {"02:00:00 converged", "far.1 0.9615", "near.1 0.9808", " 18.4911 "});
  EXPECT_EQ(Process({example, results_, "--snapshot", "3"}).wait().status, 2);
}

}  // namespace
}  // namespace mase::test
