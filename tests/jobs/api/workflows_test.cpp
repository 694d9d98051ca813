// Each workflow of mase::v2 gives the program's numbers, to the last bit.

#include <mase/mase.hpp>

#include "jobs/api/fixture.hpp"

namespace mase::test {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;

class SameAsProgram : public OnRanks {
 protected:
  const std::string out_ = file("out.h5");
};

/// Without the lines that name files or give seconds.
std::string findings_of(const std::string& summary) {
  return summary.substr(
      0, std::min({summary.find("Seconds "), summary.find("Patch "), summary.find("Results ")}));
}

TEST_P(SameAsProgram, Estimate) {
  const std::string day = simulate_day(3);
  const std::string printed =
      program({"estimate", town_, day, "-o", out_, "--bad-data", "correct", "--max-age", "60s"});
  program({"estimate", town_, day, "-o", file("lean.h5"), "--no-statistics", "--no-flows", "--coordination",
           "top-down"});
  on_ranks([&] {
    const v2::Network network = v2::read_network(town_);
    const v2::Readings readings{.files = {day}, .options = {.max_age = 1min}};
    const v2::Results results = v2::estimate(network, readings, {.bad_data = v2::BadData::correct});
    expect_same_results(results, out_);
    EXPECT_TRUE(results.converged);
    EXPECT_EQ(findings_of(results.summary), findings_of(printed));
    EXPECT_GE(results.table("bad_data").rows(), 3);
    for (const char* name : {"options", "input_hashes"}) {
      EXPECT_EQ(results.attributes().at(name), v2::open_results(out_).attributes().at(name));
    }
    for (const char* name : {"nodes", "snapshots", "bad_data", "branches/conductors"})
      expect_same_table(results.table(name, 1), out_, 1);

    expect_same_results(
        v2::estimate(network, readings, {.output = file("own.h5"), .bad_data = v2::BadData::correct}), out_);
    expect_same_results(
        v2::estimate(network, {{day}},
                     {.coordination = v2::Coordination::top_down, .no_statistics = true, .no_flows = true}),
        file("lean.h5"));
  });
}

TEST_P(SameAsProgram, EstimateThroughV1) {
  const std::string day = simulate_day(2);
  program({"estimate", town_, day, "-o", out_, "--tolerance", "1e-7"});
  on_ranks([&] {
    v1::Estimator estimator({town_, {day}, {{"--tolerance", "1e-7"}}});
    const v2::Results expected = v2::open_results(out_);
    for (const int snapshot : {0, 1}) {
      const v1::Estimate estimate = estimator.estimate(snapshot);
      const v2::Table nodes = expected.table("nodes", snapshot);
      EXPECT_EQ(estimate.objective, expected.table("snapshots")["objective"].number(snapshot));
      EXPECT_EQ(estimate.flagged, texts_of(expected.table("bad_data", snapshot)["id"]));
      for (std::size_t row = 0; row < nodes.rows(); ++row) {
        EXPECT_EQ(estimator.nodes().at(row).name, nodes["name"].text(row));
        EXPECT_EQ(estimate.voltages.at(row).volts, nodes["v"].number(row));
        EXPECT_EQ(estimate.voltages.at(row).sigma_volts, nodes["v_sigma"].number(row));
      }
    }
  });
}

TEST_P(SameAsProgram, Powerflow) {
  const std::string printed =
      program({"powerflow", town_, "-o", out_, "--every", "12h", "--write-settings", file("settings.csv")});
  on_ranks([&] {
    const v2::Results results =
        v2::powerflow(v2::Network(town_), {.write_settings = file("own.csv"), .timetable = {.every = 12h}});
    expect_same_results(results, out_);
    EXPECT_EQ(results.summary, findings_of(printed));
    EXPECT_EQ(read_file(file("own.csv")), read_file(file("settings.csv")));
  });
}

TEST_P(SameAsProgram, SimulateAndEstimateWithNoFile) {
  const std::string day = simulate_day(3);
  program({"estimate", town_, day, "-o", out_});
  on_ranks([&] {
    const v2::Network network = v2::read_network(town_);
    v2::SimulateOptions options{.load_spread = 0.2,
                                .gross_errors = 1,
                                .timetable = {.snapshots = 3},
                                .meters = {.transformer_meters = true},
                                .theft = {.thefts = 1}};
    const v2::Results truth = v2::simulate(network, options);
    expect_same_results(truth, file("day/truth.h5"));
    expect_same_csv(truth.table("gross_errors"), read_file(file("day/gross_errors.csv")));
    expect_same_csv(truth.table("thefts"), read_file(file("day/thefts.csv")),
                    0.0005);  // The file has 3 decimals.

    const v2::Results estimate = v2::estimate(network, {.tables = {truth.table("readings")}});
    expect_same_results(estimate, out_);
    EXPECT_THAT(estimate.notes, testing::IsEmpty());

    options.output = file("own");
    v2::simulate(network, options);
    EXPECT_EQ(read_file(file("own/measurements.csv")), read_file(day));
  });
}

TEST_P(SameAsProgram, SimulateWithFlaws) {
  program(
      {"simulate", town_, "-o", file("day"), "--snapshots", "3", "--flaws", "field", "--without", "records"});
  program({"estimate", town_, file("day/measurements.csv"), "-o", out_});
  on_ranks([&] {
    const v2::Network network = v2::read_network(town_);
    const v2::Results truth =
        v2::simulate(network, {.timetable = {.snapshots = 3}, .flaws = {"Field"}, .without = {"records"}});
    expect_same_results(truth, file("day/truth.h5"));
    expect_same_results(v2::estimate(network, {.tables = {truth.table("readings")}}), out_);
    EXPECT_THAT(texts_of(truth.table("flaws")["kind"]), testing::IsSupersetOf({"clocks", "hooks"}));
    EXPECT_THROW(v2::simulate(network, {.flaws = {"taps"}}), v2::InputError);
  });
}

TEST_P(SameAsProgram, Parameters) {
  const std::string day = simulate_day(3);
  const std::string printed = program({"parameters", town_, day, "-o", out_, "--max-causes", "20"});
  on_ranks([&] {
    const v2::Results results =
        v2::parameters(v2::read_network(town_), {{day}}, {.patch = file("own.dss"), .max_causes = 20});
    expect_same_results(results, out_);
    EXPECT_GT(results.table("meter_errors").rows(), 0);
    EXPECT_EQ(findings_of(results.summary), findings_of(printed));
    EXPECT_EQ(read_file(file("own.dss")), read_file(file("out_patch.dss")));
  });
}

TEST_P(SameAsProgram, Losses) {
  const std::string day = simulate_day(3);
  const std::string printed = program({"losses", town_, day, "-o", out_, "--impedance-sigma", "2"});
  on_ranks([&] {
    const v2::Results results = v2::losses(v2::Network(town_), {{day}}, {.impedance_sigma = 2});
    expect_same_results(results, out_);
    EXPECT_GT(results.table("suspects").rows(), 0);
    EXPECT_EQ(results.attributes("series").at("impedance_sigma"),
              (std::variant<int, double, std::string>(0.02)));
    EXPECT_EQ(results.summary, findings_of(printed));
  });
}

TEST_P(SameAsProgram, CheckAndAreas) {
  const std::string readings = source_folder() / "inputs/examples/town/measurements.csv";
  const std::string checked = program({"check", town_, readings});
  const std::string areas = program({"areas", town_, "--ranks", "4"});
  const std::string buses = program({"areas", town_, "--csv"});
  on_ranks([&] {
    const v2::Network network = v2::read_network(town_);
    const v2::Results check = v2::check(network, {{readings}});
    EXPECT_EQ(check.summary, checked);
    const v2::Table findings = check.table("findings");
    ASSERT_GT(findings.rows(), 0);
    EXPECT_THAT(checked, HasSubstr(findings["name"].text(0)));

    const v2::Results results = v2::areas(network, {}, {.ranks = 4});
    EXPECT_EQ(results.summary, areas);
    expect_same_csv(results.table("buses"), buses);
    EXPECT_EQ(results.table("areas").rows(), 13);
    EXPECT_EQ(numbers_of(results.table("areas")["rank"]).back(), 3);
  });
}

TEST_P(SameAsProgram, PrepareExportAndReport) {
  const std::string day = simulate_day(2);
  program({"estimate", town_, day, "-o", out_});
  const std::string nodes = program({"export", out_, "nodes"});
  program({"report", out_, "-o", file("out.html"), "--min-voltage", "0.97"});
  on_ranks([&] {
    v2::prepare(v2::Network(town_), {{day}}, {file("day.mase")});
    const v2::Results results = v2::estimate(v2::read_network(file("day.mase")), {});
    expect_same_results(results, out_);
    expect_same_csv(results.table("nodes"), nodes);
    std::string csv;
    results.export_csv("nodes", {}, [&](std::string_view text) { return !csv.append(text).empty(); });
    EXPECT_EQ(csv, nodes);

    const std::string page = read_file(file("out.html"));
    EXPECT_EQ(v2::open_results(out_).report({.min_voltage = 0.97}), page);
    // The page of results in memory differs in the run's name and its seconds.
    EXPECT_NEAR(double(results.report({.min_voltage = 0.97}).size()), double(page.size()), 1000);
  });
}

TEST_P(SameAsProgram, Generate) {
  program({"generate", "-o", file("city"), "--scale", "0.01", "--seed", "7"});
  on_ranks([&] {
    EXPECT_THAT(v2::generate({.output = file("own"), .scale = 0.01, .seed = 7}).summary, HasSubstr("feeder"));
    int files = 0;
    for (const auto& entry : std::filesystem::recursive_directory_iterator(file("city"))) {
      if (!entry.is_regular_file()) continue;
      EXPECT_TRUE(read_file(entry) == read_file(file("own") / relative(entry.path(), file("city")))) << entry;
      ++files;
    }
    EXPECT_GT(files, 1);
  });
}

INSTANTIATE_TEST_SUITE_P(Ranks, SameAsProgram, testing::Values(0, 3));

}  // namespace
}  // namespace mase::test
