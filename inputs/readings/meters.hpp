#pragma once

#include <array>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "measurement/channel.hpp"
#include "support/names.hpp"

namespace mase::inline readings {

using MeterIndex = Index<struct MeterTag>;

/// The distinct pairs of an id and what it reads. A meter without an id stands for all that read the same.
///
/// Only those of variant 0 become channels. The other variants keep apart the series that are yet to be
/// converted into such a one, as its imported and its exported energy.
class Meters {
 public:
  /// `place` is that of the row, and is kept for a meter's first.
  MeterIndex find_or_add(const Channel& channel, std::string_view id, int variant, std::uint64_t place);

  /// Of variant 0; none if there is none.
  [[nodiscard]] MeterIndex find(const Channel& channel, std::string_view id) const;

  [[nodiscard]] int count() const { return channels_.count(); }
  [[nodiscard]] const Channel& channel(MeterIndex meter) const { return channels_[meter]; }
  [[nodiscard]] std::string_view id(MeterIndex meter) const { return ids_[meter]; }
  [[nodiscard]] int variant(MeterIndex meter) const { return variants_[meter]; }
  [[nodiscard]] std::uint64_t first_place(MeterIndex meter) const { return first_places_[meter]; }

  /// Whether two rows of one time are two instruments, and not one row given twice.
  [[nodiscard]] bool may_repeat(MeterIndex meter) const {
    return id(meter).empty() && !is_setting(channel(meter).quantity);
  }

 private:
  static constexpr int kLongestList = 32;

  struct Key {
    const Channel& channel;
    std::string_view id;
    int variant;
  };

  [[nodiscard]] bool matches(MeterIndex meter, const Key& key) const;
  [[nodiscard]] static std::string text_of(const Key& key);

  /// Also gives the length of the target's list, if the meter is not on it.
  [[nodiscard]] MeterIndex search(const Key& key, int& length) const;

  Table<MeterIndex, Channel> channels_;
  Names<MeterIndex> ids_;
  Table<MeterIndex, int> variants_;
  Table<MeterIndex, std::uint64_t> first_places_;
  MeterIndex last_;

  // Each target has a short list of its meters, which keeps memory access as orderly as the file is; a
  // hash table of a million meters misses the cache on every row. Only what overflows a list is hashed.
  std::array<std::vector<MeterIndex>, 3> heads_;  ///< By site and target.
  Table<MeterIndex, MeterIndex> next_;
  std::unordered_map<std::string, MeterIndex> overflow_;
};

}  // namespace mase::inline readings
