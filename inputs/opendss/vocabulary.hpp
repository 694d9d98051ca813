#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

namespace mase::opendss {

/// A word as a number (FNV-1a), so that a `switch` can name commands and properties: `case "bus1"_key:`.
using Key = std::uint64_t;

constexpr Key key_of(std::string_view word) {
  Key key = 0xcbf29ce484222325;
  for (const char c : word) key = (key ^ static_cast<unsigned char>(c)) * 0x100000001b3;
  return key;
}

constexpr Key operator""_key(const char* text, std::size_t size) {
  return key_of({text, size});
}

/// An ordered list of lower-case words. Any beginning of a word stands for the first word that has it,
/// unless it is a whole word itself.
class Vocabulary {
 public:
  /// `words` are separated by single spaces, and must outlive the vocabulary.
  explicit Vocabulary(std::string_view words);

  /// The position of the word, or -1.
  [[nodiscard]] int find(std::string_view abbreviation) const { return slots_[slot_of(abbreviation)].word; }
  [[nodiscard]] int size() const { return static_cast<int>(words_.size()); }
  [[nodiscard]] std::string_view word(int position) const { return words_[position]; }
  [[nodiscard]] Key key(int position) const { return keys_[position]; }

 private:
  struct Slot {
    std::string_view abbreviation;
    int word = -1;
  };

  [[nodiscard]] std::size_t slot_of(std::string_view abbreviation) const;

  std::vector<std::string_view> words_;
  std::vector<Key> keys_;
  std::vector<Slot> slots_;
};

}  // namespace mase::opendss
