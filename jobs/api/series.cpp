#include "series.hpp"

#include <fmt/format.h>

#include <cmath>

#include "summary.hpp"

namespace mase::api {

WatchedSeries::WatchedSeries(Run& run, SnapshotStream& stream, const Layout& layout, std::size_t snapshots,
                             int first)
    : run_(run), stream_(stream), first_(first), readings_(count_readings(layout)), seen_(snapshots) {}

void WatchedSeries::read(int snapshot, std::span<Sample> samples) {
  if (is_searched) run_.report({v2::Progress::Stage::search, snapshot, static_cast<int>(seen_.size())});
  const Timed timed(run_.timings.read);
  stream_.read(first_ + snapshot, samples);
  if (std::exchange(seen_[snapshot], 1) != 0) return;
  // A setting has no sigma.
  const auto present = std::ranges::count_if(
      samples, [](const Sample& sample) { return !std::isnan(sample.value + sample.sigma); });
  present_ += present;
  if (!run_.world.any(present > 0)) ++empty_;
}

std::string WatchedSeries::warnings() const {
  constexpr double kLeastPercent = 75;
  const auto snapshots = std::ranges::count(seen_, 1);
  std::string text;
  if (empty_ > 0) {
    text += summary_line("Warning",
                         fmt::format("no reading at all{}: that estimate rests on the network's model alone",
                                     snapshots > 1 ? " in " + counted(empty_, "snapshot") : ""));
  }
  if (snapshots < 2 || snapshots == empty_) return text;
  const double percent = 100 * double(run_.world.sum(std::vector{present_})) / double(snapshots * readings_);
  if (percent >= kLeastPercent) return text;
  return text +
         summary_line("Warning", fmt::format("a snapshot holds on average {:.0f} % of the {}; if the meters' "
                                             "clocks or intervals differ, see --every and --max-age",
                                             percent, counted(readings_, "reading")));
}

}  // namespace mase::api
