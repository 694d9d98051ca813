#include <fmt/format.h>
#include <gmock/gmock.h>

#include "inputs/conductor_currents.hpp"
#include "power_grid_model/inventory.hpp"
#include "power_grid_model/json_file.hpp"
#include "power_grid_model/power_grid_model_reader.hpp"
#include "support/files.hpp"

namespace mase::pgm {
namespace {

namespace fs = std::filesystem;
using ::testing::Contains;
using ::testing::HasSubstr;

const double kRoot3 = std::numbers::sqrt3;

std::vector<Complex> node_voltages(const Network& network, const Dataset& output) {
  std::vector<Complex> volts(network.nodes.size(), kNaN);
  NameFinder buses(network.bus_names);
  for (const ComponentTable& table : output) {
    for (int r = 0; r < table.size() && table.component == "node"; ++r) {
      const Row row(table, r);
      for (const NodeIndex node : network.buses[buses.find(std::to_string(row.id()))].nodes()) {
        const int phase = network.nodes[node].number - 1;
        volts[node.value()] = row.raw_by_phase("u")[phase] / (network.balanced ? kRoot3 : 1) *
                              std::polar(1.0, row.raw_by_phase("u_angle")[phase]);
      }
    }
  }
  return volts;
}

/// Compares the flows in an output with those that its voltages drive through the elements as read.
void expect_same_flows(const fs::path& folder, bool balanced, double tolerance_va) {
  Notes notes;
  const Network network = read_power_grid_model(folder / "input.json", notes, {.balanced = balanced}).network;
  const std::string type = balanced ? "sym_output" : "asym_output";
  const Dataset output = JsonFile(folder / (type + ".json"), type).read(0);
  const std::vector<Complex> node_volts = node_voltages(network, output);
  const std::vector<std::vector<std::string>> sides{{""}, {"_from", "_to"}, {"_1", "_2", "_3"}};
  int compared = 0;
  for (const ComponentTable& table : output) {
    if (role_of(table) < Role::branch || role_of(table) > Role::shunt) continue;
    for (int r = 0; r < table.size(); ++r) {
      const Row row(table, r);
      const std::string kind = table.component.substr(table.component.rfind('_') + 1);
      const ElementIndex element =
          NameFinder(network.element_names).find(fmt::format("{}.{}", kind, row.id()));
      ASSERT_TRUE(element.valid()) << kind;
      std::vector<Complex> volts;
      for (const Conductor& conductor : network.conductors_of(element))
        volts.push_back(node_volts[conductor.node.value()]);
      const std::vector<Complex> amps = test::conductor_currents(network, element, volts);
      const PrimitiveModel& primitive = network.primitive_of(element);
      for (std::size_t k = 0; k < amps.size(); ++k, ++compared) {
        const std::string& side = sides[primitive.terminals - 1][k / primitive.conductors];
        const std::size_t phase = k % primitive.conductors;
        const Complex expected(row.raw_by_phase("p" + side)[phase], row.raw_by_phase("q" + side)[phase]);
        EXPECT_LT(std::abs(volts[k] * std::conj(amps[k]) * (balanced ? 3.0 : 1.0) - expected), tolerance_va)
            << folder << ' ' << network.element_names[element] << side << " phase " << phase;
      }
    }
  }
  EXPECT_GT(compared, 10);
}

TEST(PowerGridModel, EveryBranchCarriesThePeersLoadFlow) {
  const fs::path folder = test::source_folder() / "tests/inputs/power_grid_model";
  // The leakage of an unearthed winding follows the tap here and not in the peer, which is worth 0.002 VA.
  expect_same_flows(folder / "three_phase", false, 0.005);
  // Through the link, the last digit of a voltage is worth 0.03 VA.
  expect_same_flows(folder / "balanced", true, 0.2);
}

TEST(PowerGridModel, ReadsEveryPublicCase) {
  MASE_REQUIRE_DATA();
  const fs::path root = test::data_folder() / "networks/power_grid_model";
  int cases = 0;
  for (const auto& entry : fs::recursive_directory_iterator(root)) {
    if (entry.path().filename() != "input.json") continue;
    const fs::path folder = entry.path().parent_path();
    const bool batch = fs::exists(folder / "update_batch.json");
    const bool three_phase = fs::exists(folder / (batch ? "asym_output_batch.json" : "asym_output.json"));
    Notes notes;
    const Readings readings = read_power_grid_model(entry.path(), notes,
                                                    {.balanced = !three_phase,
                                                     .updates = batch ? folder / "update_batch.json" : ""})
                                  .readings;
    EXPECT_GT(readings.channels.count(), 0) << folder;
    ++cases;
  }
  EXPECT_GT(cases, 50);
  expect_same_flows(root / "transmission-case", false, 1);
  expect_same_flows(root / "transmission-case", true, 1);
}

// The lists stand in no useful order, and in both forms.
constexpr std::string_view kGrid = R"(
"sym_gen": [{"id": 8, "node": 2, "status": 1, "type": 1, "p_specified": 300, "q_specified": 30}],
"line": [[4, 1, 2, 1, 1, 0.3, 0.4, 1e-7, 0, 0.9, 1.2, 2e-7, 0], [5, 1, 2, 1, 0, 0.9, 1.2, 3e-7, 0, 2.7, 3.6, 6e-7, 0]],
"node": [{"id": 1, "u_rated": 1e4}, {"id": 2, "u_rated": 1e4, "owner": {"a": "]}\""}}, {"id": 3, "u_rated": 400}],
"source": [{"id": 6, "node": 1, "status": 1, "u_ref": 1.05, "u_ref_angle": 0.5, "sk": 1e8, "rx_ratio": 0.75, "z01_ratio": 4}],
"asym_load": [{"id": 7, "node": 3, "status": 1, "type": 0, "p_specified": [1, 2, 6], "q_specified": [0, 0, 0]}],
"transformer": [{"id": 9, "from_node": 2, "to_node": 3, "from_status": 1, "to_status": 1, "u1": 1e4, "u2": 400,
  "sn": 1e5, "uk": 0.04, "pk": 0, "i0": 0, "p0": 0, "winding_from": 2, "winding_to": 1, "clock": 5, "tap_side": 0,
  "tap_pos": 1, "tap_min": 2, "tap_max": -2, "tap_size": 250}])";

class PowerGridModelText : public ::testing::Test {
 protected:
  /// `more` starts on line 10.
  void read(std::string_view more, bool balanced = false, std::string_view scenarios = "") {
    const std::string input =
        fmt::format(R"({{"type": "input", "data": {{{}{}{}}}, "attributes": {{"line": ["id",
        "from_node", "to_node", "from_status", "to_status", "r1", "x1", "c1", "tan1", "r0", "x0", "c0", "tan0"]}}}})",
                    kGrid, more.empty() ? "" : ",\n", more);
    PowerGridModelOptions options{.balanced = balanced};
    if (!scenarios.empty())
      options.updates =
          scratch_.write("update.json", fmt::format(R"({{"type": "update", "data": [{}]}})", scenarios));
    case_ = read_power_grid_model(scratch_.write("input.json", input), notes_, options);
  }

  std::string refusal(std::string_view more, std::string_view scenarios = "") {
    try {
      read(more, false, scenarios);
    } catch (const InputError& error) {
      return error.what();
    }
    return "accepted";
  }

  ChannelIndex find(std::string_view id) const {
    const ChannelIndex found = NameFinder(case_.readings.ids).find(id);
    if (!found.valid()) throw std::logic_error(fmt::format("no channel {}", id));
    return found;
  }
  const Channel& channel(std::string_view id) const { return case_.readings.channels[find(id)]; }

  Sample sample(std::string_view id, int snapshot = 0) const {
    Table<ChannelIndex, Sample> samples(case_.readings.channels.size(), {7, 7});
    case_.readings.stream->read(snapshot, samples);
    return samples[find(id)];
  }

  void expect_sample(std::string_view id, double value, double sigma, int snapshot = 0) const {
    EXPECT_NEAR(sample(id, snapshot).value, value, 1e-9) << id;
    EXPECT_NEAR(sample(id, snapshot).sigma, sigma, 1e-9) << id;
  }

  test::Scratch scratch_;
  Notes notes_;
  PowerGridModelCase case_;
};

