#include "opendss/vocabulary.hpp"

#include <algorithm>
#include <bit>

namespace mase::opendss {

Vocabulary::Vocabulary(std::string_view words) : slots_(std::bit_ceil(2 * words.size() + 2)) {
  while (!words.empty()) {
    const std::string_view word = words.substr(0, words.find(' '));
    for (std::size_t length = 1; length <= word.size(); ++length) {
      Slot& slot = slots_[slot_of(word.substr(0, length))];
      if (slot.word < 0 || length == word.size()) slot = {word.substr(0, length), size()};
    }
    words_.push_back(word);
    keys_.push_back(key_of(word));
    words.remove_prefix(std::min(words.size(), word.size() + 1));
  }
}

std::size_t Vocabulary::slot_of(std::string_view abbreviation) const {
  const std::size_t mask = slots_.size() - 1;
  std::size_t slot = key_of(abbreviation) & mask;
  while (slots_[slot].word >= 0 && slots_[slot].abbreviation != abbreviation) slot = (slot + 1) & mask;
  return slot;
}

}  // namespace mase::opendss
