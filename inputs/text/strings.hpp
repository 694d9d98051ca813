#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

namespace mase::inline inputs {

/// Of an id, or the name of a bus, an element or an area. Results give every row the room of the longest.
inline constexpr std::size_t kMaxNameBytes = 1024;

constexpr bool is_digit(char c) {
  return c >= '0' && c <= '9';
}

constexpr char lower_letter(char c) {
  return c >= 'A' && c <= 'Z' ? static_cast<char>(c + ('a' - 'A')) : c;
}

/// Equality, whatever the case of ASCII letters.
constexpr bool same_word(std::string_view a, std::string_view b) {
  return std::ranges::equal(a, b,
                            [](char x, char y) { return x == y || lower_letter(x) == lower_letter(y); });
}

/// UTF-8 text in lower case, with every character in its place: the few whose length would change stay.
std::string lower_case(std::string_view text);

/// Without leading and trailing spaces, tabs and line ends.
std::string_view trim(std::string_view text);

/// The finite number that is the whole of `text`, with a decimal point.
std::optional<double> parse_number(std::string_view text);

/// The complaint about a name or an id beyond kMaxNameBytes.
std::string name_is_too_long(std::string_view name);

/// The start of a user's text, short enough for a message.
std::string excerpt(std::string_view text);

/// The same in quotes, and on one line.
std::string quote(std::string_view text);

template <class T>
struct Word {
  std::string_view text;
  T meaning;
};

/// In any letter case.
template <class T, std::size_t N>
std::optional<T> look_up(const std::array<Word<T>, N>& words, std::string_view text) {
  for (const Word<T>& word : words) {
    if (same_word(word.text, text)) return word.meaning;
  }
  return std::nullopt;
}

/// A fault in one row. The reader adds the file and the line, and passes it on as an InputError.
class RowError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace mase::inline inputs
