#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "measurement/channel.hpp"
#include "support/names.hpp"

namespace mase {

using MeterIndex = Index<struct MeterTag>;

/// The distinct pairs of an id and what it reads. A meter without an id stands for all that read the same.
class Meters {
 public:
  MeterIndex find_or_add(const Channel& channel, std::string_view id);

  [[nodiscard]] int count() const { return channels_.count(); }
  [[nodiscard]] const Channel& channel(MeterIndex meter) const { return channels_[meter]; }
  [[nodiscard]] std::string_view id(MeterIndex meter) const { return ids_[meter]; }

  /// Whether two rows of one time are two instruments, and not one row given twice.
  [[nodiscard]] bool may_repeat(MeterIndex meter) const {
    return id(meter).empty() && !is_setting(channel(meter).quantity);
  }

 private:
  struct Slot {
    std::uint32_t hash = 0;
    MeterIndex meter;
  };

  [[nodiscard]] bool matches(MeterIndex meter, const Channel& channel, std::string_view id) const;
  void grow();

  Table<MeterIndex, Channel> channels_;
  Names<MeterIndex> ids_;
  std::vector<Slot> slots_;
  MeterIndex last_;
};

}  // namespace mase
