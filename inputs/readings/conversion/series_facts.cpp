#include "readings/conversion/series_facts.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

namespace mase::inline readings {
namespace {

/// Values count in millionths of their unit when their common divisor is sought.
constexpr double kCountsPerUnit = 1e6;

/// The spacings of one series' rows. A missing row makes a multiple of the interval, so the least is the
/// interval, unless the others show that it changed.
class Spacings {
 public:
  struct Kind {
    Ticks spacing = 0;
    int count = 0;
    int longest_run = 0;
  };

  void add(Ticks spacing, std::uint64_t place) {
    run_ = spacing == last_ ? run_ + 1 : 1;
    last_ = spacing;
    ++count_;
    divisor_ = std::gcd(divisor_, spacing);
    if (least_.count == 0 || spacing < least_.spacing)
      std::tie(least_, least_place_) = std::pair(Kind{spacing}, place);
    if (spacing == least_.spacing) ++least_.count;
    auto* kind = std::ranges::find(common_, spacing, &Kind::spacing);
    if (kind == common_.end()) *(kind = std::ranges::min_element(common_, {}, &Kind::count)) = {spacing};
    ++kind->count;
    kind->longest_run = std::max(kind->longest_run, run_);
  }

  [[nodiscard]] Kind least() const { return least_; }
  [[nodiscard]] std::uint64_t least_place() const { return least_place_; }
  [[nodiscard]] Kind commonest() const {
    return std::ranges::max(common_, {},
                            [](const Kind& kind) { return std::pair(kind.count, -kind.spacing); });
  }

  /// Another spacing that missing rows do not explain; else 0. Rows that are missing at random seldom make
  /// one spacing 16 times running, or for a quarter of a short series.
  [[nodiscard]] Ticks rival() const {
    for (const Kind& kind : common_) {
      if (kind.spacing > least_.spacing &&
          (kind.longest_run >= std::clamp(count_ / 4, 4, 16) || kind.spacing % least_.spacing != 0))
        return kind.spacing;
    }
    return divisor_ == least_.spacing ? 0 : last_;
  }

 private:
  std::array<Kind, 4> common_{};
  Kind least_;
  std::uint64_t least_place_ = 0;
  Ticks divisor_ = 0;
  Ticks last_ = 0;
  int run_ = 0;
  int count_ = 0;
};

/// The course of one series' values, or of all that are converted alike.
struct Course {
  std::int64_t divisor = 0;  ///< Of the values, or of a register's changes.
  std::int64_t rises = 0;
  std::int64_t falls = 0;
  double largest_rise = 0;
  double second_rise = 0;
  double sum = 0;
  bool dwarfs_rises = true;  ///< Every value is 100 times the rise that led to it.
  std::uint64_t first_place = 0;

  void divide(double value) {
    const double counts = std::abs(value) * kCountsPerUnit;
    divisor = counts < 1e15 ? std::gcd(divisor, static_cast<std::int64_t>(std::llround(counts))) : 1;
  }

  void add(double value, double before, bool is_register, std::uint64_t place) {
    if (first_place == 0) first_place = place;
    sum += value;
    if (!is_register) divide(value);
    if (std::isnan(before)) return;
    if (is_register) divide(value - before);
    rises += value > before ? 1 : 0;
    falls += value < before ? 1 : 0;
    second_rise = std::max(second_rise, std::min(largest_rise, value - before));
    largest_rise = std::max(largest_rise, value - before);
    dwarfs_rises = dwarfs_rises && value >= 100 * (value - before);
  }
};

struct SeriesHistory {
  Record last{kTimeless, {}, 0, 0};  ///< The latest with a value.
  MeterIndex timed_with;             ///< The series that keeps its spacings.
  Ticks last_time = kTimeless;
  Spacings spacings;
  Direction last_direction = Direction::unstated;
  int turns = 0;  ///< From one direction to the other.
  bool directions_meet = false;
  Course course;
};

class FactFinder {
 public:
  using Form = Conversion::Form;

  FactFinder(const Network& network, Rows& rows)
      : network_(network), rows_(rows), series_(rows.meters.count()), variants_(rows.conversions.size()) {}