TEST_F(PowerGridModelText, BuildsTheNetwork) {
  read("");
  const Network& network = case_.network;
  NameFinder elements(network.element_names);
  const Element& longer = network.elements[elements.find("line.5")];
  EXPECT_EQ(longer.primitive, network.elements[elements.find("line.4")].primitive);
  EXPECT_DOUBLE_EQ(longer.length, 1.5);
  EXPECT_FALSE(network.conductors_of(elements.find("line.5"), 0)[0].open);
  EXPECT_TRUE(network.conductors_of(elements.find("line.5"), 1)[2].open);
  EXPECT_DOUBLE_EQ(network.terminals_of(elements.find("transformer.9"))[0].tap, 0.975);

  const Source& source = network.sources.at(0);
  EXPECT_LT(std::abs(source.emf[1] - std::polar(10500 / kRoot3, 0.5 - 120 * kRadiansPerDegree)), 1e-9);
  EXPECT_LT(std::abs(network.primitive_of(source.element).impedance[0] - Complex(1.2, 1.6)), 1e-14);
  EXPECT_LT(std::abs(network.primitive_of(source.element).impedance[1] - Complex(0.6, 0.8)), 1e-14);

  const Device& generator = network.devices[NameFinder(network.device_names).find("gen.8")];
  EXPECT_EQ(network.legs[generator.first_leg].nominal_power, Complex(-100, -10));
  EXPECT_DOUBLE_EQ(respond(network.responses[generator.response], 2).active, 4);
  EXPECT_THAT(notes_, ::testing::ElementsAre(HasSubstr("attributes of node not used: owner")));
}

