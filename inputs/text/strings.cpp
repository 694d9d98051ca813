#include "text/strings.hpp"

#include <fast_float/fast_float.h>

#include <clocale>
#include <cmath>
#include <cstdint>
#include <cwctype>
#include <span>

#include "text/encoding.hpp"

namespace mase::inline inputs {
namespace {

bool continues_character(char c) {
  return (c & 0xC0) == 0x80;
}

std::uint32_t lower_code_point(std::uint32_t code) {
  // The process's own locale may know ASCII alone. A system without this one is left with Latin-1.
  static auto* const unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
  if (unicode != nullptr) return towlower_l(code, unicode);
  return code >= 0xC0 && code <= 0xDE && code != 0xD7 ? code + 0x20 : code;
}

/// `letter` is the two or three bytes of one character. It stays if its small form has another length.
void lower_in_place(std::span<char> letter) {
  constexpr std::uint32_t kFirstOfThreeBytes = 0x800;
  std::uint32_t code = static_cast<unsigned char>(letter[0]) & (0x7FU >> letter.size());
  for (const char c : letter.subspan(1)) code = code << 6 | (c & 0x3F);
  code = lower_code_point(code);
  if (code < 0x80 || (code < kFirstOfThreeBytes) != (letter.size() == 2)) return;
  for (std::size_t k = letter.size() - 1; k > 0; --k, code >>= 6)
    letter[k] = static_cast<char>(0x80 | (code & 0x3F));
  letter[0] = static_cast<char>((letter.size() == 2 ? 0xC0 : 0xE0) | code);
}

}  // namespace

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) c = lower_letter(c);
  if (is_ascii(text) || !is_utf8(text)) return lower;
  for (std::size_t at = 0, end = 0; at < lower.size(); at = end) {
    end = at + 1;
    while (end < lower.size() && continues_character(lower[end])) ++end;
    if (end - at == 2 || end - at == 3) lower_in_place({lower.data() + at, end - at});
  }
  return lower;
}

std::string_view trim(std::string_view text) {
  const auto blank = [](char c) { return c == ' ' || c == '\t' || c == '\r' || c == '\n'; };
  while (!text.empty() && blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && blank(text.back())) text.remove_suffix(1);
  return text;
}

std::optional<double> parse_number(std::string_view text) {
  if (text.size() > 1 && text[0] == '+' && text[1] != '-') text.remove_prefix(1);
  double value = 0;
  const char* end = text.data() + text.size();
  const auto result = fast_float::from_chars(text.data(), end, value);
  if (result.ec != std::errc() || result.ptr != end || !std::isfinite(value)) return std::nullopt;
  return value;
}

std::string name_is_too_long(std::string_view name) {
  return "the name " + quote(name) + " has " + std::to_string(name.size()) + " bytes, and the limit is " +
         std::to_string(kMaxNameBytes) + "; shorten it";
}

std::string excerpt(std::string_view text) {
  std::size_t length = 80;
  if (text.size() <= length) return std::string(text);
  while (length > 0 && continues_character(text[length])) --length;
  return std::string(text.substr(0, length)) + "...";
}

std::string quote(std::string_view text) {
  std::string shown = "'" + excerpt(text) + "'";
  for (char& c : shown) c = static_cast<unsigned char>(c) < ' ' ? ' ' : c;
  return shown;
}

}  // namespace mase::inline inputs