  Table<MeterIndex, SeriesFacts> find() {
    share_spacings();
    RecordStore& records = *rows_.records;
    for (records.rewind(); records.front() != nullptr; records.pop()) take(*records.front());
    for (std::size_t variant = 1; variant < variants_.size(); ++variant)
      check_form(rows_.conversions[variant], variants_[variant]);
    find_usual_spacing();
    Table<MeterIndex, SeriesFacts> facts(series_.size());
    for (const MeterIndex meter : facts.indices()) {
      const int variant = rows_.meters.variant(meter);
      if (variant == 0 || series_[meter].course.first_place == 0) continue;
      const Conversion& conversion = rows_.conversions[variant];
      const Course& course = series_[meter].course;
      const SeriesHistory& timed = series_[series_[meter].timed_with];
      SeriesFacts& own = facts[meter];
      own = {interval_of(meter, conversion), step_of(course, conversion, variants_[variant]),
             course.largest_rise, conversion.direction == Direction::exported && variants_[variant].sum < 0};
      // One rise a thousand times any other, and beyond what a small consumer can draw.
      constexpr double kSmallConsumerWatts = 50e3;
      const double watts = course.largest_rise * std::abs(conversion.factor) * kTicksPerHour /
                           static_cast<double>(std::max<Ticks>(own.interval, 1));
      if (course.second_rise > 0 && course.largest_rise > 1000 * course.second_rise &&
          watts > kSmallConsumerWatts)
        own.leap = std::exchange(own.largest_rise, course.second_rise);
      // Resets are rare, so a register of no stated direction that often falls is a net one.
      own.runs_back =
          conversion.direction == Direction::net || (conversion.direction == Direction::unstated &&
                                                     course.falls >= 3 && 4 * course.falls > course.rises);
      own.directions_take_turns = timed.turns >= 2 && !timed.directions_meet;
    }
    return facts;
  }

 private:
  /// Tariffs take turns, and directions may, so only all of a meter's rows of one power show its interval.
  void share_spacings() {
    std::map<std::tuple<MeterIndex, Form, Ticks>, MeterIndex> firsts;
    for (const MeterIndex meter : series_.indices()) {
      const Conversion& conversion = rows_.conversions[rows_.meters.variant(meter)];
      const MeterIndex whole = (conversion.is_tariff || conversion.direction > Direction::net) &&
                                       conversion.form != Form::cumulative
                                   ? rows_.meters.find(rows_.meters.channel(meter), rows_.meters.id(meter))
                                   : MeterIndex();
      series_[meter].timed_with =
          whole.valid()
              ? firsts.try_emplace({whole, conversion.form, conversion.interval}, meter).first->second
              : meter;
    }
  }

  void take(const Record& record) {
    const MeterIndex meter(record.meter);
    const int variant = rows_.meters.variant(meter);
    if (variant == 0) return;
    SeriesHistory& series = series_[meter];
    SeriesHistory& timed = series_[series.timed_with];
    if (timed.last_time != kTimeless && record.time != timed.last_time)
      timed.spacings.add(nominal_spacing(record.time - timed.last_time), record.place);
    const Direction direction = rows_.conversions[variant].direction;
    if (std::exchange(timed.last_direction, direction) != direction && timed.last_time != kTimeless) {
      ++timed.turns;
      timed.directions_meet = timed.directions_meet || record.time == timed.last_time;
    }
    timed.last_time = record.time;
    if (std::isnan(record.sample.sigma)) return;
    if (series.course.first_place != 0 && series.last.time == record.time) {
      rows_.check_duplicate(network_, record, series.last);
      return rows_.count("rows given twice and counted once", record.place);
    }
    for (Course* course : {&series.course, &variants_[variant]})
      course->add(record.sample.value, series.last.sample.value,
                  rows_.conversions[variant].form == Form::cumulative, record.place);
    series.last = record;
  }

  /// A register taken for intervals' energies, or the reverse, would be wrong by orders of magnitude.
  void check_form(const Conversion& conversion, const Course& course) const {
    // A day's consumption falls about as often as it rises, and a register only at a roll-over or a reset.
    const bool only_rises = 20 * course.falls < course.rises &&
                            (course.rises >= 48 || (course.rises >= 2 && course.dwarfs_rises));
    if (conversion.form == Form::energy && !conversion.is_form_stated && only_rises) {
      throw InputError(
          fmt::format("{}: these energies only rise, as a register's do; say \"cumulative {}\" or \"interval "
                      "{}\" in their heading, their unit or a layout",
                      rows_.where(course.first_place), conversion.unit->symbol, conversion.unit->symbol));
    }
    if (conversion.form == Form::cumulative && conversion.direction > Direction::net && course.falls >= 4 &&
        3 * course.falls > course.rises) {
      throw InputError(
          fmt::format("{}: these values fall too often to be a register's; if they are energies of "
                      "intervals, say \"interval {}\" in a layout",
                      rows_.where(course.first_place), conversion.unit->symbol));
    }
  }

