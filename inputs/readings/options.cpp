#include "readings/options.hpp"

#include <fmt/format.h>

#include <array>

#include "readings/time_zone.hpp"
#include "support/errors.hpp"
#include "text/strings.hpp"

namespace mase::inline readings {
namespace {

constexpr std::array<Word<double>, 7> kSecondsPerUnit{
    {{"ms", 1e-3}, {"s", 1}, {"sec", 1}, {"m", 60}, {"min", 60}, {"h", 3600}, {"d", 86400}}};

std::string_view take(std::string_view& text, std::size_t count) {
  const std::string_view taken = text.substr(0, count);
  text.remove_prefix(taken.size());
  return taken;
}

}  // namespace

double parse_duration(std::string_view text) {
  constexpr std::string_view kNumeric = "0123456789.";
  std::string_view rest = trim(text);
  if (rest == "0") return 0;
  double seconds = 0;
  do {
    const auto count = parse_number(take(rest, rest.find_first_not_of(kNumeric)));
    const auto unit = look_up(kSecondsPerUnit, trim(take(rest, rest.find_first_of(kNumeric))));
    if (!count || !unit) {
      throw InputError(fmt::format("{} is not a duration; write it as 90s, 15m, 1h30m or 1d", quote(text)));
    }
    seconds += *count * *unit;
  } while (!rest.empty());
  return seconds;
}

double parse_interval_length(std::string_view text) {
  const double seconds = parse_duration(text);
  if (seconds >= 1e-3 && seconds <= 366 * 86400) return seconds;
  throw InputError(fmt::format("{} is not between 1ms and a year", quote(text)));
}

TimeMarks parse_time_marks(std::string_view text) {
  if (same_word(text, "start")) return TimeMarks::start;
  if (same_word(text, "end")) return TimeMarks::end;
  throw InputError(fmt::format("{} is neither start nor end", quote(text)));
}

std::string parse_time_zone(std::string_view text) {
  return TimeZone(text).name();
}

char parse_delimiter(std::string_view text) {
  constexpr std::array<Word<char>, 5> kNames{
      {{"comma", ','}, {"semicolon", ';'}, {"tab", '\t'}, {"\\t", '\t'}, {"space", ' '}}};
  if (const auto named = look_up(kNames, text)) return *named;
  if (text.size() == 1 && text != "\"") return text[0];
  throw InputError(
      fmt::format("{} is not a delimiter; use comma, semicolon, tab or one character", quote(text)));
}

char parse_decimal_mark(std::string_view text) {
  constexpr std::array<Word<char>, 5> kNames{
      {{"point", '.'}, {"dot", '.'}, {".", '.'}, {"comma", ','}, {",", ','}}};
  if (const auto named = look_up(kNames, text)) return *named;
  throw InputError(fmt::format("{} is not a decimal mark; use point or comma", quote(text)));
}

DateOrder parse_date_order(std::string_view text) {
  if (same_word(text, "dmy")) return DateOrder::day_first;
  if (same_word(text, "mdy")) return DateOrder::month_first;
  throw InputError(fmt::format("{} is not a date order; use dmy or mdy", quote(text)));
}

TimeUnit parse_time_unit(std::string_view text) {
  constexpr std::array<Word<TimeUnit>, 6> kNames{{{"s", TimeUnit::seconds},
                                                  {"min", TimeUnit::minutes},
                                                  {"h", TimeUnit::hours},
                                                  {"unix", TimeUnit::unix_seconds},
                                                  {"unix_ms", TimeUnit::unix_milliseconds},
                                                  {"serial", TimeUnit::serial}}};
  if (const auto named = look_up(kNames, text)) return *named;
  throw InputError(fmt::format("{} is not a time unit; use s, min, h, unix, unix_ms or serial", quote(text)));
}

int parse_utc_offset(std::string_view text) {
  if (const auto minutes = parse_zone(text)) return *minutes;
  throw InputError(
      fmt::format("{} is not an offset from UTC; write it as -03:00, +01:00 or UTC", quote(text)));
}

}  // namespace mase::inline readings
