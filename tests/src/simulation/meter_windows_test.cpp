#include "simulation/meter_windows.hpp"

#include <gmock/gmock.h>

namespace mase::test {
namespace {

using testing::DoubleEq;
using testing::ElementsAre;
using testing::IsNan;

/// The snapshots of one window over three intervals of two steps, whose values are 1, 2, 4, 8, 16 and 32.
std::vector<double> seen_through(MeterWindow window) {
  MeterWindows windows({.snapshots = 3, .interval_seconds = 600, .steps = 2}, {window});
  std::vector<double> seen;
  for (const double value : {1, 2, 4, 8, 16, 32}) {
    windows.add(std::vector{value});
    while (const auto snapshot = windows.take()) seen.push_back(snapshot->front());
  }
  return seen;
}

TEST(MeterWindows, ARightClockGivesTheMeanOrTheLastStep) {
  EXPECT_THAT(seen_through({.width = 2}), ElementsAre(1.5, 6, 24));
  EXPECT_THAT(seen_through({.width = 1}), ElementsAre(2, 8, 32));
}

TEST(MeterWindows, AClockThatIsOffTakesPartOfTheNeighbouringInterval) {
  EXPECT_THAT(seen_through({.width = 2, .lead = 0.5}),
              ElementsAre(DoubleEq((1 + 1) / 1.5), (1 + 4 + 4) / 2.0, (4 + 16 + 16) / 2.0));
  EXPECT_THAT(seen_through({.width = 2, .lead = -0.5}),
              ElementsAre((0.5 + 2 + 2) / 2, (2 + 8 + 8) / 2.0, DoubleEq((8 + 32) / 1.5)));
}

TEST(MeterWindows, AnIntervalOutsideTheSeriesIsAbsent) {
  EXPECT_THAT(seen_through({.width = 2, .lead = 2}), ElementsAre(IsNan(), 1.5, 6));
  EXPECT_THAT(seen_through({.width = 2, .lead = -4}), ElementsAre(24, IsNan(), IsNan()));
}

}  // namespace
}  // namespace mase::test
