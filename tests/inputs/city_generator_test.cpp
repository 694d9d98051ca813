#include "generator/city_generator.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <map>

#include "opendss/reader.hpp"
#include "support/errors.hpp"
#include "support/files.hpp"

namespace mase {
namespace {

std::map<std::string, std::string> files_of(const CityOptions& options) {
  const test::Scratch scratch;
  generate_city(options, scratch.path());
  std::map<std::string, std::string> files;
  for (const auto& entry : std::filesystem::directory_iterator(scratch.path())) {
    files[entry.path().filename()] = test::read_file(entry.path());
  }
  return files;
}

int occurrences(const std::map<std::string, std::string>& files, std::string_view words) {
  int count = 0;
  for (const auto& [name, text] : files) {
    for (auto at = text.find(words); at != std::string::npos; at = text.find(words, at + 1)) ++count;
  }
  return count;
}

TEST(CityGenerator, HasLondrinasPublishedCounts) {
  const test::Scratch scratch;
  const CityCounts counts = generate_city({}, scratch.path());
  EXPECT_EQ(counts.substations, 7);
  EXPECT_EQ(counts.feeders, 73);
  EXPECT_EQ(counts.primary_buses, 36'851);
  EXPECT_EQ(counts.transformers, 3'765);
  EXPECT_EQ(counts.closed_switches, 3'289);
  EXPECT_EQ(counts.open_switches, 391);
  EXPECT_GT(counts.consumers, 235'000);
  EXPECT_GE(2 * (counts.primary_nodes + counts.secondary_nodes), 650'000);
  EXPECT_NEAR(2 * counts.secondary_nodes, 500'000, 25'000);
}

TEST(CityGenerator, FilesHoldTheScaledCounts) {
  for (const double scale : {0.01, 0.02, 0.05, 0.22}) {
    const auto files = files_of({.scale = scale, .seed = 5});
    const auto scaled = [&](int count) { return std::max(1L, std::lround(count * scale)); };
    EXPECT_EQ(occurrences(files, "basekv=138"), scaled(7));
    EXPECT_EQ(occurrences(files, "_head "), scaled(73));
    EXPECT_EQ(occurrences(files, "New Transformer.t"), scaled(3'765));
    EXPECT_EQ(occurrences(files, "Open Line."), scaled(391));
    EXPECT_EQ(occurrences(files, "switch=yes"), scaled(3'289) + scaled(391));
    EXPECT_EQ(occurrences(files, "New Load.c"), scaled(235'400));
  }
}

TEST(CityGenerator, ReadsBackWithEveryNodeMappedAndNothingPassedOver) {
  const test::Scratch scratch;
  const CityCounts counts = generate_city({.scale = 0.03}, scratch.path());
  Notes notes;
  const Network network = read_opendss(scratch.path("Master.dss"), notes);
  EXPECT_EQ(notes, Notes());
  int primary_nodes = 0;
  int secondary_nodes = 0;
  for (const BusIndex index : network.buses.indices()) {
    if (network.holds_emf(index)) continue;
    const Bus& bus = network.buses[index];
    (bus.base_volts > 1000 ? primary_nodes : secondary_nodes) += bus.node_count;
    ASSERT_TRUE(std::isfinite(bus.x + bus.y)) << network.bus_names[index];
  }
  EXPECT_EQ(primary_nodes, counts.primary_nodes);
  EXPECT_EQ(secondary_nodes, counts.secondary_nodes);
}

TEST(CityGenerator, TheSeedAloneDecidesTheFiles) {
  const auto files = files_of({.scale = 0.02, .seed = 7});
  EXPECT_TRUE(files == files_of({.scale = 0.02, .seed = 7}));
  EXPECT_FALSE(files.at("Feeder1.dss") == files_of({.scale = 0.02, .seed = 8}).at("Feeder1.dss"));
}

TEST(CityGenerator, RefusesABadScaleOrFolder) {
  const test::Scratch scratch;
  for (const double scale : {0.0, -1.0, 1e6, std::nan("")}) {
    EXPECT_THROW(generate_city({.scale = scale}, scratch.path()), InputError);
  }
  EXPECT_THROW(generate_city({.scale = 0.01}, scratch.write("file", "")), InputError);
}

}  // namespace
}  // namespace mase
