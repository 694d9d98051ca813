// What mase diagnose writes beside its findings, and how it stops and resumes.

#include <gmock/gmock.h>

#include <cmath>
#include <map>
#include <numeric>

#include "calibration_file.hpp"
#include "diagnosis/causes/mending.hpp"
#include "journal.hpp"
#include "matpower/matpower_reader.hpp"
#include "matpower/patch_writer.hpp"
#include "network/element_equations.hpp"
#include "opendss/patch_writer.hpp"
#include "opendss/reader.hpp"
#include "small_networks.hpp"

namespace mase::test {
namespace {

using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;

double mean_cell(const std::vector<double>& cells) {
  return std::accumulate(cells.begin(), cells.end(), 0.0) / static_cast<double>(cells.size());
}

TEST(DiagnosisPatch, TurnsTheRecordsIntoTheMendedNetwork) {
  Notes notes;
  opendss::Nameplates plates;
  const Network recorded = read_opendss(town("Master.dss"), notes, {.nameplates = &plates});
  NameFinder elements(recorded.element_names);
  NameFinder devices(recorded.device_names);
  const auto element = [&](const char* name) { return elements.find(name).value(); };
  Network mended = recorded;
  set_closed(mended, elements.find("line.tie"), true);
  set_closed(mended, elements.find("line.s2_s3"), false);
  move_device(mended, devices.find("load.alder_home1"), NameFinder(recorded.bus_names).find("alder4"));
  mend(mended, BusTree(mended),
       {{{Fault::tap, element("transformer.alder")}, 0.025},
        {{Fault::branch_phase, element("line.alder0_1")}, 1},
        {{Fault::branch_phase, element("line.n3_n4")}, 2},
        {{Fault::device_phase, devices.find("load.market").value()}, 1},
        {{Fault::status, element("capacitor.centre")}, 1},
        {{Fault::length, element("line.n1_n2")}, 0.2},
        {{Fault::length, element("line.e1_e2")}, 0.0005},
        {{Fault::leakage, element("transformer.alder")}, 0.1},
        {{Fault::core_loss, element("transformer.alder"), 0}, 150},
        {{Fault::core_loss, element("transformer.alder"), 1}, 400}});

  std::vector<RecordEdit> left_out;
  const CorrectedParameter finding{"line.n1_n2", "length", "", 3.5, 4.3, 0.1, 9, 0, false, "one\nClear"};
  const std::string patch =
      opendss::patch_script(recorded, edits_between(recorded, mended), plates, {&finding, 1}, left_out);
  EXPECT_THAT(left_out, IsEmpty());
  EXPECT_THAT(patch,
              HasSubstr("! The readings cannot tell this from: one Clear\nEdit line.n1_n2 length=4.27"));
  EXPECT_THAT(patch, HasSubstr(" geometry=trunk normamps="));
  EXPECT_THAT(patch, Not(HasSubstr("line.e1_e2")));

  const Scratch scratch;
  const Network patched =
      read_opendss(scratch.write("net.dss", "Redirect \"" + town("Master.dss") + "\"\n" + patch), notes);
  // The script puts a transformer's leakage into its primitive model, and its core at another winding.
  for (const RecordEdit& edit : edits_between(patched, mended)) {
    EXPECT_EQ(edit.element, "transformer.alder");
    if (edit.property == RecordEdit::Property::impedance) continue;
    EXPECT_THAT(edit.property,
                testing::AnyOf(RecordEdit::Property::core_loss, RecordEdit::Property::magnetising));
    EXPECT_LT(std::abs(edit.value), 20);
  }
  const ElementIndex alder = elements.find("transformer.alder");
  EXPECT_NEAR(std::abs(series_ohms(patched, alder, 0, 0) / series_ohms(mended, alder, 0, 0) - 1.0), 0, 1e-6);
}

TEST(DiagnosisPatch, OfACaseFileHasItsBranches) {
  const Scratch scratch;
  const auto file = scratch.write("pair.m", R"(function mpc = pair
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 138 1 1.1 0.9; 2 1 50 10 0 5 1 1 0 138 1 1.1 0.9];
mpc.gen = [1 50 0 100 -100 1 100 1 200 0];
mpc.branch = [1 2 0.01 0.1 0.02 0 0 0 0 0 1 -360 360; 1 2 0 0.2 0 0 0 0 1.05 0 0 -360 360];
)");
  Notes notes;
  const Network recorded = read_matpower(file, notes);
  NameFinder elements(recorded.element_names);
  Network mended = recorded;
  set_closed(mended, elements.find("branch.2"), true);
  mend(mended, BusTree(mended),
       {{{Fault::length, elements.find("branch.1").value()}, std::log(2.0)},
        {{Fault::tap, elements.find("branch.2").value(), 1}, 0.25},
        {{Fault::status, elements.find("shunt.2").value()}, 1}});
  std::vector<RecordEdit> left_out;
  EXPECT_THAT(
      matpower::patched_case(matpower::CaseFile(file, notes), edits_between(recorded, mended), left_out),
      HasSubstr("[1 2 0.02 0.2 0.02 0 0 0 0 0 1 -360 360; 1 2 0 0.3125 0 0 0 0 0.84 0 1 -360 360]"));
  ASSERT_EQ(left_out.size(), 1);
  EXPECT_EQ(left_out.front().element, "shunt.2");
}

TEST(CalibrationFile, HasPlainUnitsAndServesAnotherStep) {
  Readings readings{.timestamps = {{"", 0}, {"", 0.5}, {"", 1}}};
  readings.channels.add({.quantity = Quantity::active_power});
  readings.channels.add({.quantity = Quantity::tap});
  std::vector<Calibration> learnt{{"=a,b", {.factor = 0.8, .added_sigma = 50, .shift = 2}}, {"tap"}};
  const auto file = api::CalibrationFile::of(learnt, Network(), readings);
  EXPECT_THAT(file.csv(), HasSubstr("\n\"'=a,b\",p,,25,,60,1,0.05,"));
  const std::vector<Calibration> applied =
      file.for_series(std::vector<Timestamp>{{"", 0}, {"", 0.25}}, false);
  ASSERT_EQ(applied.size(), 1);
  EXPECT_EQ(applied[0].fit.shift, 4);
  EXPECT_DOUBLE_EQ(applied[0].fit.factor, 0.8);
  EXPECT_DOUBLE_EQ(applied[0].fit.added_sigma, 50);
}

TEST(CalibrationFile, TellsTheReadingsOfOneIdApart) {
  Notes notes;
  const Network network = read_opendss(town("Master.dss"), notes);
  const int mill = NameFinder(network.device_names).find("load.mill").value();
  Readings readings;
  readings.channels.add(
      {.target = mill, .quantity = Quantity::active_power, .site = Site::device, .phase = Channel::kAll});
  readings.channels.add({.target = mill, .site = Site::device, .phase = 1});
  std::vector<Calibration> learnt{{"7"}, {"7"}};
  const auto file = api::CalibrationFile::of(learnt, network, readings);
  EXPECT_THAT(file.csv(),
              testing::AllOf(HasSubstr("\n7,p,load.mill total,"), HasSubstr("\n7,v,load.mill leg 2,")));
  EXPECT_NE(learnt[0].id, learnt[1].id);
  EXPECT_EQ(file.for_series({}, false)[1].id, learnt[1].id);
}

TEST(CalibrationFile, ChangesTheEstimateButNotTheValuesAsRead) {
  const Scratch scratch;
  const std::string out = scratch.path("out.h5");
  const Ended ended = run_mase(
      {"estimate", scratch.write("net.dss", kTwoFeeders), scratch.write("readings.csv", kTwoFeedersReadings),
       "-o", out, "--calibration",
       scratch.write("meters.csv",
                     "id,kind,clock,gain,gain_sigma\npb,p,,10\nqb,q,60\nva,v,,,2\nvb,v,,,2\ngone,v\n")},
      2);
  ASSERT_EQ(ended.status, 0) << ended.err;
  EXPECT_THAT(ended.err, HasSubstr("no row for 1 of 5 readings"));
  const ResultsFile results(out);
  const Words ids = results.texts("measurements/id");
  const auto row = [&](const char* id) { return std::ranges::find(ids, id) - ids.begin(); };
  EXPECT_NEAR(results.numbers("measurements/value")[row("pb")], 330, 1e-3);
  EXPECT_NEAR(results.numbers("measurements/estimate")[row("pb")], 300, 0.1);
  EXPECT_EQ(results.texts("measurements/use")[row("qb")], "absent");
  EXPECT_THAT(results.numbers("nodes/v_sigma"), testing::Each(testing::Gt(0.019 * 7000)));
}

TEST(CalibrationFile, AFaultIsOneMessageWithItsLine) {
  const Scratch scratch;
  const std::string network = scratch.write("net.dss", kTwoFeeders),
                    readings = scratch.write("readings.csv", kTwoFeedersReadings);
  const std::pair<const char*, const char*> faults[] = {
      {"meter,gain\n", "bad.csv:1: the header must start"},
      {"id,kind,gian\n", "bad.csv:1: the column"},
      {"id,kind,gain\nva,v,much\n", "bad.csv:2: the gain"},
      {"id,kind,gain\nva,v,-100\n", "bad.csv:2: a gain of -100"},
      {"id,kind,noise_scale\nva,v,0\n", "bad.csv:2: the noise_scale"},
      {"id,kind\nva,v\nva,v\n", "has a row on line 2"},
      {"id,kind\nva,volts\n", "is no kind of reading"},
      {"id,kind\n", "it calibrates no reading"}};
  for (const auto& [text, complaint] : faults) {
    const Ended ended = run_mase({"estimate", network, readings, "-o", scratch.path("out.h5"),
                                  "--calibration", scratch.write("bad.csv", text)},
                                 2);
    EXPECT_EQ(ended.status, 2) << text;
    EXPECT_THAT(ended.messages(), testing::ElementsAre(HasSubstr(complaint)));
  }
}

TEST(Journal, DropsAnEntryThatWasCutShort) {
  const Scratch scratch;
  const auto path = scratch.path("journal");
  {
    api::Journal journal(path, {}, false);
    journal.append({'a'});
    journal.append({'b', 'c'});
  }
  std::filesystem::resize_file(path, std::filesystem::file_size(path) - 1);
  api::Journal resumed(path, {}, true);
  EXPECT_EQ(resumed.next(), Bytes{'a'});
  EXPECT_FALSE(resumed.next());
}

/// A day of the town with the flaws of the field.
class DiagnosedTown : public testing::Test {
 protected:
  void simulate(const Words& options) const {
    Words words{"simulate", town("Master.dss"), "--snapshots", "48", "--transformer-meters",
                "-o",       scratch_.path()};
    words.insert(words.end(), options.begin(), options.end());
    const Ended ended = run_mase(words);
    ASSERT_EQ(ended.status, 0) << ended.err;
  }