  void find_usual_spacing() {
    std::map<Ticks, std::int64_t> counts;
    for (const SeriesHistory& series : series_)
      counts[series.spacings.commonest().spacing] += series.spacings.commonest().count;
    usual_spacing_ =
        std::ranges::max_element(counts, {}, [](const auto& count) { return count.second; })->first;
  }

  Ticks interval_of(MeterIndex meter, const Conversion& conversion) {
    const Spacings& spacings = series_[series_[meter].timed_with].spacings;
    const bool is_needed = conversion.form <= Form::cumulative || conversion.marks_start;
    const auto refuse = [&](std::uint64_t place, const std::string& cause) {
      return InputError(fmt::format("{}: {} {}", rows_.where(place), rows_.name_of(network_, meter), cause));
    };
    const std::uint64_t first_place = series_[meter].course.first_place;
    if (rows_.timeline.is_only_an_order() && is_needed &&
        (conversion.interval == 0 || conversion.form == Form::cumulative))
      throw refuse(first_place,
                   "needs the length of its intervals, and its times are plain numbers; give --time-unit");
    // A register may be read at any time, and a stray read must not set its interval.
    const Spacings::Kind own = conversion.form == Form::cumulative ? spacings.commonest() : spacings.least();
    if (conversion.interval > 0) {
      if (conversion.form != Form::energy || own.count == 0 ||
          own.spacing >= nominal_spacing(conversion.interval) * 2 / 3 || rows_.timeline.is_only_an_order())
        return conversion.interval;
      throw refuse(spacings.least_place(),
                   fmt::format("has rows {} apart, so intervals of {} would overlap; correct their length",
                               duration_text(own.spacing), duration_text(conversion.interval)));
    }
    const Ticks interval = own.count == 0 ? usual_spacing_ : own.spacing;
    const Ticks rival = conversion.form == Form::cumulative || own.count == 0 ? 0 : spacings.rival();
    // One or two long spacings may be the meter's own or span missing rows, and nothing tells which.
    const bool is_longer = usual_spacing_ > 0 && interval > usual_spacing_;
    if (is_longer && own.count < 3 && conversion.form != Form::cumulative) return 0;
    if (conversion.form == Form::energy && rival == 0 && (is_longer || (own.count == 0 && interval > 0))) {
      rows_.count(
          is_longer
              ? fmt::format("series whose intervals are taken as {} by their spacing, and longer than most",
                            duration_text(interval))
              : "series with a single time, whose interval is taken as that of most others",
          first_place);
    }
    if (interval > 0 && rival == 0) return interval;
    if (!is_needed || conversion.form == Form::cumulative) return 0;
    if (interval == 0)
      throw refuse(first_place,
                   "has a single time, so the length of its interval is unknown; give --interval");
    throw refuse(spacings.least_place(),
                 fmt::format("has rows {} apart here and {} apart elsewhere, so the length of its intervals "
                             "is unclear; give --interval, or a column of lengths",
                             duration_text(own.spacing), duration_text(rival)));
  }

  /// The values' greatest common divisor. With few changes that proves little, and the last digit that such
  /// values are written with stands in.
  [[nodiscard]] double step_of(const Course& own, const Conversion& conversion, const Course& alike) const {
    constexpr int kChangesThatProve = 8;
    if (conversion.step > 0) return conversion.step;
    if (own.rises + own.falls >= kChangesThatProve) return static_cast<double>(own.divisor) / kCountsPerUnit;
    auto counts = static_cast<std::int64_t>(kCountsPerUnit);
    for (int digit = 0;
         counts > 1 && (digit < rows_.decimals.at(conversion.unit) || alike.divisor % counts != 0); ++digit)
      counts /= 10;
    return static_cast<double>(counts) / kCountsPerUnit;
  }

  const Network& network_;
  Rows& rows_;
  Table<MeterIndex, SeriesHistory> series_;
  std::vector<Course> variants_;
  Ticks usual_spacing_ = 0;
};

}  // namespace

Ticks nominal_spacing(Ticks spacing) {
  for (const Ticks unit : {kTicksPerMinute, kTicksPerSecond}) {
    const Ticks whole = (spacing + unit / 2) / unit * unit;
    if (20 * std::abs(whole - spacing) <= spacing) return whole;
  }
  return spacing;
}

Table<MeterIndex, SeriesFacts> find_series_facts(const Network& network, Rows& rows) {
  return FactFinder(network, rows).find();
}

}  // namespace mase::inline readings
