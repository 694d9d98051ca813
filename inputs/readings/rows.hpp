#pragma once

#include <map>
#include <memory>
#include <string>
#include <unordered_map>
#include <vector>

#include "network/network.hpp"
#include "readings/meters.hpp"
#include "readings/placement.hpp"
#include "readings/records.hpp"
#include "readings/timeline.hpp"

namespace mase::inline readings {

/// How the values of a series become samples.
struct Conversion {
  /// In the order in which they are preferred, where a meter gives one power in several.
  enum class Form : std::uint8_t { energy, cumulative, mean, instantaneous };
  static constexpr int kForms = 4;

  Form form = Form::instantaneous;
  Measure measure = Measure::unstated;
  Direction direction = Direction::unstated;
  std::uint8_t part = 0;
  bool is_tariff = false;
  bool marks_start = false;     ///< The time has yet to be moved to the interval's end.
  bool is_form_stated = false;  ///< Otherwise an energy is only taken to be an interval's.
  const Unit* unit = nullptr;
  Ticks interval = 0;  ///< 0 leaves it to the spacing of the rows.
  double factor = 1;   ///< To SI units; for an energy, times an hour.
  double step = 0;     ///< Of the register, in the file's unit; 0 leaves it to the values.

  auto operator<=>(const Conversion&) const = default;
};

/// Every value of a run, checked and placed.
struct Rows {
  struct File {
    std::string name;
    std::uint64_t lines_before = 0;
    bool lacks_zone = false;  ///< It has dates, and nothing says when summer time ends for them.
  };

  /// Something that befell some values, for a note.
  struct Count {
    std::uint64_t count = 0;
    std::uint64_t first_place = 0;
  };

  explicit Rows(const ReadingsOptions& options)
      : timeline(options), records(std::make_unique<RecordStore>(options.memory_bytes)) {}

  Meters meters;
  Timeline timeline;
  std::unique_ptr<RecordStore> records;
  std::vector<File> files;
  std::uint64_t lines = 0;  ///< Of the files that are done.
  bool has_export = false;  ///< Some table that is not mase's own has rows.
  std::map<std::string, Count, std::less<>> counts;

  std::vector<Conversion> conversions{Conversion{}};  ///< By a meter's variant.
  std::unordered_map<int, LoadShare> shares;          ///< By the meter that is converted.
  std::map<const Unit*, int> decimals;  ///< The most that any value in the unit was written with.

  /// After conversion: the seconds over which a meter's values are means. It may be shorter than `meters`.
  Table<MeterIndex, std::int32_t> mean_seconds;

  /// The variant for this conversion.
  int variant_of(const Conversion& conversion);

  void count(std::string_view what, std::uint64_t place, std::uint64_t times = 1);

  [[nodiscard]] const File& file_at(std::uint64_t place) const;

  /// "file:line" for a record's place.
  [[nodiscard]] std::string where(std::uint64_t place) const;

  /// The id, or the default one, in quotes.
  [[nodiscard]] std::string name_of(const Network& network, MeterIndex meter) const;

  /// Two rows of one meter and time must agree.
  void check_duplicate(const Network& network, const Record& record, const Record& earlier) const;

 private:
  std::map<Conversion, int> variants_;
};

/// Rows without ids that share a time are twin meters, unless they are the two passes of the hour that the
/// end of summer time repeats. That is an InputError here: it shows as a meter that has its rows twice for
/// one hour of one night, or of one night a year, in a file whose zone is unknown.
void refuse_repeated_hour(const Network& network, Rows& rows);

}  // namespace mase::inline readings
