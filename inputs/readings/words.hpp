#pragma once

#include <array>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

#include "measurement/channel.hpp"

namespace mase {

/// A fault in one row. The reader adds the file and the line, and passes it on as an InputError.
class RowError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A user's text for a message: in quotes, on one line, and cut short if long.
std::string quote(std::string_view text);

constexpr bool is_digit(char c) {
  return c >= '0' && c <= '9';
}

constexpr char lower_letter(char c) {
  return c >= 'A' && c <= 'Z' ? static_cast<char>(c + ('a' - 'A')) : c;
}

/// Equality, whatever the case of ASCII letters.
constexpr bool same_word(std::string_view a, std::string_view b) {
  if (a.size() != b.size()) return false;
  for (std::size_t k = 0; k < a.size(); ++k) {
    if (lower_letter(a[k]) != lower_letter(b[k])) return false;
  }
  return true;
}

template <class T>
struct Word {
  std::string_view text;
  T meaning;
};

template <class T, std::size_t N>
std::optional<T> look_up(const std::array<Word<T>, N>& words, std::string_view text) {
  for (const Word<T>& word : words) {
    if (same_word(word.text, text)) return word.meaning;
  }
  return std::nullopt;
}

/// The words of the `kind` and `class` columns. An unknown one is a RowError.
Quantity parse_kind(std::string_view text);
MeterClass parse_class(std::string_view text);

/// The class of a row that names none.
MeterClass default_class(const Channel& channel);

/// Whether a cell is blank, or says that it has no value.
bool is_absent(std::string_view text);

/// Whether a spreadsheet would run this cell as a formula, or drop its first character. Such an id is
/// written after an apostrophe.
constexpr bool needs_guard(std::string_view text) {
  return !text.empty() && std::string_view("=+-@'").find(text[0]) != std::string_view::npos;
}

/// The value of a setting that returns to what the network file has.
inline constexpr std::string_view kAsModelled = "model";

}  // namespace mase
