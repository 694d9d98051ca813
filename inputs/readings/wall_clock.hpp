#pragma once

#include <map>
#include <vector>

#include "readings/meters.hpp"
#include "readings/records.hpp"
#include "readings/time_zone.hpp"

namespace mase::inline readings {

/// Gives records their instants where a wall clock leaves doubt. The end of summer time repeats an hour, and
/// only the order of a file's rows tells its two passes apart: the times step back once, between them.
class WallClock {
 public:
  /// What a file's order could not settle.
  struct Unresolved {
    std::uint64_t count = 0;
    Record first{};
  };

  /// Stores the record at its time plus `shift`, now or at the end of its file. A time that the clock never
  /// showed is a RowError, unless the row only holds a place.
  void add(Record record, const ClockTime& time, Ticks shift, RecordStore& store);

  Unresolved end_file(RecordStore& store);

 private:
  struct Doubtful {
    Record record;  ///< At its time in the first pass.
    Ticks repeat = 0;
    Ticks shift = 0;
    std::uint64_t turn = 0;  ///< Among all the file's records.
    bool is_end = false;
  };

  /// A row for the instant at which the clocks go forward.
  struct AtJump {
    Record record;
    ClockTime::Kind kind;
    bool is_filler;
  };

  struct Latest {
    Ticks time = 0;
    int file = -1;
    ClockTime::Kind kind = ClockTime::Kind::once;
  };

  void resolve(std::vector<Doubtful>& hour, Ticks change, RecordStore& store, Unresolved& unresolved) const;

  std::map<Ticks, std::vector<Doubtful>> doubtful_;   ///< By the change of the clocks.
  std::map<std::pair<Ticks, int>, AtJump> at_jumps_;  ///< By the change and the meter.
  Table<MeterIndex, Latest> latest_;
  int file_ = 0;

  /// Of the present file.
  struct Order {
    std::uint64_t turns = 0;
    Ticks earliest = std::numeric_limits<Ticks>::max();
    Ticks latest = kTimeless;
    /// Steps of a meter's times forward and back: outside the repeated hour, and within it.
    std::uint64_t forward[2] = {};
    std::uint64_t back[2] = {};
  } order_;
};

}  // namespace mase::inline readings
