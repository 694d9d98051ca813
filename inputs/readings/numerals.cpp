#include "readings/dialect.hpp"

#include <algorithm>
#include <array>
#include <string>

#include "text/strings.hpp"

namespace mase::inline readings {
namespace {

constexpr std::string_view kUnicodeMinus = "\u2212";

/// The length of the thousands separator with which `text` starts, or 0.
std::size_t separator_length(std::string_view text, char decimal_mark) {
  const std::array<std::string_view, 7> separators{
      decimal_mark == '.' ? "," : ".", " ", "'", "\u00A0", "\u202F", "\u2009", "\u2019"};
  for (const std::string_view separator : separators) {
    if (text.starts_with(separator)) return separator.size();
  }
  return 0;
}

std::size_t leading_digits(std::string_view text) {
  return std::find_if_not(text.begin(), text.end(), is_digit) - text.begin();
}

}  // namespace

char proven_decimal_mark(std::string_view text) {
  const bool with_point = parse_numeral(text, '.').has_value();
  if (with_point == parse_numeral(text, ',').has_value()) return 0;
  return with_point ? '.' : ',';
}

std::optional<double> parse_numeral(std::string_view text, char decimal_mark) {
  if (decimal_mark == '.') {
    if (const auto value = parse_number(text)) return value;
  }
  std::string plain;
  if (text.starts_with(kUnicodeMinus)) {
    plain = '-';
    text.remove_prefix(kUnicodeMinus.size());
  } else if (text.starts_with('-') || text.starts_with('+')) {
    plain = text[0];
    text.remove_prefix(1);
  } else if (text.ends_with('-')) {
    plain = '-';
    text.remove_suffix(1);
  }
  std::size_t digits = leading_digits(text);
  const bool may_group =
      digits >= 1 && digits <= 3 && text[0] != '0' && text.find_first_of("eE") == std::string_view::npos;
  while (may_group) {
    const std::size_t length = separator_length(text.substr(digits), decimal_mark);
    if (length == 0) break;
    plain += text.substr(0, digits);
    text.remove_prefix(digits + length);
    digits = leading_digits(text);
    if (digits != 3) return std::nullopt;
  }
  for (const char c : text) {
    if (c == '.' && decimal_mark != '.') return std::nullopt;
    plain += c == decimal_mark ? '.' : c;
  }
  return parse_number(plain);
}

}  // namespace mase::inline readings
