#include "rank_partition.hpp"

#include <optional>

#include "centralized/centralized_estimator.hpp"
#include "exact/exact_estimator.hpp"
#include "top_down/top_down_estimator.hpp"

namespace mase::inline coordination {
namespace {

constexpr int kAreaTag = 1;

/// The first rank reads each snapshot and scatters it.
class ScatteredSnapshots final : public SnapshotStream {
 public:
  ScatteredSnapshots(const Communicator& communicator, const Layout& layout,
                     std::unique_ptr<SnapshotStream> whole, std::vector<int> order)
      : communicator_(communicator), whole_(std::move(whole)), order_(std::move(order)) {
    const Assignment assignment(layout, communicator.size());
    int start = 0;
    for (int rank = 0; rank < communicator.size(); ++rank) {
      starts_.push_back(start);
      for (const AreaIndex area : assignment.areas_of(rank)) start += 2 * layout.areas[area].channels;
      counts_.push_back(start - starts_.back());
    }
  }

  void read(int snapshot, std::span<Sample> samples) override {
    const bool alone = communicator_.size() == 1;
    communicator_.on_first([&] {
      as_read_.resize(order_.size());
      by_area_.resize(alone ? 0 : order_.size());
      whole_->read(snapshot, as_read_);
      const std::span<Sample> to = alone ? samples : by_area_;
      for (std::size_t k = 0; k < order_.size(); ++k) to[k] = as_read_[order_[k]];
    });
    if (alone) return;
    static_assert(sizeof(Sample) == 2 * sizeof(double));
    MPI_Scatterv(by_area_.data(), counts_.data(), starts_.data(), MPI_DOUBLE, samples.data(),
                 counts_[communicator_.rank()], MPI_DOUBLE, 0, communicator_.handle());
  }

 private:
  Communicator communicator_;
  std::unique_ptr<SnapshotStream> whole_;
  std::vector<int> order_;
  std::vector<int> starts_;
  std::vector<int> counts_;
  std::vector<Sample> as_read_;
  std::vector<Sample> by_area_;
};

}  // namespace

RankPartition distribute(const Communicator& communicator, Problem problem) {
  RankPartition part;
  std::optional<Splitter> splitter;
  communicator.on_first([&] {
    splitter.emplace(problem.network, problem.partition, problem.readings.channels, problem.readings.ids);
    part.layout = splitter->layout();
    part.timestamps = std::move(problem.readings.timestamps);
  });
  communicator.broadcast(part.layout);
  communicator.broadcast(part.timestamps);

  const Assignment assignment(part.layout, communicator.size());
  std::vector<int> order;
  if (splitter) {
    for (int rank = 1; rank < communicator.size(); ++rank) {
      for (const AreaIndex area : assignment.areas_of(rank))
        communicator.send(to_bytes(splitter->extract(area)), rank, kAreaTag);
    }
    order.assign(splitter->channel_order().begin(), splitter->channel_order().end());
  }
  Bytes bytes;
  for (const AreaIndex area : assignment.areas_of(communicator.rank())) {
    if (!splitter) communicator.receive(bytes, 0, kAreaTag);
    part.areas.push_back(splitter ? splitter->extract(area) : from_bytes<AreaModel>(bytes));
    part.channels += part.layout.areas[area].channels;
  }
  part.stream = std::make_unique<ScatteredSnapshots>(communicator, part.layout,
                                                     std::move(problem.readings.stream), std::move(order));
  return part;
}

RankPartition whole_partition(Splitter& splitter) {
  RankPartition part{.layout = splitter.layout(),
                     .channels = static_cast<int>(splitter.channel_order().size())};
  for (const AreaIndex area : part.layout.areas.indices()) part.areas.push_back(splitter.extract(area));
  return part;
}

std::unique_ptr<Scheme> make_scheme(std::string_view name, const Communicator& communicator,
                                    RankPartition& part, bool with_flows) {
  const auto make = [&]<class T>(std::type_identity<T>) -> std::unique_ptr<Scheme> {
    return std::make_unique<T>(communicator, std::move(part.layout), std::move(part.areas), with_flows);
  };
  if (name == "top-down") return make(std::type_identity<TopDownEstimator>());
  if (name == "centralized") return make(std::type_identity<CentralizedEstimator>());
  return make(std::type_identity<ExactEstimator>());
}

}  // namespace mase::inline coordination