constexpr std::string_view kSensors = R"("sym_power_sensor": [
  {"id": 20, "measured_object": 6, "measured_terminal_type": 2, "p_measured": 900, "q_measured": 90, "power_sigma": 6},
  {"id": 21, "measured_object": 8, "measured_terminal_type": 5, "p_measured": 30, "q_measured": 3, "p_sigma": 3, "q_sigma": 9},
  {"id": 22, "measured_object": 3, "measured_terminal_type": 9, "p_measured": -9, "q_measured": 0, "power_sigma": "inf"}],
"asym_power_sensor": [{"id": 23, "measured_object": 7, "measured_terminal_type": 4, "p_measured": [1, 2, 6],
  "q_measured": [0, 0, 0], "power_sigma": 99, "p_sigma": [1, 1, 5], "q_sigma": [2, 2, 2]}],
"sym_voltage_sensor": [{"id": 24, "measured_object": 1, "u_measured": 10200, "u_sigma": 50, "u_angle_measured": -2}],
"asym_voltage_sensor": [{"id": 25, "measured_object": 3, "u_measured": [230, 231, 235], "u_sigma": 2}],
"sym_current_sensor": [{"id": 26, "measured_object": 4, "measured_terminal_type": 1, "angle_measurement_type": 1,
  "i_measured": 40, "i_sigma": 1, "i_angle_measured": 0.3, "i_angle_sigma": 0.01}])";

TEST_F(PowerGridModelText, ConvertsSensorsToPhases) {
  read(kSensors);
  expect_sample("20.p.b", -300, std::sqrt(2));
  expect_sample("21.q.c", -1, 3);
  expect_sample("23.p.c", 6, 5);
  expect_sample("24.v.a", 10200 / kRoot3, 50 / kRoot3);
  expect_sample("24.v_angle.b", -2 + 240 * kRadiansPerDegree, 0.005);
  expect_sample("25.v.c", 235, 2);
  expect_sample("26.i_angle.c", 0.3 + 120 * kRadiansPerDegree, 0.01);
  EXPECT_EQ(case_.readings.channels.count(), 3 * 11);
  EXPECT_THAT(notes_, Contains(HasSubstr("1 sensors never have a value")));

  EXPECT_EQ(case_.network.element_names[channel("20.p.b").element()], "source.6");
  EXPECT_EQ(channel("20.p.b").phase, 2);
  EXPECT_EQ(case_.network.device_names[channel("21.p.b").device()], "gen.8");
  EXPECT_EQ(channel("21.p.b").phase, 1);
  EXPECT_EQ(channel("26.i.a").terminal, 1);
}

