#include "readings/dialect.hpp"

#include <fmt/format.h>

#include "text/strings.hpp"

namespace mase::inline readings {
namespace {

DateOrder proven_date_order(std::string_view text) {
  const bool day_first = parse_stamp(text, DateOrder::day_first).has_value();
  if (day_first == parse_stamp(text, DateOrder::month_first).has_value()) return DateOrder::detect;
  return day_first ? DateOrder::day_first : DateOrder::month_first;
}

/// Two rows three hours apart at most in one order, and a month apart in the other, are on either side of a
/// midnight.
DateOrder order_across_midnight(std::string_view earlier, std::string_view later) {
  const auto are_close = [&](DateOrder order) {
    const auto from = parse_stamp(earlier, order);
    const auto to = parse_stamp(later, order);
    return from && to && std::abs(to->local - from->local) <= 3 * kTicksPerHour;
  };
  if (are_close(DateOrder::day_first) == are_close(DateOrder::month_first)) return DateOrder::detect;
  return are_close(DateOrder::day_first) ? DateOrder::day_first : DateOrder::month_first;
}

bool looks_plain(std::string_view text) {
  return text.find_first_of(":/T") == std::string_view::npos &&
         (parse_numeral(text, '.') || parse_numeral(text, ','));
}

}  // namespace

std::string_view join_date_and_time(std::string_view date, std::string_view time, std::string& buffer) {
  if (date.empty() || time.empty()) return date.empty() ? time : date;
  if (!starts_with_clock(time) && !looks_plain(time)) return time;
  // Spreadsheets and data frames give a bare date the time of midnight.
  for (const std::string_view midnight : {"T00:00:00", " 00:00:00", " 00:00", " 0:00"}) {
    if (date.ends_with(midnight)) date.remove_suffix(midnight.size());
  }
  return buffer.assign(date).append(1, ' ').append(time);
}

Dialect::Dialect(char delimiter, const ReadingsOptions& options, LookAhead numbers, LookAhead times)
    : options_(options), numbers_(std::move(numbers)), times_(std::move(times)), delimiter_(delimiter) {}

double Dialect::number(std::string_view text, std::string_view column) {
  if (const auto value = decimal_mark_ == '.' ? parse_number(text) : std::nullopt) return *value;
  if (decimal_mark_ == 0 && text.find_first_of(".,") != std::string_view::npos)
    settle_decimal_mark(text, column);
  if (const auto value = parse_numeral(text, decimal_mark_ == ',' ? ',' : '.')) return *value;
  if (proven_decimal_mark(text) != 0) {
    throw RowError(fmt::format(
        "the {} {} does not have the decimal {} of {}; use one mark throughout, or name it with --decimal",
        column, quote(text), decimal_mark_ == ',' ? "comma" : "point",
        options_.decimal != 0 ? "--decimal" : "the file's other numbers"));
  }
  throw RowError(
      fmt::format("the {} {} is not a number; correct it, or leave it blank", column, quote(text)));
}

void Dialect::settle_decimal_mark(std::string_view text, std::string_view column) {
  decimal_mark_ = proven_decimal_mark(text);
  if (decimal_mark_ != 0 || !parse_numeral(text, '.')) return;
  if ((delimiter_ == ',' || delimiter_ == 0) && text.find(',') == std::string_view::npos) {
    decimal_mark_ = '.';
    return;
  }
  numbers_([&](std::string_view cell) {
    decimal_mark_ = proven_decimal_mark(cell);
    return decimal_mark_ != 0;
  });
  if (decimal_mark_ != 0) return;
  throw RowError(
      fmt::format("the {} {} is {} with a decimal point and {} with a decimal comma; use --decimal point or "
                  "--decimal comma",
                  column, quote(text), *parse_numeral(text, '.'), *parse_numeral(text, ',')));
}

Stamp Dialect::stamp(std::string_view text) {
  if (looks_plain(text)) {
    if (const auto stamp = stamp_of_number(number(text, "time"), options_.time_unit)) return *stamp;
    throw RowError(fmt::format(
        "the time {} is out of range; check --time-unit, or write it as 2026-03-02T17:00:00", quote(text)));
  }
  const bool year_first = text.find_first_not_of("0123456789") >= 4;
  if (date_order_ == DateOrder::detect && !year_first) settle_date_order(text);
  if (const auto stamp = parse_stamp(text, date_order_)) return *stamp;
  if (proven_date_order(text) != DateOrder::detect) {
    throw RowError(fmt::format(
        "the date {} does not have its {} first, as {}; use one order throughout, or name it with "
        "--date-order",
        quote(text), date_order_ == DateOrder::day_first ? "day" : "month",
        options_.date_order != DateOrder::detect ? "--date-order says" : "the file's other dates do"));
  }
  throw RowError(fmt::format(
      "{} is not a time; write it as 2026-03-02T17:00:00, 02/03/2026 17:00, 17:00 or a number", quote(text)));
}

void Dialect::settle_date_order(std::string_view text) {
  if (parse_stamp(text, DateOrder::day_first) == parse_stamp(text, DateOrder::month_first)) return;
  date_order_ = proven_date_order(text);
  if (date_order_ != DateOrder::detect) return;
  std::string last(text);
  times_([&](std::string_view cell) {
    if (cell == last) return false;
    date_order_ = proven_date_order(cell);
    if (date_order_ == DateOrder::detect) date_order_ = order_across_midnight(last, cell);
    last = cell;
    return date_order_ != DateOrder::detect;
  });
  if (date_order_ != DateOrder::detect) return;
  throw RowError(
      fmt::format("the date {} may have its day or its month first; use --date-order dmy or --date-order mdy",
                  quote(text)));
}

}  // namespace mase::inline readings
