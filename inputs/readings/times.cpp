#include "readings/times.hpp"

#include <fmt/format.h>

#include <array>
#include <chrono>
#include <cmath>

#include "text/strings.hpp"

namespace mase::inline readings {
namespace {

/// The first letters of the months in English, and in Portuguese and Spanish where they differ.
constexpr std::array<Word<int>, 21> kMonths{
    {{"jan", 1}, {"feb", 2}, {"mar", 3},  {"apr", 4},  {"may", 5},  {"jun", 6}, {"jul", 7},
     {"aug", 8}, {"sep", 9}, {"oct", 10}, {"nov", 11}, {"dec", 12}, {"fev", 2}, {"abr", 4},
     {"mai", 5}, {"ago", 8}, {"set", 9},  {"out", 10}, {"dez", 12}, {"ene", 1}, {"dic", 12}}};

/// A run of digits, or a month's name.
struct Part {
  int value = 0;
  int digits = 0;
};

class Scanner {
 public:
  explicit Scanner(std::string_view text) : text_(text) {}

  [[nodiscard]] std::string_view rest() const { return text_; }
  [[nodiscard]] bool at_digit() const { return !text_.empty() && is_digit(text_[0]); }

  bool accept(std::string_view word) {
    if (!same_word(text_.substr(0, word.size()), word)) return false;
    text_.remove_prefix(word.size());
    return true;
  }

  void skip(std::string_view characters) {
    text_.remove_prefix(std::min(text_.find_first_not_of(characters), text_.size()));
  }

  Part number(int most_digits) {
    Part part;
    for (; part.digits < most_digits && at_digit(); ++part.digits) {
      part.value = 10 * part.value + (text_[0] - '0');
      text_.remove_prefix(1);
    }
    return part;
  }

  Part number_or_month() {
    if (at_digit()) return number(8);
    const auto month = look_up(kMonths, text_.substr(0, 3));
    while (month && !text_.empty() && lower_letter(text_[0]) >= 'a' && lower_letter(text_[0]) <= 'z')
      text_.remove_prefix(1);
    return {month.value_or(0), 0};
  }

