// power-grid-model's public validation cases. docs/reference/formats.md explains each exception.

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <gmock/gmock.h>

#include <map>
#include <regex>

#include "power_grid_model/json_file.hpp"
#include "support/numbers.hpp"
#include "support/program.hpp"

namespace mase::test {
namespace {

namespace fs = std::filesystem;
using pgm::ComponentTable;
using pgm::Dataset;

enum class Expectation : std::uint8_t {
  same,
  same_but_for_source,  ///< The same once the source has no impedance, and its prior is the expected voltage.
  not_optimum,          ///< With that source, mase reaches a lower J than the expected answer has.
  free_angles,          ///< The expected answer needs source angles that are not 120 degrees apart.
  uses_injection,       ///< The expected answer passes over an injection that is read on a node with no load.
};

/// By the start of a case's name.
const std::map<std::string, Expectation> kExceptions{
    {"current-sensor/global", Expectation::same_but_for_source},
    {"current-sensor/local", Expectation::same_but_for_source},
    {"current-sensor/power-from", Expectation::not_optimum},
    {"dummy-test-line-into-itself/asym", Expectation::free_angles},
    {"dummy-test-line-into-itself-minimal/asym", Expectation::free_angles},
    {"node-injection-sensor-and-zero-injection/", Expectation::uses_injection},
    {"residual-test", Expectation::not_optimum},
    {"sensor-update-il", Expectation::not_optimum},
    {"sensor-update-initially-empty", Expectation::not_optimum},
    {"sensor-update-nr", Expectation::same_but_for_source},
    {"single-line-load-il", Expectation::not_optimum},
    {"single-node-source-", Expectation::same_but_for_source},
    {"single-node-source-asym-voltage-sensor/asym", Expectation::free_angles},
    {"transmission-case", Expectation::same_but_for_source},
    {"unbalanced-power-measurements-iterative-linear", Expectation::not_optimum},
    {"unbalanced-power-measurements-newton-raphson", Expectation::same_but_for_source},
};

Expectation expectation_of(const std::string& name) {
  Expectation expectation = Expectation::same;
  for (const auto& [start, exception] : kExceptions)
    expectation = name.starts_with(start) ? exception : expectation;
  return expectation;
}

/// By an object's id, an attribute and a phase from 0, in power-grid-model's units and signs.
using Key = std::tuple<int, std::string, int>;
using Values = std::map<Key, double>;

/// Of "line.7", or of "7.p.a".
int id_in(const std::string& name) {
  return std::stoi(name.substr(name.find_first_of("0123456789")));
}

Values values_of(const Dataset& dataset) {
  Values values;
  for (const ComponentTable& table : dataset) {
    for (const ComponentTable::Column& column : table.columns) {
      for (int k = 0; k < std::ssize(column.values); ++k) {
        const int id = pgm::Row(table, k / column.width).id();
        if (!std::isnan(column.values[k]))
          values[{id, column.attribute, k % column.width}] = column.values[k];
      }
    }
  }
  return values;
}

/// One snapshot of mase's results, in the peer's terms.
class Estimate {
 public:
  Estimate(const fs::path& results, int snapshot) : file_(results), snapshot_(snapshot) {
    add_nodes();
    add_branches();
    add_loads();
    add_readings();
  }

  [[nodiscard]] const Values& values() const { return values_; }

  /// J over those readings whose residuals follow from the values, and so at most the whole J.
  [[nodiscard]] double objective_of(const Values& values) const {
    double sum = 0;
    for (const Reading& reading : readings_) {
      if (values.contains(reading.residual)) {
        sum += squared(values.at(reading.residual) / reading.sigma);
      } else if (values.contains(reading.quantity)) {
        sum += squared((reading.value - values.at(reading.quantity)) / reading.sigma);
      }
    }
    return sum;
  }

 private:
  struct Reading {
    Key residual;
    Key quantity;
    double value;
    double sigma;
  };

  [[nodiscard]] std::vector<double> at(const std::string& path) const {
    return file_.numbers(path, {snapshot_});
  }

