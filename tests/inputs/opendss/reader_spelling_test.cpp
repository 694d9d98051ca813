// Ways to write one script.

#include <fmt/format.h>

#include <random>

#include "inputs/opendss/reader_fixture.hpp"

namespace mase::test {
namespace {

TEST_F(OpenDss, NamesAreTheSameInEitherCaseOfAnyAlphabet) {
  for (const auto& [capitals, small] : {std::pair("ШИНА", "шина"), {"ŁÓDŹ", "łódź"}, {"HUẾ_ΩΔ", "huế_ωδ"}}) {
    const Network network = read(fmt::format("New Line.a s {}\nNew Load.a bus1={}", capitals, small));
    const BusIndex end = network.terminals_of(element(network, "line.a"))[1].bus;
    EXPECT_EQ(network.devices.front().bus, end) << small;
    EXPECT_EQ(network.bus_names[end], small);
  }
}

TEST_F(OpenDss, SpellingDoesNotChangeTheNetwork) {
  const std::vector<std::pair<std::string, std::string>> properties{
      {"bus1", "s.1.3"}, {"bus2", "t.2.1"}, {"phases", "2"}, {"r1", "0.25"},
      {"x1", "0.5"},     {"length", "3"},   {"units", "km"}};
  std::string plain = "New Line.a";
  for (const auto& [name, value] : properties) plain += fmt::format(" {}={}", name, value);
  const Network expected = read(plain);
  std::mt19937 random(1);
  const auto pick = [&](std::initializer_list<std::string> choices) {
    return choices.begin()[random() % choices.size()];
  };
  for (int draw = 0; draw < 200; ++draw) {
    std::string script = pick({"New Line.a", "n object=Line.a"});
    for (const auto& [name, value] : properties) {
      script += pick({" ", "\t", ", ", "\r\n~ ", " ! x=1\nMore ", "\n/* x\n*/\nEdit Line.a ", "\nLine.a.",
                      "\nBatchEdit Line..* "});
      script += pick({name, name.substr(0, 4)}) + pick({"=", " = "}) +
                pick({value, "(" + value + ")", "'" + value + "'"});
    }
    for (char& c : script) c = random() % 3 == 0 ? static_cast<char>(std::toupper(c)) : c;
    const Network network = read(script);
    ASSERT_EQ(network.primitives.back().impedance, expected.primitives.back().impedance) << script;
    ASSERT_EQ(network.elements.back().length, 3) << script;
    ASSERT_EQ(network.conductors.back().node, expected.conductors.back().node) << script;
  }
}

}  // namespace
}  // namespace mase::test
