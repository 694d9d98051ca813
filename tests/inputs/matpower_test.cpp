#include <gmock/gmock.h>

#include <random>
#include <sstream>

#include "inputs/conductor_currents.hpp"
#include "matpower/interpreter.hpp"
#include "matpower/matpower_reader.hpp"
#include "support/files.hpp"

namespace mase::matpower {
namespace {

using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

const std::string kSmallCase = R"(function s = small
s.version = '2';
s.baseMVA = 50;
s.bus = [
  10 3  0  0 0  0 1 1 5 132 1 1.1 0.9;
  20 2 30 12 1 -6 1 1 0 33  1 1.1 0.9;
  30 1  9  3 0  0 1 1 0 0   1 1.1 0.9;
  40 4  1  1 0  0 1 1 0 33  1 1.1 0.9;
];
s.gen = [
  10 0  0 Inf -Inf 1.04 100 1;
  20 15 3 9   -6   1.01 100 1;
  30 1  0 0   0    1    100 0;
];
s.branch = [
  10 20 0.01 0.2 0.04 60 0 0 0.95 -7 1;
  20 30 0.03 -0.1 0.02 0 0 0 0 0 1;
  10 30 0.03 0.1 0 0 0 0 0 0 0;
  30 40 0.03 0.1 0 0 0 0 0 0 1;
];
)";

std::filesystem::path public_case(const std::string& name) {
  return test::data_folder() / "networks/matpower" / (name + ".m");
}

/// The per-unit currents into the passive elements at each bus of the table.
std::vector<Complex> network_currents(const Network& network, const std::vector<Complex>& pu,
                                      double base_mva) {
  std::vector<Complex> currents(pu.size());
  for (const ElementIndex e : network.elements.indices()) {
    if (!network.elements[e].in_service || network.elements[e].kind == ElementKind::source) continue;
    const auto terminals = network.terminals_of(e);
    std::vector<Complex> volts;
    for (const Terminal& t : terminals) volts.push_back(pu[t.bus.value()] * network.buses[t.bus].base_volts);
    const std::vector<Complex> amps = test::conductor_currents(network, e, volts);
    for (std::size_t t = 0; t < amps.size(); ++t) {
      const BusIndex bus = terminals[t].bus;
      currents[bus.value()] += amps[t] * 3.0 * network.buses[bus].base_volts / (base_mva * 1e6);
    }
  }
  return currents;
}

void expect_textbook_admittances(const std::filesystem::path& path) {
  Notes notes;
  const CaseFile file(path, notes);
  const Network network = read_matpower(file, notes);
  std::mt19937 random(3);
  std::uniform_real_distribution<double> draw(-1, 1);
  std::vector<Complex> v;
  std::vector<Complex> expected;
  std::map<double, int> rows;
  for (int row = 0; row < file.bus_count(); ++row) {
    v.push_back({draw(random), draw(random)});
    const Complex shunt(file.at(row, BusColumn::gs).value, file.at(row, BusColumn::bs).value);
    expected.push_back(shunt / file.base_mva() * v.back());
    if (file.at(row, BusColumn::type).value != 4) rows[file.at(row, BusColumn::number).value] = row;
  }
  for (int row = 0; row < file.branch_count(); ++row) {
    using enum BranchColumn;
    const auto at = [&](BranchColumn column) { return file.at(row, column).value; };
    if (at(status) == 0 || !rows.contains(at(from)) || !rows.contains(at(to))) continue;
    const int f = rows[at(from)];
    const int t = rows[at(to)];
    const Complex series = 1.0 / Complex(at(r), at(x));
    const Complex own = series + Complex(0, at(b) / 2);
    const Complex n = std::polar(at(tap) == 0 ? 1 : at(tap), at(shift) * kRadiansPerDegree);
    expected[f] += own / std::norm(n) * v[f] - series / std::conj(n) * v[t];
    expected[t] += own * v[t] - series / n * v[f];
  }
  const std::vector<Complex> currents = network_currents(network, v, file.base_mva());
  for (int row = 0; row < file.bus_count(); ++row) {
    ASSERT_LT(std::abs(currents[row] - expected[row]), 1e-11 * (1 + std::abs(expected[row]))) << path << row;
  }
}

TEST(Matpower, AdmittancesAreTheTextbooks) {
  const test::Scratch scratch;
  expect_textbook_admittances(scratch.write("small.m", kSmallCase));
  MASE_REQUIRE_DATA();
  for (const char* name :
       {"case14", "case30", "case33bw", "case69", "case118", "case2869pegase", "case9241pegase"}) {
    expect_textbook_admittances(public_case(name));
  }
}

// IEEE 14 stores a load flow, rounded to 0.001 pu and 0.01 degrees: across its reactances of 0.04 pu and
// more, that is worth up to 1 MW and 5 Mvar.
TEST(Matpower, TheStoredLoadFlowBalances) {
  MASE_REQUIRE_DATA();
  Notes notes;
  const CaseFile file(public_case("case14"), notes);
  const Network network = read_matpower(file, notes);
  std::vector<Complex> v;
  for (int row = 0; row < file.bus_count(); ++row) {
    v.push_back(
        std::polar(file.at(row, BusColumn::vm).value, file.at(row, BusColumn::va).value * kRadiansPerDegree));
  }
  std::vector<Complex> mva = network_currents(network, v, file.base_mva());
  for (std::size_t bus = 0; bus < v.size(); ++bus) mva[bus] = v[bus] * std::conj(mva[bus]) * file.base_mva();
  for (const Device& device : network.devices)
    mva[device.bus.value()] += 3e-6 * network.legs[device.first_leg].nominal_power;
  mva[0] -= Complex(232.4, -16.9);
  for (const Complex mismatch : mva) {
    EXPECT_LT(std::abs(mismatch.real()), 1);
    EXPECT_LT(std::abs(mismatch.imag()), 5);
  }
}

TEST(Matpower, ReadsDevicesSourcesAndStatuses) {
  const test::Scratch scratch;
  Notes notes;
  const Network network = read_matpower(scratch.write("small.m", kSmallCase), notes);
  EXPECT_TRUE(network.balanced);
  EXPECT_THAT(notes, ElementsAre(HasSubstr("1 buses have a baseKV of 0")));

  std::vector<std::string_view> in_service;
  for (const ElementIndex e : network.elements.indices()) {
    if (network.elements[e].in_service) in_service.push_back(network.element_names[e]);
  }
  for (const DeviceIndex d : network.devices.indices()) {
    if (network.devices[d].in_service) in_service.push_back(network.device_names[d]);
  }
  EXPECT_THAT(in_service,
              ElementsAre("branch.1", "branch.2", "shunt.20", "source.10", "load.20", "load.30", "gen.2"));

  const Device& generator = network.devices[NameFinder(network.device_names).find("gen.2")];
  EXPECT_EQ(network.legs[generator.first_leg].nominal_power, Complex(-5e6, -1e6));
  EXPECT_DOUBLE_EQ(generator.held_volts, 1.01 * 33e3 / std::sqrt(3));
  EXPECT_DOUBLE_EQ(generator.least_vars, -3e6);
  EXPECT_DOUBLE_EQ(generator.most_vars, 2e6);
  EXPECT_NEAR(network.terminals[0].rated_amps, 262.432, 1e-3);
  ASSERT_EQ(network.sources.size(), 1);
  EXPECT_LT(
      std::abs(network.sources[0].emf[0] - std::polar(1.04 * 132e3 / std::sqrt(3), 5 * kRadiansPerDegree)),
      1e-9);
}

TEST(Matpower, ConvertsUnitsByTheFilesOwnCode) {
  MASE_REQUIRE_DATA();
  Notes notes;
  const Network network = read_matpower(public_case("case33bw"), notes);
  EXPECT_LT(std::abs(network.primitive_of(ElementIndex(0)).impedance[0] - Complex(0.0922, 0.0470)), 1e-15);
  Complex total;
  for (const Leg& leg : network.legs) total += 3.0 * leg.nominal_power;
  EXPECT_LT(std::abs(total - Complex(3715e3, 2300e3)), 1e-6);
  EXPECT_THAT(notes, Contains(HasSubstr("not used: gencost")));
}

TEST(Matpower, ACopyChangesOnlyTheGivenNumbersInTheFilesUnits) {
  const test::Scratch scratch;
  std::string text =
      kSmallCase + "s.branch(:, 3:4) = s.branch(:, [3 4]) / 4; % ohms\ns.branch(3, 3) = 1 + 1;\n";
  Notes notes;
  const CaseFile file(scratch.write("small.m", text), notes);
  EXPECT_EQ(file.in_file_units(1, BranchColumn::x, 0.5), 2);

  const std::vector<BranchChange> changes{{1, BranchColumn::x, 0.5}, {0, BranchColumn::tap, 1.0125}};

  text.replace(text.find("-0.1"), 4, "2").replace(text.find("0.95"), 4, "1.0125");
  EXPECT_EQ(file.text_with(changes), text);

  EXPECT_THROW(static_cast<void>(file.text_with({{{2, BranchColumn::r, 1}}})), InputError);
}

std::vector<double> evaluate(const std::string& code) {
  std::vector<double> values;
  const Fields fields = run_case_file(code, "code.m");
  for (const Cell& cell : fields.at("x").cells) values.push_back(cell.value);
  return values;
}

TEST(Matpower, FollowsMatlabsSyntax) {
  EXPECT_THAT(evaluate("mpc.x = [1 -2 3 - 4 5-6, +7 (8) 1e-1]"), ElementsAre(1, -2, -1, -1, 7, 8, 0.1));
  EXPECT_THAT(evaluate("mpc.x = [-2^2 2^-1 2^3^2 1+2*3 8/2/2]"), ElementsAre(-4, 0.5, 64, 7, 2));
  EXPECT_THAT(evaluate("a = [1 2\n3 ... more\n 4]; a(end, :) = 2./a(1, :); mpc.x = a .* a"),
              ElementsAre(1, 4, 4, 1));
  EXPECT_THAT(evaluate("mpc.x = 1\n %{\nmpc.x = 2\n%}\nmpc.n = {'50%'; 'it''s }'};"), ElementsAre(1));
  EXPECT_THAT(evaluate("define_constants; [~, B] = idx_brch; mpc.x = [PD ANGMIN B sqrt(9)]"),
              ElementsAre(3, 12, 2, 3));
}

std::string refusal(std::string_view code) {
  const test::Scratch scratch;
  try {
    Notes notes;
    read_matpower(scratch.write("bad.m", kSmallCase + std::string(code)), notes);
  } catch (const InputError& error) {
    return error.what();
  }
  return "accepted";
}

TEST(Matpower, RefusesWithFileAndLine) {
  EXPECT_THAT(refusal("s = scale_load(2, s);"), HasSubstr("bad.m:21: cannot interpret 'scale_load'"));
  EXPECT_THAT(refusal("\nwhile 1\n s.baseMVA = 1;\nend"), HasSubstr("bad.m:22: cannot interpret 'while'"));
  EXPECT_THAT(refusal("\nif 0\n s.baseMVA = 1;"), HasSubstr("an if has no end"));
  EXPECT_THAT(refusal("s.bus = s.bus';"), HasSubstr("bad.m:21: cannot interpret"));
  EXPECT_THAT(refusal("x = [1 2\n3];"), HasSubstr("bad.m:22: this row has 1 values"));
  EXPECT_THAT(refusal("x = [1 2"), HasSubstr("ends too early"));
  EXPECT_THAT(refusal("s.bus(5, 1) = 1;"), HasSubstr("bad.m:21: the subscript 5"));
  EXPECT_THAT(refusal("s.branch(2, 2) = 99;"),
              HasSubstr("mpc.branch row 2, column 2, is 99: mpc.bus has no"));
  EXPECT_THAT(refusal("s.bus(2, 1) = 10;"), HasSubstr("another bus has this number"));
  EXPECT_THAT(refusal("s.branch(1, 3) = NaN;"), HasSubstr("finite"));
  EXPECT_THAT(refusal("s.gen(:, 8) = 0;"), HasSubstr("no reference bus"));
  EXPECT_THAT(refusal("s.dcline = [10 20 1];"),
              HasSubstr("bad.m:21: mpc.dcline has 3 columns and needs at least 17"));
  EXPECT_THAT(refusal("x = 1:1e12;"), HasSubstr("limit"));
  EXPECT_THAT(refusal("x = " + std::string(1000, '(')), HasSubstr("nested"));
}

TEST(Matpower, ADcLineIsAGeneratorAtEachEnd) {
  const test::Scratch scratch;
  const std::string lines = R"(s.dcline = [
  10 30 1 12 99 3 4 1.03 0.98 0 20 -6 9 -3 15 1.5 0.25;
  20 30 0 12 99 3 4 1.2  1.2  0 20 -6 9 -3 15 0   0;
  20 40 1 12 99 3 4 1.2  1.2  0 20 -6 9 -3 15 0   0;
];)";
  Notes notes;
  const Network network = read_matpower(scratch.write("dc.m", kSmallCase + lines), notes);
  EXPECT_THAT(notes, Contains(HasSubstr("toggle_dcline")));
  NameFinder devices(network.device_names);
  const Device& from = network.devices[devices.find("dcline.1_from")];
  const Device& to = network.devices[devices.find("dcline.1_to")];
  EXPECT_EQ(network.legs[from.first_leg].nominal_power, Complex(4e6, -1e6));
  EXPECT_NEAR(network.legs[to.first_leg].nominal_power.real(), -2.5e6, 1e-6);
  EXPECT_EQ(from.held_volts, 0) << "the source holds the reference bus";
  EXPECT_NEAR(magnitude(network.sources[0].emf[0]) / from.rated_volts, 1.03, 1e-12);
  EXPECT_DOUBLE_EQ(to.held_volts / to.rated_volts, 0.98);
  EXPECT_DOUBLE_EQ(to.least_vars, -5e6);
  EXPECT_DOUBLE_EQ(to.most_vars, 1e6);
  for (const char* name : {"dcline.2_from", "dcline.2_to", "dcline.3_from", "dcline.3_to"})
    EXPECT_FALSE(network.devices[devices.find(name)].in_service) << name;
  const Device& generator = network.devices[devices.find("gen.2")];
  EXPECT_DOUBLE_EQ(generator.held_volts / generator.rated_volts, 1.01);
}

