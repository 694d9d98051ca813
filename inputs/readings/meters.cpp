#include "readings/meters.hpp"

#include <fmt/format.h>

#include "readings/records.hpp"
#include "text/strings.hpp"

namespace mase::inline readings {
std::string Meters::text_of(const Key& key) {
  std::string text(reinterpret_cast<const char*>(&key.channel), sizeof(key.channel));
  text.append(reinterpret_cast<const char*>(&key.variant), sizeof(key.variant));
  if (is_setting(key.channel.quantity)) return text;
  for (const char c : key.id) text += lower_letter(c);
  return text;
}

/// A switch has one state, whoever reports it: ids do not tell settings apart.
bool Meters::matches(MeterIndex meter, const Key& key) const {
  return channels_[meter] == key.channel && variants_[meter] == key.variant &&
         (is_setting(key.channel.quantity) || same_word(ids_[meter], key.id));
}

MeterIndex Meters::search(const Key& key, int& length) const {
  const std::vector<MeterIndex>& heads = heads_[static_cast<std::size_t>(key.channel.site)];
  if (key.channel.target >= std::ssize(heads)) return {};
  for (MeterIndex meter = heads[key.channel.target]; meter.valid(); meter = next_[meter], ++length) {
    if (matches(meter, key)) return meter;
  }
  const auto found = length == kLongestList ? overflow_.find(text_of(key)) : overflow_.end();
  return found == overflow_.end() ? MeterIndex() : found->second;
}

MeterIndex Meters::find(const Channel& channel, std::string_view id) const {
  int length = 0;
  return search({channel, id, 0}, length);
}

MeterIndex Meters::find_or_add(const Channel& channel, std::string_view id, int variant,
                               std::uint64_t place) {
  const Key key{channel, id, variant};
  // A file sorted by time repeats its order of meters, and one sorted by meter repeats the meter.
  for (const MeterIndex guess : {last_ + 1, last_}) {
    if (guess.valid() && guess.value() < count() && matches(guess, key)) return last_ = guess;
  }
  int length = 0;
  if (const MeterIndex found = search(key, length); found.valid()) return last_ = found;

  if (count() == 1 << kMeterBits) {
    throw RowError(
        fmt::format("more than {} distinct readings; an id must name a meter, not a row", count()));
  }
  if (id.size() > kMaxNameBytes) throw RowError(name_is_too_long(id));
  last_ = channels_.add(channel);
  ids_.add(id);
  variants_.add(variant);
  first_places_.add(place);
  next_.emplace_back();
  if (length == kLongestList) return overflow_[text_of(key)] = last_;
  std::vector<MeterIndex>& heads = heads_[static_cast<std::size_t>(channel.site)];
  if (channel.target >= std::ssize(heads)) heads.resize(channel.target + 1);
  next_[last_] = heads[channel.target];
  return heads[channel.target] = last_;
}

}  // namespace mase::inline readings