TEST_F(PowerGridModelText, AveragesPhasesForABalancedNetwork) {
  read(kSensors, true);
  expect_sample("20.p", -300, std::sqrt(2));
  expect_sample("23.p", 3, 3);
  expect_sample("24.v_angle", -2, 0.005);
  expect_sample("25.v", 232, 2);
  EXPECT_EQ(case_.network.legs.front().nominal_power, 3.0);
}

TEST_F(PowerGridModelText, EachScenarioStartsFromTheInput) {
  read(kSensors, false, R"(
    {"sym_power_sensor": [{"id": 22, "power_sigma": 6}, {"id": 20, "power_sigma": "inf"}],
     "transformer": [{"id": 9, "tap_pos": -5}], "line": [{"id": 5, "to_status": 1}], "sym_gen": [{"id": 8, "status": 0}]},
    {},
    {"asym_voltage_sensor": [{"u_measured": [null, 228, null]}]})");
  ASSERT_EQ(case_.readings.timestamps.size(), 3);
  expect_sample("25.v.a", 230, 2, 2);
  expect_sample("25.v.b", 228, 2, 2);
  expect_sample("25.v.b", 231, 2, 1);
  expect_sample("22.p.a", 3, std::sqrt(2), 0);
  expect_sample("20.p.a", -300, std::sqrt(2), 1);
  EXPECT_TRUE(std::isnan(sample("20.p.a", 0).value));
  EXPECT_TRUE(std::isnan(sample("22.p.a", 1).value));

  EXPECT_DOUBLE_EQ(sample("transformer.9.tap").value, 1.05);
  EXPECT_EQ(sample("line.5.status.2").value, 1);
  EXPECT_EQ(channel("line.5.status.2").terminal, 1);
  EXPECT_EQ(sample("gen.8.status").value, 0);
  EXPECT_TRUE(std::isnan(sample("gen.8.status", 1).value));
}

TEST_F(PowerGridModelText, RefusesWithFileLineAndObject) {
  const auto voltage = [&](std::string_view attributes) {
    return refusal(fmt::format(R"("sym_voltage_sensor": [{{"id": 30, "u_measured": 1, {}}}])", attributes));
  };
  EXPECT_THAT(voltage(R"("measured_object": 4)"),
              HasSubstr("input.json:10: sym_voltage_sensor 30: measured_object is 4, and no node"));
  EXPECT_THAT(voltage(R"("measured_object": 1)"), HasSubstr("has no sigma"));
  EXPECT_THAT(voltage(R"("measured_object": 1, "u_sigma": 0)"), HasSubstr("above 0"));
  EXPECT_THAT(voltage(R"("measured_object": 1, "u_sigma": "two")"), HasSubstr("u_sigma is not a number"));
  EXPECT_THAT(voltage(R"("measured_object": 1 "u_sigma": 1)"),
              HasSubstr("input.json:10: not power-grid-model's JSON"));
  EXPECT_THAT(refusal(R"("battery": [{"id": 30}])"),
              HasSubstr("input.json:10: unknown component \"battery\""));
  EXPECT_THAT(refusal(R"("shunt": [{"id": 4}])"), HasSubstr("shunt 4: a line has the same id"));
  EXPECT_THAT(refusal(R"("shunt": [{"id": 30, "node": 1, "status": 1, "g1": 0, "b1": 1}])"),
              HasSubstr("as balanced"));
  EXPECT_THAT(refusal(R"("shunt": [[30, 1]])"), HasSubstr("has 2 values"));
  EXPECT_THAT(refusal(R"("shunt": [)"), HasSubstr("cut short"));
  EXPECT_THAT(refusal("", "{},\n{\"line\": [{\"id\": 9}]}"),
              HasSubstr("update.json:2: line 9: the input has no such"));
  EXPECT_THROW(read_power_grid_model(scratch_.path("update.json"), notes_), InputError);
  EXPECT_THROW(read_power_grid_model(scratch_.path("absent.json"), notes_), InputError);
}

}  // namespace
}  // namespace mase::pgm