// The files hold kSmallCase; see their README.
TEST(Matpower, ABinaryCaseIsTheSameAsItsText) {
  const test::Scratch scratch;
  const auto folder = test::source_folder() / "tests/inputs/matpower";
  const auto outcome = [&](const std::filesystem::path& path) -> std::string {
    Notes notes;
    try {
      const CaseFile file(path, notes);
      const Network network = read_matpower(file, notes);
      std::ostringstream text;
      text << std::hexfloat;
      for (const PrimitiveModel& primitive : network.primitives) {
        for (const Complex ohms : primitive.impedance) text << ohms;
        for (const MatrixEntry& entry : primitive.incidence) text << entry.value;
      }
      for (const Leg& leg : network.legs) text << leg.nominal_power;
      return text.str();
    } catch (const InputError& error) {
      return error.what();
    }
  };
  if (outcome(folder / "plain.mat").find("without matio") != std::string::npos) GTEST_SKIP() << "no matio";
  const std::string expected = outcome(scratch.write("small.m", kSmallCase));
  for (const char* name : {"plain.mat", "compressed.mat", "tables.mat"}) {
    EXPECT_EQ(outcome(folder / name), expected) << name;
    const std::string bytes = test::read_file(folder / name);
    EXPECT_THAT(outcome(scratch.write("cut.mat", bytes.substr(0, bytes.size() - 20))),
                HasSubstr("cut.mat: this .mat file"))
        << name;
  }
  EXPECT_THAT(outcome(scratch.write("text.mat", kSmallCase)), HasSubstr("text.mat: this .mat file"));

  Notes notes;
  const std::string copy =
      CaseFile(folder / "compressed.mat", notes).text_with({{{1, BranchColumn::x, 0.5}}});
  EXPECT_EQ(outcome(scratch.write("copy.m", copy)),
            outcome(scratch.write("edited.m", kSmallCase + "s.branch(2, 4) = 0.5;")));
}

TEST(MatpowerCode, RunsOnlyTheBranchWhoseConditionHolds) {
  const auto result = [](const std::string& code) {
    return run_case_file("off = 0; on = 2; mpc.x = 1;\n" + code, "case.m").at("x").cells.at(0).value;
  };
  EXPECT_EQ(
      result("if off\n k = find(mpc.y(1:end) > 0); for i = k, if i, mpc.x = 2; else, f(); end; end\nend"), 1);
  EXPECT_EQ(
      result(
          "if on\n if off, mpc.x = 2; end\n mpc.x = mpc.x + 2;\nelse\n mpc.x = 9;\nend\nmpc.x = 2 * mpc.x;"),
      6);
  EXPECT_EQ(result("if off\n mpc.x = 2;\nelseif on - 2\n mpc.x = 3;\nelse\n mpc.x = 4;\nend"), 4);
}

}  // namespace
}  // namespace mase::matpower
