#include "readings/meters.hpp"

#include <fmt/core.h>

#include <array>
#include <bit>

#include "readings/records.hpp"
#include "readings/words.hpp"

namespace mase {
namespace {

std::uint32_t hash_of(const Channel& channel, std::string_view id) {
  constexpr std::uint64_t kGoldenRatio = 0x9E3779B97F4A7C15;
  std::uint64_t hash = 0;
  if (!is_setting(channel.quantity)) {
    for (const char c : id) hash = 131 * hash + static_cast<unsigned char>(lower_letter(c));
  }
  for (const std::uint64_t word : std::bit_cast<std::array<std::uint64_t, 2>>(channel)) {
    hash = (hash ^ word) * kGoldenRatio;
    hash ^= hash >> 32;
  }
  return static_cast<std::uint32_t>(hash);
}

}  // namespace

/// A switch has one state, whoever reports it: ids do not tell settings apart.
bool Meters::matches(MeterIndex meter, const Channel& channel, std::string_view id) const {
  return channels_[meter] == channel && (is_setting(channel.quantity) || same_word(ids_[meter], id));
}

MeterIndex Meters::find_or_add(const Channel& channel, std::string_view id) {
  // A file sorted by time repeats its order of meters, and one sorted by meter repeats the meter.
  for (const MeterIndex guess : {last_ + 1, last_}) {
    if (guess.valid() && guess.value() < count() && matches(guess, channel, id)) return last_ = guess;
  }
  if (slots_.size() <= 2 * channels_.size()) grow();
  const std::uint32_t hash = hash_of(channel, id);
  const std::size_t mask = slots_.size() - 1;
  std::size_t at = hash & mask;
  for (; slots_[at].meter.valid(); at = (at + 1) & mask) {
    if (slots_[at].hash == hash && matches(slots_[at].meter, channel, id)) return last_ = slots_[at].meter;
  }
  if (count() == 1 << kMeterBits) {
    throw RowError(
        fmt::format("more than {} distinct readings; an id must name a meter, not a row", count()));
  }
  ids_.add(id);
  slots_[at] = {hash, channels_.add(channel)};
  return last_ = slots_[at].meter;
}

void Meters::grow() {
  std::vector<Slot> larger(std::max<std::size_t>(64, 2 * slots_.size()));
  const std::size_t mask = larger.size() - 1;
  for (const Slot& slot : slots_) {
    if (!slot.meter.valid()) continue;
    std::size_t at = slot.hash & mask;
    while (larger[at].meter.valid()) at = (at + 1) & mask;
    larger[at] = slot;
  }
  slots_ = std::move(larger);
}

}  // namespace mase
