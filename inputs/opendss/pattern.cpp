#include "opendss/pattern.hpp"

#include <cctype>
#include <string>

#include "opendss/limits.hpp"
#include "opendss/workspace.hpp"

namespace mase::opendss {
namespace {

constexpr double kMostCopies = 200;

/// The compiler copies what + and {n} repeat, so repetitions of repetitions take exponential time and
/// memory, as do back-references.
void check_cost(std::string_view text) {
  if (text.size() > kMostPatternBytes)
    throw Mistake("the pattern exceeds the limit of {} bytes", kMostPatternBytes);
  double copies = 1;
  for (std::size_t k = 1; k < text.size(); ++k) {
    const char c = text[k];
    const bool compound = std::string_view(")+*?}").find(text[k - 1]) != std::string_view::npos;
    if (text[k - 1] == '\\' && (std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '<' || c == '>') &&
        c != 'd' && c != 'w' && c != 's') {
      throw Mistake("\\{} is not supported in a pattern", c);
    }
    if (c == '{' && text.find('}', k) > k + 4) throw Mistake("the pattern's count in braces is too large");
    if (compound && c == '{') copies *= 100;
    if (compound && (c == '+' || c == '*' || c == '?')) copies *= 3;
  }
  if (copies > kMostCopies) throw Mistake("the pattern nests too many repetitions");
}

}  // namespace

Pattern::Pattern(std::string_view text) {
  check_cost(text);
  std::string translated;
  bool in_brackets = false;
  for (std::string_view rest = text; !rest.empty();) {
    const std::string_view piece = rest.substr(0, rest[0] == '\\' ? 2 : 1);
    if (piece == "[" || piece == "]") in_brackets = piece == "[";
    const std::string_view digit = in_brackets ? "0-9" : "[0-9]";
    translated += piece == "\\d" ? digit : piece;
    rest.remove_prefix(piece.size());
  }
  if (regcomp(&compiled_, translated.c_str(), REG_EXTENDED | REG_NOSUB) != 0) {
    throw Mistake("'{}' is not a regular expression", text);
  }
}

bool Pattern::found_in(std::string_view name) const {
  return regexec(&compiled_, std::string(name).c_str(), 0, nullptr, 0) == 0;
}

}  // namespace mase::opendss