  void add_nodes() {
    const Words names = file_.texts("nodes/name");
    const std::vector<double> volts = at("nodes/v");
    const std::vector<double> bases = at("nodes/base");
    const std::vector<double> angles = at("nodes/angle");
    for (std::size_t n = 0; n < names.size(); ++n) {
      const int phase = phases_.emplace_back(names[n].back() - '1');
      values_[{id_in(names[n]), "u", phase}] = volts[n];
      values_[{id_in(names[n]), "u_pu", phase}] = volts[n] / bases[n];
      values_[{id_in(names[n]), "u_angle", phase}] = volts[n] == 0 ? 0 : angles[n] * kRadiansPerDegree;
    }
  }

  void add_branches() {
    const Words names = file_.texts("branches/name");
    const std::vector<double> branches = at("branches/conductors/branch");
    const std::vector<double> terminals = at("branches/conductors/terminal");
    const std::vector<double> nodes = at("branches/conductors/node");
    for (const std::string kind : {"p", "q", "i"}) {
      const std::vector<double> flows = at("branches/conductors/" + kind);
      for (std::size_t k = 0; k < flows.size(); ++k) {
        const std::string& name = names[static_cast<int>(branches[k])];
        const double scale = kind == "i" ? 1 : name.starts_with("source") ? -1e3 : 1e3;
        const int end = static_cast<int>(terminals[k]);
        const Words sides = end == 1 ? Words{"", "_from", "_1"} : end == 2 ? Words{"_to", "_2"} : Words{"_3"};
        for (const std::string& side : sides)
          values_[{id_in(name), kind + side, phases_.at(static_cast<int>(nodes[k]))}] = scale * flows[k];
      }
    }
  }

  void add_loads() {
    const Words names = file_.texts("loads/name");
    const Words phases = file_.texts("loads/phase");
    for (const std::string kind : {"p", "q"}) {
      const std::vector<double> powers = at("loads/" + kind);
      for (std::size_t k = 0; k < names.size(); ++k) {
        values_[{id_in(names[k]), kind, phases[k].empty() ? 0 : phases[k][0] - 'a'}] =
            (names[k].starts_with("gen") ? -1e3 : 1e3) * powers[k];
      }
    }
  }

  void add_readings() {
    const Words ids = file_.texts("measurements/id");
    const Words kinds = file_.texts("measurements/kind");
    const Words elements = file_.texts("measurements/element");
    const Words uses = file_.texts("measurements/use", {snapshot_});
    const std::vector<double> terminals = at("measurements/terminal");
    const std::vector<double> read = at("measurements/value");
    const std::vector<double> sigmas = at("measurements/sigma");
    const std::vector<double> estimates = at("measurements/estimate");
    const std::map<std::string, std::string> renamed{
        {"v", "u"}, {"v_angle", "u_angle"}, {"power_angle", "i_angle"}};
    for (std::size_t k = 0; k < ids.size(); ++k) {
      if (uses[k] != "used" && uses[k] != "critical") continue;
      const std::string kind = renamed.contains(kinds[k]) ? renamed.at(kinds[k]) : kinds[k];
      const int phase = ids[k].ends_with(".b") ? 1 : ids[k].ends_with(".c") ? 2 : 0;
      const double scale = kind == "p" || kind == "q" ? 1e3 : kind.ends_with("angle") ? kRadiansPerDegree : 1;
      const std::string side = !elements[k].starts_with("line") ? "" : terminals[k] == 1 ? "_from" : "_to";
      const Key residual{id_in(ids[k]), kind + "_residual", phase};
      readings_.push_back(
          {residual, {id_in(elements[k]), kind + side, phase}, scale * read[k], scale * sigmas[k]});

      // The peer sets a symmetric sensor's angle against every phase without turning it.
      if (kind == "u_angle" && phase > 0) continue;
      const bool supplies = scale == 1e3 && std::regex_search(elements[k], std::regex("^(source|gen|bus)"));
      values_[residual] = (supplies ? -scale : scale) * (read[k] - estimates[k]);
    }
  }