  [[nodiscard]] Ended diagnose(const std::string& output, const Words& options = {}, int ranks = 0) const {
    const std::string recorded = path("recorded.dss");
    Words words{"diagnose", std::filesystem::exists(recorded) ? recorded : town("Master.dss"),
                path("measurements.csv"), "-o", path(output)};
    words.insert(words.end(), options.begin(), options.end());
    return run_mase(words, ranks);
  }

  [[nodiscard]] std::string path(const std::string& name) const { return scratch_.path(name); }

  void expect_same_outputs(const std::string& one, const std::string& other, const Words& tables) const {
    for (const char* suffix : {"_patch.dss", "_calibration.csv"})
      EXPECT_EQ(read_file(path(one + suffix)), read_file(path(other + suffix))) << suffix;
    for (const std::string& table : tables) {
      const Ended first = run_mase({"export", path(one + ".h5"), table});
      EXPECT_EQ(first.status, 0) << first.err;
      EXPECT_TRUE(first.out == run_mase({"export", path(other + ".h5"), table}).out) << table;
    }
  }

  Scratch scratch_;
};

TEST_F(DiagnosedTown, PatchAndCalibrationsGiveEstimateTheSameVoltages) {
  simulate({"--flaws", "records", "gains"});
  ASSERT_EQ(diagnose("out.h5").status, 0);
  const auto mended = scratch_.write("mended.dss", "Redirect recorded.dss\nRedirect out_patch.dss\n");
  const Ended ended = run_mase({"estimate", mended, path("measurements.csv"), "--calibration",
                                path("out_calibration.csv"), "-o", path("again.h5")});
  ASSERT_EQ(ended.status, 0) << ended.err;
  const auto volts = [&](const char* file) {
    const ResultsFile results(path(file));
    const Words names = results.texts("nodes/name");
    const std::vector<double> values = results.numbers("nodes/v"), bases = results.numbers("nodes/base");
    std::map<std::string, double> last;
    for (std::size_t n = 0; n < names.size(); ++n)
      last[names[n]] = values[values.size() - names.size() + n] / bases[n];
    return last;
  };
  const auto again = volts("again.h5");
  for (const auto& [node, per_unit] : volts("out.h5")) EXPECT_NEAR(again.at(node), per_unit, 5e-4) << node;
}

TEST_F(DiagnosedTown, TheBalancesShowAHookBehindEachBoundaryAboveIt) {
  simulate({"--hooks", "1", "--theft-kw", "4:4", "--noise", "0.1"});
  const Ended ended = diagnose("out.h5");
  ASSERT_EQ(ended.status, 0) << ended.err;
  EXPECT_THAT(ended.out, HasSubstr("Balance       mean kW behind"));
  const ResultsFile results(path("out.h5"));
  const std::vector<double> stolen = results.numbers("suspects/power");
  ASSERT_EQ(stolen.size(), 1);
  const auto column = [&](const std::string& name) { return results.numbers("balances/" + name); };
  std::vector<double> depths;
  for (std::size_t row = 0; row < column("supplied").size(); ++row) {
    EXPECT_NEAR(column("non_technical")[row], column("suspects")[row], 0.01 * column("supplied")[row]) << row;
    EXPECT_NEAR(column("supplied_energy")[row] / column("supplied")[row], 24, 1e-3);
    EXPECT_GT(column("technical")[row], 0);
    if (column("suspects")[row] > 0) depths.push_back(column("depth")[row]);
  }
  EXPECT_GE(depths.size(), 2);
  for (std::size_t k = 0; k < depths.size(); ++k) EXPECT_EQ(depths[k], k);
}

TEST_F(DiagnosedTown, HeldOutVoltagesFitBetterThanALoadFlowsAtAnyRankCount) {
  simulate({"--flaws", "field"});
  ASSERT_EQ(diagnose("one.h5", {"--hold-out", "3"}).status, 0);
  ASSERT_EQ(diagnose("three.h5", {"--hold-out", "3"}, 3).status, 0);
  expect_same_outputs("one", "three", {"hold_out", "balances", "calibrations"});
  const ResultsFile results(path("one.h5"));
  EXPECT_LT(mean_cell(results.numbers("hold_out/raw_error")),
            mean_cell(results.numbers("hold_out/load_flow_raw_error")));
  EXPECT_NEAR(mean_cell(results.numbers("hold_out/coverage")), 92, 7);
  EXPECT_THAT(results.numbers("hold_out/fold"), testing::IsSupersetOf({0, 1, 2}));
}

TEST_F(DiagnosedTown, AChainOfStoppedRunsEqualsAnUnbrokenOne) {
  simulate({"--flaws", "field"});
  ASSERT_EQ(diagnose("whole.h5").status, 0);
  const Words hurried{"--resume", "--time-limit", "0.001s"};
  EXPECT_THAT(diagnose("chain.h5", hurried, 2).messages(),
              testing::Contains(HasSubstr("zones of round 1; add --resume")));
  const Ended refused = diagnose("chain.h5", {"--resume", "--tap-step", "0.01"}, 2);
  EXPECT_EQ(refused.status, 2);
  EXPECT_THAT(refused.messages(), testing::ElementsAre(HasSubstr("the options have changed")));

  // Past the first sums that are kept.
  int runs = 0;
  while (diagnose("chain.h5", hurried).err.find("after 18 of 48 snapshots") == std::string::npos)
    ASSERT_LT(++runs, 40);
  ASSERT_EQ(diagnose("chain.h5", {"--resume"}, 3).status, 0);
  expect_same_outputs("whole", "chain", {"balances", "suspects", "parameters", "nodes"});
  EXPECT_FALSE(std::filesystem::exists(path("chain.h5.partial.zones")));
  EXPECT_THAT(diagnose("chain.h5", {"--resume"}).err, HasSubstr("complete already"));
}

TEST_F(DiagnosedTown, NoOutputReplacesAnotherOrAnInput) {
  simulate({});
  const std::pair<Words, const char*> faults[] = {
      {{"--patch", path("both"), "--calibration", path("both")}, "name the same file"},
      {{"--calibration", path("out.h5")}, "name the same file"},
      {{"--calibration", path("measurements.csv")}, "would replace the input"}};
  for (const auto& [options, complaint] : faults)
    EXPECT_THAT(diagnose("out.h5", options, 2).messages(), testing::ElementsAre(HasSubstr(complaint)));
}

}  // namespace
}  // namespace mase::test
