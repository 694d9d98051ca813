#include "report/json.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

namespace mase::json {

std::string of(std::string_view text) {
  std::string quoted = "\"";
  for (const char c : text) {
    if (static_cast<unsigned char>(c) < ' ' || c == '<' || c == '"' || c == '\\') {
      quoted += fmt::format("\\u{:04x}", static_cast<int>(c));
    } else {
      quoted += c;
    }
  }
  return quoted + '"';
}

std::string of(double number) {
  if (!std::isfinite(number)) return "null";
  return number == std::trunc(number) ? fmt::format("{}", number) : fmt::format("{:.7g}", number);
}

std::string packed(std::span<const std::uint16_t> numbers) {
  constexpr std::string_view kDigits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string text = "\"";
  unsigned pending = 0;
  int bits = 0;
  for (const unsigned number : numbers) {
    pending = pending << 16 | (number & 0xff) << 8 | number >> 8;
    for (bits += 16; bits >= 6; bits -= 6) text += kDigits[pending >> (bits - 6) & 63];
  }
  if (bits > 0) text += kDigits[pending << (6 - bits) & 63];
  return text + '"';
}

std::string array(const std::vector<std::string>& members) {
  return fmt::format("[{}]", fmt::join(members, ","));
}

std::string object(const std::vector<std::pair<std::string, std::string>>& members) {
  std::string text = "{";
  for (const auto& [name, value] : members)
    text.append(text.size() > 1 ? "," : "").append(of(name)).append(":").append(value);
  return text + '}';
}

}  // namespace mase::json
