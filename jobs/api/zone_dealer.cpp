#include "zone_dealer.hpp"

#include <fmt/format.h>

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
  can_resume_ = world.any(journal_ != nullptr);
  run_.report({v2::Progress::Stage::zones, 0, 0, 1});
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
      world.send(to_bytes(work(from_bytes<std::vector<Zone>>(bytes))), 0, kZoneTag);
      conclude(batch_, {});
    }
  }
  world.on_first([&] {
    if (failure) std::rethrow_exception(failure);
  });
}

std::vector<ZoneResult> ZoneDealer::deal(std::vector<Zone> zones, int round, int left) {
  const int done = (round == batch_.round ? batch_.done : 0) + static_cast<int>(zones.size());
  Batch batch{round, done, done + left};
  std::vector<ZoneResult> results;
  while (journal_ != nullptr && results.size() < zones.size()) {
    const std::optional<Bytes> kept = journal_->next();
    if (!kept) break;
    results.push_back(from_bytes<ZoneResult>(*kept));
  }
  zones.erase(zones.begin(), zones.begin() + std::ssize(results));
  if (!zones.empty()) {
    batch_ = {.total = -1};
    run_.world.broadcast(batch);
    std::vector<ZoneResult> found = share_out(std::move(zones));
    conclude(batch, found);
    std::ranges::move(found, std::back_inserter(results));
  }
  batch_ = batch;
  return results;
}

std::vector<ZoneResult> ZoneDealer::share_out(std::vector<Zone> zones) {
  const Communicator& world = run_.world;
  const std::vector<std::vector<int>> shares = shares_of(zones, world.size());
  std::vector<ZoneResult> results(zones.size());
  std::vector<Zone> some;
  for (int rank = world.size() - 1; rank >= 0; --rank) {
    some.clear();
    for (const int zone : shares[rank]) some.push_back(std::move(zones[zone]));
    if (rank > 0) world.send(to_bytes(some), rank, kZoneTag);
  }
  std::vector<ZoneResult> found = work(some);
  for (int rank = 0; rank < world.size(); ++rank) {
    if (rank > 0) {
      Bytes bytes;
      world.receive(bytes, rank, kZoneTag);
      found = from_bytes<std::vector<ZoneResult>>(bytes);
    }
    for (std::size_t k = 0; k < found.size(); ++k) results[shares[rank][k]] = std::move(found[k]);
  }
  return results;
}

std::vector<ZoneResult> ZoneDealer::work(const std::vector<Zone>& zones) {
  const Stopwatch stopwatch;
  std::vector<ZoneResult> results;
  run_.world.together([&] {
    for (const Zone& zone : zones) results.push_back(diagnose_zone(zone));
  });
  longest_seconds_ = std::max(longest_seconds_, stopwatch.seconds());
  return results;
}

// The time limit waits for one new batch, so that a chain of runs always gets on.
void ZoneDealer::conclude(const Batch& batch, std::span<const ZoneResult> results) {
  run_.world.on_first([&] {
    if (journal_ == nullptr) return;
    for (const ZoneResult& result : results) journal_->append(to_bytes(result));
  });
  run_.report({v2::Progress::Stage::zones, batch.done, batch.total, batch.round + 1},
              fmt::format(" after {} of {} zones of round {}{}", batch.done, batch.total, batch.round + 1,
                          can_resume_ ? "; add --resume to go on" : ""),
              run_.would_pass(time_limit_, longest_seconds_));
}

}  // namespace mase::api