  ResultsFile file_;
  int snapshot_;
  std::vector<int> phases_;
  Values values_;
  std::vector<Reading> readings_;
};

/// One expected output of a folder.
class Case {
 public:
  explicit Case(const fs::path& output)
      : folder_(output.parent_path()),
        balanced_(output.filename().string().starts_with("sym")),
        output_(output, balanced_ ? "sym_output" : "asym_output"),
        parameters_(read_file(folder_ / "params.json")) {
    const std::regex entry(R"re("([^"]+)"\s*:\s*([0-9][0-9.eE+-]*))re");
    for (std::sregex_iterator at(parameters_.begin(), parameters_.end(), entry), end; at != end; ++at)
      tolerances_[(*at)[1]] = std::stod((*at)[2]);
  }

  [[nodiscard]] int scenarios() const { return output_.dataset_count(); }
  [[nodiscard]] Values expected(int scenario) const { return values_of(output_.read(scenario)); }
  [[nodiscard]] bool is_unobservable() const {
    return parameters_.find("NotObservableError") != std::string::npos;
  }
  [[nodiscard]] fs::path input() const { return folder_ / "input.json"; }

  [[nodiscard]] Ended estimate(const fs::path& network, const fs::path& results) const {
    Words words{"estimate", network};
    if (fs::exists(folder_ / "update_batch.json")) words.push_back(folder_ / "update_batch.json");
    if (balanced_) words.emplace_back("--balanced");
    words.insert(words.end(), {"--no-pseudo", "--keep-absurd", "--tolerance", "1e-11", "-o", results});
    return run_mase(words);
  }

  /// The expected values that mase has too, and misses by more than the case's tolerance.
  [[nodiscard]] Words misses(const Values& expected, const Values& ours) const {
    Words missed;
    int compared = 0;
    for (const auto& [key, value] : expected) {
      const auto& [id, attribute, phase] = key;
      if (!ours.contains(key)) continue;
      ++compared;
      if (!(std::abs(ours.at(key) - value) <= absolute(attribute) + tolerances_.at("rtol") * std::abs(value)))
        missed.push_back(
            fmt::format("{} of {}, phase {}: {} for {}", attribute, id, phase, ours.at(key), value));
    }
    EXPECT_EQ(compared > 0, !expected.empty());
    return missed;
  }

  /// The input, with each source an EMF at its node's expected voltage. The prior then pulls nowhere if, and
  /// only if, the expected answer is the optimum of the readings alone.
  [[nodiscard]] std::string with_ideal_sources(const Values& expected) const {
    const Dataset dataset = pgm::JsonFile(input(), "input").read(0);
    const Values given = values_of(dataset);
    Words tables;
    for (const ComponentTable& table : dataset) {
      Words rows;
      for (int r = 0; r < table.size(); ++r) {
        const pgm::Row row(table, r);
        std::map<std::string, std::string> cells = cells_of(table, row);
        if (table.component == "source" && expected.contains({row.id("node"), "u", 0})) {
          const int node = row.id("node");
          const double base = given.at({node, "u_rated", 0}) / (balanced_ ? 1 : std::numbers::sqrt3);
          cells["sk"] = "1e20";
          cells["u_ref"] = fmt::to_string(expected.at({node, "u", 0}) / base);
          if (expected.contains({node, "u_angle", 0}))
            cells["u_ref_angle"] = fmt::to_string(expected.at({node, "u_angle", 0}));
        }
        Words members;
        for (const auto& [name, text] : cells) members.push_back(fmt::format(R"("{}": {})", name, text));
        rows.push_back(fmt::format("{{{}}}", fmt::join(members, ", ")));
      }
      tables.push_back(fmt::format(R"("{}": [{}])", table.component, fmt::join(rows, ",\n")));
    }
    return fmt::format(
        R"({{"version": "1.0", "type": "input", "is_batch": false, "attributes": {{}}, "data": {{{}}}}})",
        fmt::join(tables, ",\n"));
  }

 private:
  static std::map<std::string, std::string> cells_of(const ComponentTable& table, const pgm::Row& row) {
    std::map<std::string, std::string> cells;
    for (const ComponentTable::Column& column : table.columns) {
      if (column.first_non_number >= 0) continue;
      const pgm::Triple numbers = row.raw_by_phase(column.attribute);
      if (std::isnan(numbers[0])) continue;
      cells[column.attribute] =
          column.width == 1 ? fmt::to_string(numbers[0]) : fmt::format("[{}]", fmt::join(numbers, ", "));
    }
    return cells;
  }

  [[nodiscard]] double absolute(const std::string& attribute) const {
    for (const auto& [pattern, tolerance] : tolerances_) {
      if (std::regex_match(attribute, std::regex(pattern))) return tolerance;
    }
    return tolerances_.at(tolerances_.contains("atol") ? "atol" : "default");
  }

  fs::path folder_;
  bool balanced_;
  pgm::JsonFile output_;
  std::string parameters_;
  std::map<std::string, double> tolerances_;
};

/// How far from 120 degrees apart the expected angles are at the case's first source.
double source_skew(const Case& one, const Values& expected) {
  const Dataset input = pgm::JsonFile(one.input(), "input").read(0);
  const int node = pgm::Row(*std::ranges::find(input, "source", &ComponentTable::component), 0).id("node");
  const auto angle = [&](int phase) { return expected.at({node, "u_angle", phase}); };
  constexpr double kThird = 2 * std::numbers::pi / 3;
  return std::max(std::abs(angle(1) - angle(0) + kThird), std::abs(angle(2) - angle(0) - kThird));
}

void expect_explained(const Case& one, int scenario, Expectation expectation) {
  const Scratch scratch;
  const Values expected = one.expected(scenario);
  const fs::path results = scratch.path("ideal.h5");
  const Ended ended = one.estimate(scratch.write("ideal.json", one.with_ideal_sources(expected)), results);
  ASSERT_EQ(ended.status, 0) << ended.err;
  const Estimate ours(results, scenario);
  const double least = ResultsFile(results).numbers("snapshots/objective").at(scenario);
  if (expectation == Expectation::same_but_for_source) {
    EXPECT_THAT(one.misses(expected, ours.values()), ::testing::IsEmpty());
  } else if (expectation == Expectation::not_optimum) {
    EXPECT_LT(least, ours.objective_of(expected));
    fmt::print("J is {:.10g} for the expected answer, and {:.10g} for mase\n", ours.objective_of(expected),
               least);
  } else if (expectation == Expectation::uses_injection) {
    EXPECT_THAT(ResultsFile(results).numbers("loads/p"),
                ::testing::ElementsAre(::testing::DoubleNear(-100, 1e-3)));
  } else {
    const double skew = source_skew(one, expected);
    EXPECT_GT(skew, 1e-7);
    for (const auto& [key, value] : expected) {
      const std::string& attribute = std::get<1>(key);
      if (attribute != "u_pu" && attribute != "u_angle") continue;
      EXPECT_NEAR(ours.values().at(key), value, 2 * skew);
    }
  }
}

void check_expectation(const Case& one, Expectation expectation) {
  const Scratch scratch;
  const fs::path results = scratch.path("out.h5");
  const Ended ended = one.estimate(one.input(), results);
  ASSERT_EQ(ended.status, one.is_unobservable() ? 3 : 0) << ended.err;
  if (one.is_unobservable()) {
    EXPECT_EQ(ResultsFile(results).texts("snapshots/status"), Words{"unobservable"});
    return;
  }
  for (int scenario = 0; scenario < one.scenarios(); ++scenario) {
    const Words missed = one.misses(one.expected(scenario), Estimate(results, scenario).values());
    EXPECT_EQ(missed.empty(), expectation == Expectation::same) << ::testing::PrintToString(missed);
    if (expectation != Expectation::same) expect_explained(one, scenario, expectation);
  }
}

TEST(PowerGridModelCases, MatchTheirExpectedOutputsOrDifferForTheStatedReason) {
  MASE_REQUIRE_DATA();
  const fs::path root = data_folder() / "networks/power_grid_model";
  int outputs = 0;
  for (const auto& entry : fs::recursive_directory_iterator(root)) {
    if (!std::regex_match(entry.path().filename().string(), std::regex("a?sym_output.*json"))) continue;
    const std::string name = entry.path().lexically_relative(root).string();
    SCOPED_TRACE(name);
    if (expectation_of(name) == Expectation::not_optimum) fmt::print("{}\n", name);
    EXPECT_NO_THROW(check_expectation(Case(entry.path()), expectation_of(name)));
    ++outputs;
  }
  EXPECT_GT(outputs, 70);
}

}  // namespace
}  // namespace mase::test
