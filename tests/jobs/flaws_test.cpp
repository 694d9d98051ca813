// mase simulate --flaws. Each flaw is held against a run without it.

#include <fmt/format.h>
#include <gmock/gmock.h>

#include <cmath>
#include <map>
#include <numeric>
#include <set>
#include <sstream>

#include "opendss/reader.hpp"
#include "opendss/records_writer.hpp"
#include "partitioned_testbed.hpp"
#include "simulation/field.hpp"
#include "support/program.hpp"

namespace mase::test {
namespace {

namespace fs = std::filesystem;
using testing::HasSubstr;
using testing::NanSensitiveDoubleNear;
using testing::Pointwise;
using Row = std::map<std::string, std::string>;
using Values = std::vector<double>;

std::vector<Row> table_of(const fs::path& csv) {
  std::vector<Row> rows;
  Words headings;
  std::istringstream lines(read_file(csv));
  for (std::string line; getline(lines, line);) {
    Words cells;
    std::istringstream text(line + ',');
    for (std::string cell; getline(text, cell, ',');) cells.push_back(cell);
    if (headings.empty()) {
      headings = cells;
      continue;
    }
    EXPECT_EQ(cells.size(), headings.size()) << line;
    Row& row = rows.emplace_back();
    for (std::size_t k = 0; k < cells.size(); ++k) row[headings.at(k)] = cells[k];
  }
  return rows;
}

double mean_of(std::span<const double> values) {
  return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

struct Series {
  std::string element, kind, phase, meter_class;
  Values values{};  ///< NaN where absent.
};

struct Simulated {
  fs::path folder;
  std::map<std::string, Series> readings{};  ///< By id.
  std::vector<Row> flaws{};

  /// That flaw's row for the element; null if it has none.
  [[nodiscard]] const Row* flaw(const std::string& kind, const std::string& element) const {
    for (const Row& row : flaws) {
      if (row.at("kind") == kind && row.at("element") == element) return &row;
    }
    return nullptr;
  }

  [[nodiscard]] double recorded(const std::string& kind, const std::string& element, double otherwise) const {
    const Row* row = flaw(kind, element);
    return row == nullptr ? otherwise : std::stod(row->at("recorded_value"));
  }

  /// The sum of the readings of one kind on the elements whose names start like this.
  [[nodiscard]] Values total(const std::string& kind, const std::string& start) const {
    Values sums(readings.begin()->second.values.size());
    for (const auto& [id, series] : readings) {
      if (series.kind != kind || !series.element.starts_with(start)) continue;
      for (std::size_t t = 0; t < sums.size(); ++t) sums[t] += series.values[t];
    }
    return sums;
  }
};

class FlawedRun : public testing::Test {
 protected:
  /// With the usual timetable, a day of quarters of an hour.
  Simulated simulate(const std::string& options, int ranks = 0) {
    Simulated run{scratch_.path(fmt::format("run {}", ++runs_))};
    Words words{"simulate", network_, "-o", run.folder};
    std::istringstream text(options);
    for (std::string word; text >> word;) words.push_back(word);
    const Ended ended = run_mase(words, ranks);
    EXPECT_EQ(ended.status, 0) << ended.out << ended.err;
    std::map<std::string, std::size_t> snapshots;
    for (Row& row : table_of(run.folder / "measurements.csv")) {
      const std::size_t snapshot = snapshots.try_emplace(row["time"], snapshots.size()).first->second;
      if (row["id"].empty()) continue;
      const Series blank{row["element"], row["kind"], row["phase"], row["class"]};
      Values& values = run.readings.try_emplace(row["id"], blank).first->second.values;
      values.resize(snapshot + 1, kNaN);
      if (!row["value"].empty()) values[snapshot] = std::stod(row["value"]);
    }
    for (auto& [id, series] : run.readings) series.values.resize(snapshots.size(), kNaN);
    if (exists(run.folder / "flaws.csv")) run.flaws = table_of(run.folder / "flaws.csv");
    return run;
  }

  void expect_estimate_reads(const Simulated& run) {
    const Ended ended = run_mase({"estimate", run.folder / "recorded.dss", run.folder / "measurements.csv",
                                  "--no-statistics", "-o", run.folder / "estimate.h5"});
    EXPECT_EQ(ended.status, 0) << ended.out << ended.err;
  }

  /// Six secondaries, each behind a switch, with houses at the poles and behind drops of one and two phases.
  void use_village() {
    std::string script = "New Circuit.village bus1=mv basekv=11\n";
    for (int s = 0; s < 6; ++s) {
      script += fmt::format(R"(New Line.switch{0} bus1=mv bus2=mv{0} switch=yes
New Transformer.t{0} buses=[mv{0} lv{0}] conns=[delta wye] kvs=[11 0.4] kvas=[100 100] xhl=4
New Line.street{0} bus1=lv{0} bus2=pole{0} length=0.1
New Line.single{0} phases=1 bus1=pole{0}.2 bus2=cottage{0}.2 length=0.02
New Line.double{0} phases=2 bus1=pole{0}.3.1 bus2=gate{0}.3.1 length=0.02
New Line.entrance{0} phases=2 bus1=villa{0}.3.1 bus2=gate{0}.3.1 length=0.01
New Load.kiosk{0} phases=1 bus1=pole{0}.1 kv=0.23 kw=1
New Load.cottage{0} phases=1 bus1=cottage{0}.2 kv=0.23 kw=1
New Load.villa{0} phases=1 conn=delta bus1=villa{0}.3.1 kv=0.4 kw=2
)",
                            s);
    }
    network_ = scratch_.write("village.dss", script + "Set VoltageBases=[11 0.4]\nCalcVoltageBases\n");
  }

  Scratch scratch_;
  fs::path network_ = source_folder() / "inputs/examples/town/Master.dss";
  int runs_ = 0;
};

TEST_F(FlawedRun, MeansAndTheirTruthAreThoseOfAFinerSeries) {
  const std::string common = "--noise 0 --no-controls --flaws spikes ";
  const Simulated fine = simulate(common + "--time 17:48 --every 3m --snapshots 10");
  const Simulated means = simulate(common + "means --time 18:00 --every 15m --snapshots 2");
  const Simulated sampled = simulate(common + "sampled-voltage --time 18:00 --every 15m --snapshots 2");
  for (const auto& [id, series] : fine.readings) {
    const std::span values(series.values);
    const Values expected{mean_of(values.first(5)), mean_of(values.last(5))};
    const Values instants{values[4], values[9]};
    EXPECT_THAT(means.readings.at(id).values, Pointwise(NanSensitiveDoubleNear(0.01), expected)) << id;
    const bool is_sampled = series.kind == "v" && series.meter_class == "meter";
    EXPECT_THAT(sampled.readings.at(id).values,
                Pointwise(NanSensitiveDoubleNear(0.01), is_sampled ? instants : expected));
  }
  for (const char* column : {"nodes/v", "loads/p", "measurements/estimate"}) {
    const Values truth = ResultsFile(means.folder / "truth.h5").numbers(column, {1});
    Values expected(truth.size());
    for (int t = 5; t < 10; ++t) {
      const Values step = ResultsFile(fine.folder / "truth.h5").numbers(column, {t});
      for (std::size_t k = 0; k < step.size(); ++k) expected[k] += step[k] / 5;
    }
    for (std::size_t k = 0; k < truth.size(); ++k) {
      const bool is_neutral = column == std::string("nodes/v") && expected[k] < 50;
      EXPECT_TRUE(is_neutral || std::abs(truth[k] - expected[k]) < 1e-3) << column << ' ' << k;
    }
  }
}

TEST_F(FlawedRun, AMeterReadsWhatHappenedItsClocksErrorAgo) {
  const Simulated right = simulate("--noise 0 --flaws spikes");
  const Simulated wrong = simulate("--noise 0 --flaws spikes clocks");
  std::set<double> errors;
  for (const auto& [id, series] : right.readings) {
    const double seconds = wrong.recorded("clocks", series.element, 0);
    errors.insert(std::abs(seconds));
    const double time = 50 - seconds / 900;
    const auto before = static_cast<int>(std::floor(time));
    EXPECT_NEAR(wrong.readings.at(id).values[50],
                std::lerp(series.values[before], series.values[before + 1], time - before), 1e-6)
        << id;
    EXPECT_TRUE(seconds == 0 || series.meter_class == "meter");
  }
  EXPECT_GT(errors.size(), 20);
  EXPECT_THAT(*errors.rbegin(), testing::AnyOf(900, 3600));
}

TEST_F(FlawedRun, GainsAndFaultsAreThoseListed) {
  const Simulated sound = simulate("--noise 0 --flaws spikes");
  const Simulated run = simulate("--noise 0 --flaws spikes gains reversed scaled frozen bypasses");
  std::set<std::string> kinds;
  for (const Row& row : run.flaws) kinds.insert(row.at("kind"));
  EXPECT_EQ(kinds.size(), 5);
  for (const auto& [id, series] : sound.readings) {
    const std::string& name = series.element;
    const Row* frozen = run.flaw("frozen", name);
    const Row* bypass = run.flaw("bypasses", name);
    Values expected;
    double bypassed_watts = 0;
    for (int t = 0; t < 96; ++t) {
      const bool is_bypassed = bypass != nullptr && t >= std::stoi(bypass->at("first_snapshot"));
      const double counted = is_bypassed ? run.recorded("bypasses", name, 1) : 1;
      const double gain = series.kind == "v"
                              ? run.recorded("gains", name, 1)
                              : counted * run.recorded("reversed", name, 1) * run.recorded("scaled", name, 1);
      const bool is_frozen = frozen != nullptr && t >= std::stoi(frozen->at("first_snapshot"));
      expected.push_back(is_frozen ? expected.back() : gain * series.values[t]);
      if (is_bypassed) bypassed_watts += (1 - counted) * sound.total("p", name)[t] / 96;
    }
    EXPECT_THAT(run.readings.at(id).values, Pointwise(NanSensitiveDoubleNear(1e-6), expected)) << id;
    EXPECT_NEAR(bypass == nullptr ? 0 : std::stod(bypass->at("mean_kw")), bypassed_watts / 1000, 1e-4);
  }
}

TEST_F(FlawedRun, RegistersCountWholeWattHoursAndLoseNone) {
  const Simulated exact = simulate("--noise 0 --flaws spikes");
  const Simulated run = simulate("--noise 0 --flaws spikes quantisation");
  for (const auto& [id, series] : run.readings) {
    const Values& truth = exact.readings.at(id).values;
    if (series.meter_class != "meter") {
      EXPECT_EQ(series.values, truth);
      continue;
    }
    double uncounted = 0;
    for (int t = 0; t < 96; ++t) {
      const bool is_voltage = series.kind == "v";
      uncounted = (is_voltage ? 0 : uncounted) + truth[t] - series.values[t];
      ASSERT_NEAR(std::remainder(series.values[t], is_voltage ? 0.1 : 4), 0, 1e-9) << id;
      ASSERT_LE(std::abs(uncounted), is_voltage ? 0.5 : 4) << id;
    }
  }
}

TEST_F(FlawedRun, TotalsAreTheSumsOfTheLegs) {
  const Simulated legs = simulate("--noise 0 --time 12:00 --flaws demand");
  const Simulated run = simulate("--noise 0 --time 12:00 --flaws demand totals");
  int totals = 0;
  for (const auto& [id, series] : run.readings) {
    if (!series.element.ends_with("_shop") || series.kind == "v") continue;
    ++totals;
    EXPECT_EQ(series.phase, "total");
    EXPECT_NEAR(series.values.at(0), legs.total(series.kind, series.element).at(0), 1e-6);
  }
  EXPECT_EQ(totals, 2 * 9);
}

TEST_F(FlawedRun, WhatIsLeftOutLeavesTheRestAndItsNoiseAsTheyWere) {
  const std::string others = "--flaws field --without quantisation frozen ";
  const Simulated all = simulate(others + "partial no-reactive gaps no-sigma");
  const Simulated run = simulate(others);
  EXPECT_THAT(read_file(run.folder / "measurements.csv"),
              testing::StartsWith("time,id,kind,element,terminal,phase,value,unit,class\n"));
  double read = 0, absent = 0, gaps = 0;
  for (const auto& [id, series] : all.readings) {
    const bool is_home = series.element.find("_home") != std::string::npos;
    const bool is_consumer = is_home || series.element.ends_with("_shop");
    const bool is_gone =
        run.flaw("partial", series.element) != nullptr || (is_consumer && series.kind == "q");
    ASSERT_EQ(run.readings.contains(id), !is_gone) << id;
    EXPECT_TRUE(!is_home || series.phase.empty());
    if (is_gone) continue;
    const Values& values = run.readings.at(id).values;
    for (int t = 4; t < 92; ++t) {
      read += series.meter_class == "meter";
      absent += std::isnan(values[t]);
      gaps += std::isnan(values[t]) && !std::isnan(values[t - 1]);
      ASSERT_TRUE(std::isnan(values[t]) || values[t] == series.values[t]) << id;
    }
  }
  EXPECT_THAT(absent / read, testing::AllOf(testing::Gt(0.005), testing::Lt(0.05)));
  EXPECT_GT(absent / gaps, 3);
  const auto is_unmetered = [](const Row& row) { return row.at("kind") == "partial"; };
  EXPECT_EQ(std::ranges::count_if(run.flaws, is_unmetered), 25) << "two fifths of 63";
  EXPECT_EQ(read_file(run.folder / "recorded.dss"), read_file(all.folder / "recorded.dss"));
}

TEST_F(FlawedRun, PanelsAndHooksPassTheTransformersButExportsPassNoRegister) {
  use_village();
  const std::string common = "--noise 0 --transformer-meters --load-scale 0.2 --every 15m ";
  const Simulated honest = simulate(common);
  for (const std::string kind : {"solar", "hooks"}) {
    const Simulated run = simulate(common + "--flaws " + kind);
    ASSERT_EQ(run.flaws.size(), 1);
    const std::string element = run.flaws[0].at("element");
    const double watts = 1000 * std::stod(run.flaws[0].at("mean_kw"));
    const Values before = honest.total("p", "transformer.");
    const Values after = run.total("p", "transformer.");
    EXPECT_GT(kind == "solar" ? -watts : watts, 20);
    EXPECT_NEAR(mean_of(before) - mean_of(after), watts, 0.01 * std::abs(watts));
    if (kind == "hooks") {
      EXPECT_NEAR(mean_of(run.total("p", "load.")), mean_of(honest.total("p", "load.")), 0.01);
      continue;
    }
    const Values demand = honest.total("p", element);
    const Values counted = run.total("p", element);
    for (int t = 0; t < 96; ++t) EXPECT_NEAR(counted[t], std::max(demand[t] + before[t] - after[t], 0.0), 5);
    EXPECT_NEAR(counted[0], demand[0], 0.01);
    EXPECT_THAT(counted, testing::Contains(0));
  }
}

/// Each property that the flaws can change, in the words of flaws.csv, by "kind element".
Row facts_of(const Network& network) {
  Row facts;
  for (const DeviceIndex d : network.devices.indices()) {
    const Leg& leg = network.legs[network.devices[d].first_leg];
    std::string& phases = facts[fmt::format("phases {}", network.device_names[d])];
    for (const NodeIndex node : {leg.from, leg.to}) {
      if (node.valid()) phases += " abc"[network.nodes[node].number];
    }
    facts[fmt::format("transformers {}", network.device_names[d])] =
        network.bus_names[network.devices[d].bus];
  }
  for (const ElementIndex e : network.elements.indices()) {
    const std::string_view name = network.element_names[e];
    facts[fmt::format("lengths {}", name)] = fmt::format("{:.7g}", network.elements[e].length);
    facts[fmt::format("taps {}", name)] = fmt::format("{:.7g}", network.terminals_of(e)[0].tap);
    const bool is_open = !network.elements[e].in_service || network.conductors_of(e)[0].open;
    facts[fmt::format("switch {}", name)] = is_open ? "open" : "closed";
  }
  return facts;
}

TEST_F(FlawedRun, TheRecordsDifferFromTheTruthByWhatIsListed) {
  use_village();
  for (const std::string seed : {"1", "2", "3", "4"}) {
    const Simulated run = simulate("--time 12:00 --flaws records --seed " + seed);
    Notes notes;
    Row facts = facts_of(read_opendss(network_, notes));
    std::set<std::string> kinds;
    for (Row row : run.flaws) {
      kinds.insert(row["kind"]);
      std::string& fact = facts.at((row["kind"] == "drops" ? "phases" : row["kind"]) + ' ' + row["element"]);
      EXPECT_EQ(fact, row["true_value"]);
      EXPECT_NE(fact, row["recorded_value"]);
      EXPECT_TRUE(row["kind"] != "transformers" || fact.back() != row["recorded_value"].back());
      fact = row["recorded_value"];
    }
    EXPECT_EQ(kinds.size(), 6);
    EXPECT_EQ(facts_of(read_opendss(run.folder / "recorded.dss", notes)), facts);
    expect_estimate_reads(run);
  }
}

TEST_F(FlawedRun, AWrongLengthRestatesTheGeometryWithoutWhichOpenDssIgnoresIt) {
  network_ = scratch_.write("span.dss", R"(New Circuit.span bus1=s basekv=11
New WireData.w diam=1 gmrac=0.4 rac=0.3 runits=km radunits=cm gmrunits=cm normamps=300
New LineGeometry.pole nconds=1 nphases=1 cond=1 wire=w x=0 h=9 units=m
New Line.a phases=1 bus1=s.1 bus2=t.1 geometry=pole length=1 units=km normamps=250
New Load.a phases=1 bus1=t.1 kv=6.35 kw=50
)");
  const Simulated run = simulate("--time 12:00 --flaws lengths");
  EXPECT_THAT(read_file(run.folder / "recorded.dss"),
              HasSubstr("length=" + run.flaws.at(0).at("recorded_value") + " geometry=pole normamps=250"));
}

TEST_F(FlawedRun, RecordsSpoiltInMemoryAreThoseOfTheScript) {
  use_village();
  Notes notes;
  Network truth = read_opendss(network_, notes);
  const auto levels = bus_levels(partition_network(truth));
  const Flaws flaws(Words{"records"}, {}, Random(1));
  const Field field(flaws, {1, 900, 1}, truth, levels, {}, plan_meters(truth, levels, {}));
  const Network spoilt = as_recorded(truth, field.wrong_records());
  const Network scripted = read_opendss(
      scratch_.write("recorded.dss", opendss::records_script(network_, field.wrong_records(), {})), notes);
  Row expected = facts_of(scripted);
  const Row true_facts = facts_of(truth);
  for (const PlantedFlaw& flaw : field.planted()) {
    if (flaw.kind == Flaw::drops)
      expected["phases " + flaw.element] = true_facts.at("phases " + flaw.element);
  }
  EXPECT_EQ(facts_of(spoilt), expected);
  int moved = 0;
  for (std::size_t c = 0; c < truth.conductors.size(); ++c) {
    if (spoilt.conductors[c].node == truth.conductors[c].node) continue;
    ++moved;
    EXPECT_EQ(spoilt.nodes[spoilt.conductors[c].node].number,
              scripted.nodes[scripted.conductors[c].node].number);
  }
  EXPECT_THAT(moved, testing::AnyOf(1, 2)) << "the phases of one drop, at its pole";
}

TEST_F(FlawedRun, TheStudyOfLossesCountsBypassesAndHooksAtAnyRankCount) {
  const Words command{"study",   "losses", network_,      "--method", "search",  "--thefts", "0",
                      "--draws", "2",      "--snapshots", "6",        "--flaws", "field"};
  const Ended alone = run_mase(command);
  ASSERT_EQ(alone.status, 0) << alone.err;
  EXPECT_THAT(alone.out, HasSubstr("2 draws of 2 thefts")) << "one bypass and one hook";
  EXPECT_EQ(run_mase(command, 2).out, alone.out);
}

TEST_F(FlawedRun, AConsumerTurnedWithItsDropKeepsItsSupply) {
  use_village();
  std::set<std::size_t> phase_counts;
  for (const std::string seed : {"1", "2", "3", "4", "5", "6"}) {
    const Simulated run = simulate("--time 12:00 --flaws drops --seed " + seed);
    phase_counts.insert(run.flaws.at(0).at("true_value").size());
    ASSERT_EQ(run_mase({"powerflow", run.folder / "recorded.dss", "-o", run.folder / "flow.h5"}).status, 0);
    EXPECT_THAT(ResultsFile(run.folder / "flow.h5").numbers("loads/v"), testing::Each(testing::Gt(220)));
  }
  EXPECT_THAT(phase_counts, testing::ElementsAre(1, 2));
}

TEST_F(FlawedRun, AllTogetherAreTheSameAtAnyRankCountAndCanBeEstimated) {
  const std::string options =
      "--flaws field --transformer-meters --thefts 2 --time 11:00 --every 15m --snapshots 8";
  const Simulated one = simulate(options);
  const Simulated many = simulate(options, 3);
  for (const char* name : {"measurements.csv", "flaws.csv", "thefts.csv", "recorded.dss"})
    EXPECT_EQ(read_file(one.folder / name), read_file(many.folder / name)) << name;
  EXPECT_EQ(voltage_distance(ResultsFile(one.folder / "truth.h5"), ResultsFile(many.folder / "truth.h5"), 7),
            0);
  expect_estimate_reads(one);
}

TEST_F(FlawedRun, RefusesUnknownNamesAndRecordsInOtherFormats) {
  network_ = scratch_.write("pair.m", R"(function mpc = pair
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 110 1 1.1 0.9; 2 1 10 2 0 0 1 1 0 110 1 1.1 0.9];
mpc.gen = [1 10 0 100 -100 1 100 1 100 0];
mpc.branch = [1 2 0.01 0.05 0 0 0 0 0 0 1 -360 360];
)");
  for (const auto& [flaw, remedy] : {std::pair("field", "--without records"), {"gremlins", "uneven-legs"}}) {
    const Ended run = run_mase({"simulate", network_, "-o", scratch_.path("refused"), "--flaws", flaw});
    EXPECT_EQ(run.status, 2);
    EXPECT_THAT(run.messages(), testing::ElementsAre(HasSubstr(remedy)));
  }
  EXPECT_FALSE(exists(simulate("--flaws field --without records").folder / "recorded.dss"));
}

TEST_F(FlawedRun, StreetLightsAreKnownByTheirShapeAndNotByTheirName) {
  network_ = scratch_.write("lamps.dss", R"(New Circuit.lamps bus1=a basekv=0.4
New LoadShape.dark npts=8 interval=3 mult=[1 1 0 0 0 0 1 1]
New LoadShape.home npts=8 interval=3 mult=[.3 .3 .6 .5 .5 .8 1 .3]
New Load.any_name bus1=a kv=0.4 kw=1 daily=dark
New Load.light_house bus1=a kv=0.4 kw=1 daily=home
)");
  const Simulated run = simulate("--unmetered lights");
  EXPECT_EQ(run.total("p", "load.any_name").at(0), 0);
  EXPECT_NEAR(run.total("p", "load.light_house").at(0), 1000, 50);
}

}  // namespace
}  // namespace mase::test
