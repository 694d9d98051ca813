#include "zone_dealer.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace mase::api {
namespace {

constexpr int kZoneTag = 2;

/// For each rank, its zones: the largest first, each to the rank with the least work so far.
std::vector<std::vector<int>> shares_of(const std::vector<Zone>& zones, int ranks) {
  const auto cost = [&](int zone) { return std::pow(100.0 + zones[zone].model.readings, 2); };
  std::vector<int> order(zones.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), cost);
  std::vector<std::vector<int>> shares(ranks);
  std::vector<double> loads(ranks);
  for (const int zone : order) {
    const auto least = std::ranges::min_element(loads);
    *least += cost(zone);
    shares[least - loads.begin()].push_back(zone);
  }
  return shares;
}

}  // namespace

void ZoneDealer::serve(const std::function<void(DiagnosisOptions)>& lead) {
  constexpr int kZonesOfRank = 16;
  const Communicator& world = run_.world;
  std::exception_ptr failure;
  if (world.is_first()) {
    try {
      lead({.diagnose = [&](std::vector<Zone> zones, int round,
                            int left) { return deal(std::move(zones), round, left); },
            .batch = kZonesOfRank * world.size()});
    } catch (const SharedFailure&) {
      throw;
    } catch (...) {
      // The others have failed with it if that was in a batch, and wait for the next one otherwise.
      if (batch_.round < 0 && batch_.total < 0) throw;
      failure = std::current_exception();
    }
    batch_ = {};
    world.broadcast(batch_);
  } else {
    for (world.broadcast(batch_); batch_.round >= 0; world.broadcast(batch_)) {
      Bytes bytes;
      world.receive(bytes, 0, kZoneTag);
      world.send(to_bytes(work(from_bytes<std::vector<Zone>>(bytes), batch_)), 0, kZoneTag);
    }
  }
  world.on_first([&] {
    if (failure) std::rethrow_exception(failure);
  });
}

std::vector<ZoneResult> ZoneDealer::deal(std::vector<Zone> zones, int round, int left) {
  const Communicator& world = run_.world;
  const int done = (round == batch_.round ? batch_.done : 0) + static_cast<int>(zones.size());
  Batch batch{round, done, done + left};
  batch_ = {.total = -1};
  world.broadcast(batch);
  const std::vector<std::vector<int>> shares = shares_of(zones, world.size());
  std::vector<ZoneResult> results(zones.size());
  std::vector<Zone> some;
  for (int rank = world.size() - 1; rank >= 0; --rank) {
    some.clear();
    for (const int zone : shares[rank]) some.push_back(std::move(zones[zone]));
    if (rank > 0) world.send(to_bytes(some), rank, kZoneTag);
  }
  std::vector<ZoneResult> found = work(some, batch);
  for (int rank = 0; rank < world.size(); ++rank) {
    if (rank > 0) {
      Bytes bytes;
      world.receive(bytes, rank, kZoneTag);
      found = from_bytes<std::vector<ZoneResult>>(bytes);
    }
    for (std::size_t k = 0; k < found.size(); ++k) results[shares[rank][k]] = std::move(found[k]);
  }
  batch_ = batch;
  return results;
}

std::vector<ZoneResult> ZoneDealer::work(const std::vector<Zone>& zones, const Batch& batch) {
  std::vector<ZoneResult> results;
  run_.world.together([&] {
    for (const Zone& zone : zones) results.push_back(diagnose_zone(zone));
  });
  run_.report({v2::Progress::Stage::zones, batch.done, batch.total, batch.round + 1});
  return results;
}

}  // namespace mase::api
