#include "partition.hpp"

#include <fmt/format.h>
#include <gmock/gmock.h>

#include <set>

#include "assignment.hpp"
#include "hierarchy.hpp"
#include "opendss/reader.hpp"
#include "splitter.hpp"
#include "support/files.hpp"

namespace mase {
namespace {

using ::testing::ElementsAre;

Network read(const std::string& script) {
  const test::Scratch scratch;
  Notes notes;
  return read_opendss(scratch.write("network.dss", script + "set voltagebases=[69 13.8 0.38]\ncalcv\n"),
                      notes);
}

const std::string kSubstation = R"(
new circuit.c basekv=69 bus1=grid
new line.incoming bus1=grid bus2=yard r1=2 x1=5
new transformer.power buses=[yard busbar] conns=[delta wye] kvs=[69 13.8] kvas=[9000 9000]
new line.breaker bus1=busbar bus2=gate switch=yes
)";

/// Feeders of ten spans, with a transformer at every other pole.
std::string feeders(int count) {
  std::string script = kSubstation;
  for (int f = 0; f < count; ++f) {
    for (int k = 0; k < 10; ++k) {
      const std::string pole = fmt::format("f{}p{}", f, k);
      script += fmt::format("new line.{0} bus1={1} bus2={0}\n", pole,
                            k == 0 ? "gate" : fmt::format("f{}p{}", f, k - 1));
      if (k % 2 == 0) continue;
      script += fmt::format(
          "new transformer.{0} buses=[{0} {0}low] kvs=[13.8 0.38]\nnew load.{0} bus1={0}low kv=0.38\n", pole);
    }
  }
  return script;
}

Layout layout_of(const Network& network, const Partition& partition) {
  return Splitter(network, partition, {}, {}).layout();
}

TEST(Partition, CutsAtFeederHeadsAndTransformersButNotAtRegulators) {
  const Network network = read(kSubstation + R"(
new line.a bus1=gate bus2=a
new transformer.regulator buses=[a ar] kvs=[13.8 13.8]
new transformer.pole buses=[ar low] kvs=[13.8 0.38]
new line.street bus1=low bus2=house
new line.b bus1=busbar bus2=b
new line.tie bus1=ar bus2=b enabled=no
new line.spur bus1=b bus2=dead enabled=no
)");
  const Partition partition = partition_network(network);
  NameFinder finder(network.bus_names);
  const auto area = [&](const char* bus) {
    return partition.areas[partition.area_of[finder.find(bus)]].name;
  };
  EXPECT_EQ(partition.areas.count(), 4);
  for (const char* bus : {"grid", "yard", "busbar", "gate"}) EXPECT_EQ(area(bus), "substation.grid");
  for (const char* bus : {"a", "ar"}) EXPECT_EQ(area(bus), "feeder.a");
  for (const char* bus : {"b", "dead"}) EXPECT_EQ(area(bus), "feeder.b");
  for (const char* bus : {"low", "house"}) EXPECT_EQ(area(bus), "secondary.low");
}

TEST(Partition, ABusNamedAfterAnAutomaticAreaJoinsIt) {
  const Network network = read(feeders(2));
  NameFinder finder(network.bus_names);
  const Partition automatic = partition_network(network);
  const Partition moved = partition_network(
      network, {.named = {{finder.find("f0p1low"), "feeder.f0p0"}, {finder.find("f1p9"), "end"}}});
  EXPECT_EQ(moved.areas.count(), automatic.areas.count()) << "one secondary is gone, and one area is new";
  EXPECT_EQ(moved.area_of[finder.find("f0p1low")], moved.area_of[finder.find("f0p0")]);
  EXPECT_EQ(moved.areas[moved.area_of[finder.find("f0p1low")]].level, Level::feeder);
  EXPECT_EQ(moved.areas[moved.area_of[finder.find("f1p9")]].name, "end");
}

TEST(Partition, SplitsAnAreaThatIsTooLarge) {
  std::string script = kSubstation + "new line.p0 bus1=gate bus2=p0\n";
  for (int k = 1; k < 400; ++k)
    script += fmt::format("new line.p{0} bus1=p{1} bus2=p{0}\n", k, k % 3 == 0 ? k - 3 : k - 1);
  const Network network = read(script);
  const Layout layout = layout_of(network, partition_network(network, {.most_nodes = 150}));
  EXPECT_GE(layout.areas.count(), 9);
  for (const AreaSummary& area : layout.areas) EXPECT_LE(area.nodes, 150);
  EXPECT_LE(layout.boundaries.buses.count(), layout.areas.count()) << "each cut is one bus";
}

TEST(Assignment, CoversAllAreasAndBalancesThem) {
  const Network network = read(feeders(8));
  const Layout layout = layout_of(network, partition_network(network));
  ASSERT_EQ(layout.areas.count(), 49);
  for (const int ranks : {1, 2, 3, 4, 17, 49, 60}) {
    const Assignment assignment(layout, ranks);
    std::vector<double> costs(ranks, 0);
    int seen = 0;
    for (int rank = 0; rank < ranks; ++rank) {
      EXPECT_EQ(assignment.areas_of(rank).size() > 0, rank < 49);
      for (const AreaIndex area : assignment.areas_of(rank)) {
        EXPECT_EQ(area.value(), seen++);
        EXPECT_EQ(assignment.rank_of(area), rank);
        costs[rank] += layout.areas[area].cost();
      }
    }
    EXPECT_EQ(seen, 49);
    if (ranks <= 4) {
      EXPECT_LT(std::ranges::max(costs), 1.15 * std::ranges::min(costs));
    }
  }
}

TEST(Hierarchy, OfARadialNetworkIsSubstationFeederSecondary) {
  const Network network = read(feeders(3) +
                               "new line.tie1 bus1=f0p9 bus2=f1p9\nopen line.tie1 term=2\n"
                               "new line.tie2 bus1=f1p9 bus2=f2p9\nopen line.tie2 term=1\n");
  const Partition partition = partition_network(network);
  const Table<ChannelIndex, Channel> channels;
  const Names<ChannelIndex> ids;
  Splitter splitter(network, partition, channels, ids);
  const Layout& layout = splitter.layout();
  std::vector<Contact> contacts;
  for (const AreaIndex area : layout.areas.indices()) {
    for (const SharedBusIndex bus : connected_neighbours(splitter.extract(area), layout.boundaries))
      contacts.push_back({area, bus});
  }
  const Hierarchy hierarchy = build_hierarchy(layout, contacts);
  std::set<int> heights;
  for (const AreaIndex area : layout.areas.indices()) {
    EXPECT_EQ(hierarchy.areas[area].parent, layout.areas[area].upstream);
    EXPECT_EQ(hierarchy.areas[area].boundary.size(), layout.areas[area].level == Level::substation ? 0 : 1);
    heights.insert(hierarchy.areas[area].height);
  }
  EXPECT_THAT(heights, ElementsAre(0, 1, 2));
}

}  // namespace
}  // namespace mase