 private:
  std::string_view text_;
};

std::optional<Ticks> midnight_of(int year, int month, int day) {
  if (year < 1 || year > 9999 || month > 12 || day > 31) return std::nullopt;
  const auto date = std::chrono::year(year) / month / day;
  if (!date.ok()) return std::nullopt;
  return std::chrono::sys_days(date).time_since_epoch().count() * kTicksPerDay;
}

std::optional<Ticks> scan_date(Scanner& in, DateOrder order) {
  constexpr std::string_view kSeparators = "-/., ";
  const Part first = in.number_or_month();
  if (first.digits == 8) return midnight_of(first.value / 10000, first.value / 100 % 100, first.value % 100);
  // No country writes 01.02.2026 month first.
  const bool dotted = in.rest().starts_with('.');
  in.skip(kSeparators);
  const Part second = in.number_or_month();
  in.skip(kSeparators);
  const Part third = in.number(4);
  if (first.digits == 4)
    return third.digits > 2 ? std::nullopt : midnight_of(first.value, second.value, third.value);
  if ((third.digits != 2 && third.digits != 4) || first.digits + second.digits == 0) return std::nullopt;
  const int century = third.value < 70 ? 2000 : 1900;
  const int year = third.digits == 4 ? third.value : century + third.value;
  const bool month_first =
      first.digits == 0 || (second.digits > 0 && !dotted && order == DateOrder::month_first);
  return month_first ? midnight_of(year, first.value, second.value)
                     : midnight_of(year, second.value, first.value);
}

std::optional<Ticks> scan_clock(Scanner& in, int hour_digits) {
  const Part hour = in.number(hour_digits);
  in.accept(":");
  const Part minute = in.number(2);
  const bool has_seconds = in.accept(":") || in.at_digit();
  const Part second = in.number(2);
  Ticks fraction = 0;
  if (has_seconds && (in.accept(".") || in.accept(","))) {
    const Part part = in.number(6);
    fraction = part.value;
    for (int digits = part.digits; digits < 6; ++digits) fraction *= 10;
    in.skip("0123456789");
  }
  if (hour.digits == 0 || minute.digits != 2 || minute.value > 59 || (has_seconds && second.digits != 2) ||
      second.value > 60) {
    return std::nullopt;
  }
  int hours = hour.value;
  if (!in.accept(" ")) in.accept("\u202F");
  const bool afternoon = in.accept("pm");
  if (afternoon || in.accept("am")) {
    if (hours > 12) return std::nullopt;
    hours = hours % 12 + (afternoon ? 12 : 0);
  }
  return hours * kTicksPerHour + minute.value * kTicksPerMinute + second.value * kTicksPerSecond + fraction;
}

/// ".25" for a quarter of a second; empty for none.
std::string fraction_text(Ticks ticks) {
  if (ticks % kTicksPerSecond == 0) return {};
  const std::string text = fmt::format(".{:06}", ticks % kTicksPerSecond);
  return text.substr(0, text.find_last_not_of('0') + 1);
}

std::string clock_text(Ticks ticks) {
  return fmt::format("{:02}:{:02}:{:02}{}", ticks / kTicksPerHour, ticks / kTicksPerMinute % 60,
                     ticks / kTicksPerSecond % 60, fraction_text(ticks));
}

std::string zone_text(std::optional<int> minutes) {
  if (!minutes) return {};
  if (*minutes == 0) return "Z";
  return fmt::format("{}{:02}:{:02}", *minutes < 0 ? '-' : '+', std::abs(*minutes) / 60,
                     std::abs(*minutes) % 60);
}

double in_hours(Ticks ticks) {
  return static_cast<double>(ticks) / kTicksPerHour;
}

}  // namespace

std::optional<int> parse_zone(std::string_view text) {
  Scanner in(text);
  if ((in.accept("z") || in.accept("utc") || in.accept("gmt")) && in.rest().empty()) return 0;
  const bool west = in.accept("-");
  if (!west && !in.accept("+")) return std::nullopt;
  const Part hours = in.number(2);
  in.accept(":");
  const Part minutes = in.number(2);
  if (hours.digits == 0 || hours.value > 14 || minutes.digits == 1 || minutes.value > 59 ||
      !in.rest().empty())
    return std::nullopt;
  return (west ? -1 : 1) * (60 * hours.value + minutes.value);
}

bool starts_with_clock(std::string_view text) {
  Scanner in(text);
  return in.number(7).digits > 0 && in.accept(":");
}

std::optional<Stamp> parse_stamp(std::string_view text, DateOrder order) {
  Scanner in(text);
  if (starts_with_clock(text)) {
    const auto clock = scan_clock(in, 7);
    if (!clock || !in.rest().empty()) return std::nullopt;
    return Stamp{TimeForm::clock, *clock, std::nullopt};
  }
  const auto midnight = scan_date(in, order);
  if (!midnight) return std::nullopt;
  Stamp stamp{TimeForm::date, *midnight, std::nullopt};
  if (in.rest().empty()) return stamp;
  in.skip("Tt_, ");
  const auto clock = scan_clock(in, 2);
  if (!clock || *clock > kTicksPerDay) return std::nullopt;
  stamp.local += *clock;
  in.skip(" ");
  if (in.rest().empty()) return stamp;
  stamp.zone_minutes = parse_zone(in.rest());
  if (!stamp.zone_minutes) return std::nullopt;
  return stamp;
}

std::optional<Stamp> stamp_of_number(double number, TimeUnit unit) {
  constexpr double kLargestSeconds = 4e12;  // Leaves room in `Ticks` to add a duration.
  constexpr double kSerialOf1970 = 25569;
  const auto stamp = [](TimeForm form, double seconds,
                        std::optional<int> zone = std::nullopt) -> std::optional<Stamp> {
    const bool in_range = form == TimeForm::number ? std::abs(seconds) <= kLargestSeconds
                                                   : seconds >= 0 && seconds * kTicksPerSecond < kYear3000;
    if (!in_range) return std::nullopt;
    const double whole = std::trunc(seconds);
    return Stamp{
        form, static_cast<Ticks>(whole) * kTicksPerSecond + std::llround((seconds - whole) * kTicksPerSecond),
        zone};
  };
  // Days, hours and minutes come with few decimals, as 0.0833 for five minutes: they go to whole seconds.
  switch (unit) {
    case TimeUnit::seconds:
      return stamp(TimeForm::clock, number);
    case TimeUnit::minutes:
      return stamp(TimeForm::clock, std::round(60 * number));
    case TimeUnit::hours:
      return stamp(TimeForm::clock, std::round(3600 * number));
    case TimeUnit::unix_seconds:
      return stamp(TimeForm::date, number, 0);
    case TimeUnit::unix_milliseconds:
      return stamp(TimeForm::date, number / 1000, 0);
    case TimeUnit::serial:
      return stamp(TimeForm::date, std::round(86400 * (number - kSerialOf1970)));
    case TimeUnit::none:
      break;
  }
  return stamp(TimeForm::number, number);
}

std::string label_of(const Stamp& stamp) {
  return timestamp_of(stamp).label;
}

std::string duration_text(Ticks duration) {
  if (duration % kTicksPerHour == 0) return fmt::format("{}h", duration / kTicksPerHour);
  if (duration % kTicksPerMinute == 0) return fmt::format("{}m", duration / kTicksPerMinute);
  return fmt::format("{}{}s", duration / kTicksPerSecond, fraction_text(duration));
}

Timestamp timestamp_of(const Stamp& stamp) {
  if (stamp.form == TimeForm::number) {
    const Ticks size = std::abs(stamp.local);
    return {fmt::format("{}{}{}", stamp.local < 0 ? "-" : "", size / kTicksPerSecond, fraction_text(size)),
            kNaN};
  }
  if (stamp.form == TimeForm::clock) return {clock_text(stamp.local), in_hours(stamp.local)};

  const auto day = std::chrono::floor<std::chrono::days>(std::chrono::microseconds(stamp.local));
  const std::chrono::year_month_day date{std::chrono::sys_days(day)};
  const auto new_year = std::chrono::sys_days(date.year() / 1 / 1).time_since_epoch();
  return {fmt::format("{:04}-{:02}-{:02}T{}{}", static_cast<int>(date.year()),
                      static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()),
                      clock_text(stamp.local - day.count() * kTicksPerDay), zone_text(stamp.zone_minutes)),
          in_hours(stamp.local - new_year.count() * kTicksPerDay)};
}

}  // namespace mase::inline readings
