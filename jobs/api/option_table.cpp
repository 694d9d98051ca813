#include "option_table.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <array>
#include <charconv>
#include <cmath>
#include <limits>

#include "readings/options.hpp"
#include "support/errors.hpp"

namespace mase::api {

bool parse_flag(const std::string& text) {
  if (const std::optional<double> number = parse_number(text)) return *number > 0;
  const auto is_text = [&](std::string_view word) { return same_word(word, text); };
  if (std::ranges::any_of(std::array{"true", "yes", "on", "enable", "t", "y", "+"}, is_text)) return true;
  if (std::ranges::any_of(std::array{"false", "no", "off", "disable", "f", "n", "-"}, is_text)) return false;
  throw InputError(quote(text) + " is neither true nor false");
}

double parse_within(const std::string& text, Range range, bool whole) {
  constexpr double kMost = std::numeric_limits<int>::max();
  if (whole) range = {std::max(range.least, -kMost), std::min(range.most, kMost)};
  const std::optional<double> value = parse_number(text);
  if (!value) throw InputError(quote(text) + " is not a number");
  if (*value < range.least) throw InputError(fmt::format("{} is less than {}", text, range.least));
  if (*value > range.most) throw InputError(fmt::format("{} is more than {}", text, range.most));
  if (whole && *value != std::floor(*value)) throw InputError(text + " is not a whole number");
  return *value;
}

v2::Interval parse_interval(const std::string& text, Range range) {
  const std::size_t colon = text.find(':');
  const auto first = parse_number(text.substr(0, colon));
  const auto second = colon == std::string::npos ? first : parse_number(text.substr(colon + 1));
  if (!first || !second) throw InputError(quote(text) + " is not a number, or two as in 1:5");
  if (std::min(*first, *second) < range.least || std::max(*first, *second) > range.most)
    throw InputError(fmt::format("{} is not within {} and {}", text, range.least, range.most));
  return {*first, *second};
}

std::filesystem::path parse_path(const std::string& text) {
  if (text.empty()) throw InputError("the name is empty");
  return text;
}

std::size_t parse_choice(const std::string& text, const Texts& words) {
  for (std::size_t k = 0; k < words.size(); ++k) {
    if (same_word(words[k], text)) return k;
  }
  throw InputError(quote(text) + " is not one of " + joined(words, "|"));
}

std::string text_of(double number) {
  return fmt::format("{}", number);
}

// A duration takes no exponent, and a double has up to 309 digits before its point or 324 after it.
std::string text_of(v2::Seconds duration) {
  std::array<char, 330> digits{};
  char* const first = digits.data();
  char* const end =
      std::to_chars(first, first + digits.size(), duration.count(), std::chars_format::fixed).ptr;
  return std::string(first, end) + 's';
}

std::string text_of(v2::Interval interval) {
  return text_of(interval.from) + (interval.from == interval.to ? "" : ":" + text_of(interval.to));
}

std::string joined(const Texts& words, std::string_view separator) {
  return fmt::format("{}", fmt::join(words, separator));
}

OptionRow& OptionRow::then(std::function<void(const std::string&)> more) {
  set = [first = set, more = std::move(more)](const std::string& text) {
    first(text);
    more(text);
  };
  return *this;
}

void OptionRow::accept(const std::string& value) {
  try {
    set(value);
  } catch (const InputError& error) {
    throw InputError(name + ": " + error.what());
  }
  if (form != Form::flag || parse_flag(value)) given.push_back(value);
}

OptionRow& OptionTable::add(const char* name, const std::string& value_name, const std::string& help) {
  return rows.emplace_back(OptionRow{{name, OptionRow::Form::value, value_name, help}, heading});
}

OptionRow& OptionTable::with_default(OptionRow& row, bool has_one) {
  if (has_one) row.help += " (default " + row.get().front() + ")";
  return row;
}

OptionRow& OptionTable::flag(const char* name, bool& target, const std::string& help) {
  const auto show = [](bool is_set) { return is_set ? "true" : "false"; };
  OptionRow& row = add(name, "", target, parse_flag, show, help);
  row.form = OptionRow::Form::flag;
  return row;
}

OptionRow& OptionTable::text(const char* name, const char* value_name, std::string& target,
                             const std::string& help) {
  const auto same = [](const std::string& text) { return text; };
  return add(name, value_name, target, same, same, help);
}

OptionRow& OptionTable::duration(const char* name, std::optional<v2::Seconds>& target,
                                 const std::string& help) {
  const auto parse = [](const std::string& text) { return v2::Seconds(parse_duration(text)); };
  const auto show = [](v2::Seconds value) { return text_of(value); };
  return add(name, "TIME", target, parse, show, help);
}

OptionRow& OptionTable::interval(const char* name, v2::Interval& target, Range range,
                                 const std::string& help) {
  const auto parse = [range](const std::string& text) {
    const v2::Interval value = parse_interval(text, range);
    if (value.from > value.to) throw InputError(text + " runs downward; write the lesser number first");
    return value;
  };
  const auto show = [](v2::Interval value) { return text_of(value); };
  return with_default(add(name, "X[:Y]", target, parse, show, help));
}

OptionRow& OptionTable::seed(std::uint64_t& target, const std::string& help) {
  const auto parse = [](const std::string& text) {
    std::uint64_t value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc() || end != text.data() + text.size())
      throw InputError(quote(text) + " is not a whole number from 0 to 2^64 - 1");
    return value;
  };
  const auto show = [](std::uint64_t value) { return std::to_string(value); };
  return with_default(add("--seed", "N", target, parse, show, help));
}

void OptionTable::copy_values(const OptionTable& other) {
  for (std::size_t k = 0; k < rows.size(); ++k) {
    const Texts values = other.rows[k].get();
    if (values == rows[k].get()) continue;
    for (const std::string& value : values) rows[k].accept(value);
  }
}

Texts OptionTable::essentials() const {
  Texts texts;
  for (const OptionRow& row : rows) {
    if (row.is_incidental) continue;
    for (const std::string& value : row.given)
      texts.push_back(row.form == OptionRow::Form::flag ? row.name : row.name + ' ' + value);
  }
  return texts;
}

}  // namespace mase::api
