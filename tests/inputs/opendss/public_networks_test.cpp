#include <gtest/gtest.h>

#include <fstream>
#include <utility>

#include "opendss/reader.hpp"
#include "support/files.hpp"

namespace mase {
namespace {

namespace fs = std::filesystem;

fs::path script_of(const fs::path& folder) {
  const std::string json = test::read_file(folder / "case.json");
  const std::size_t begin = json.find('"', json.find(':', json.find("\"network\""))) + 1;
  return test::data_folder() / "networks" / json.substr(begin, json.find('"', begin) - begin);
}

/// OpenDSS takes a bus's base from its first node, which tells nothing where that is dead, a neutral, or
/// far from every listed base: only buses whose first node is near its base are compared.
void compare_with_load_flow(const fs::path& folder) {
  SCOPED_TRACE(folder.filename().string());
  Notes notes;
  const Network network = read_opendss(script_of(folder), notes);
  NameFinder<BusIndex> buses(network.bus_names);
  std::ifstream rows(folder / "expected_nodes.csv");
  std::string name;
  std::getline(rows, name);
  BusIndex previous;
  int compared = 0;
  for (std::string rest; std::getline(rows, name, ',') && std::getline(rows, rest);) {
    const std::size_t dot = name.rfind('.');
    const BusIndex bus = buses.find(name.substr(0, dot));
    ASSERT_TRUE(bus.valid() && network.find_node(bus, std::stoi(name.substr(dot + 1))).valid()) << name;
    const double base = std::stod(rest);
    const double volts = std::stod(rest.substr(rest.find(',') + 1));
    if (std::exchange(previous, bus) == bus || std::abs(volts / base - 1) > 0.2) continue;
    ASSERT_NEAR(network.buses[bus].base_volts, base, 1e-6 * base) << name;
    ++compared;
  }
  EXPECT_GE(compared, network.buses.count() / 2);
}

TEST(OpenDssPublicNetworks, HaveOpenDssNodesAndBases) {
  MASE_REQUIRE_DATA();
  for (const auto& entry : fs::directory_iterator(test::data_folder() / "powerflow")) {
    EXPECT_NO_THROW(compare_with_load_flow(entry.path()));
  }
}

}  // namespace
}  // namespace mase
