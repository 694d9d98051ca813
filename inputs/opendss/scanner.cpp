#include "opendss/scanner.hpp"

#include <algorithm>
#include <array>

namespace mase::opendss {
namespace {

constexpr std::array<bool, 256> kMayEndToken = [] {
  std::array<bool, 256> table{};
  for (const char c : std::string_view(" \t,=!/")) table[static_cast<unsigned char>(c)] = true;
  return table;
}();

}  // namespace

char closing_quote(char c) {
  switch (c) {
    case '(':
      return ')';
    case '[':
      return ']';
    case '{':
      return '}';
    case '"':
    case '\'':
      return c;
    default:
      return 0;
  }
}

std::optional<Parameter> Scanner::next() {
  if (done()) return std::nullopt;
  Parameter parameter;
  parameter.text = token(parameter.quoted);
  if (delimiter() == '=') {
    parameter.name = parameter.text;
    parameter.text = token(parameter.quoted);
    delimiter();
  }
  return parameter;
}

bool Scanner::at_comment() const {
  const char c = line_[position_];
  return c == '!' || (c == '/' && position_ + 1 < line_.size() && line_[position_ + 1] == '/');
}

void Scanner::skip_blanks() {
  while (position_ < line_.size() && (line_[position_] == ' ' || line_[position_] == '\t')) ++position_;
}

std::string_view Scanner::token(bool& quoted) {
  const std::size_t begin = position_;
  const char closer = begin < line_.size() ? closing_quote(line_[begin]) : '\0';
  quoted = closer != 0;
  if (quoted) {
    const std::size_t end = std::min(line_.find(closer, begin + 1), line_.size());
    position_ = std::min(end + 1, line_.size());
    return line_.substr(begin + 1, end - begin - 1);
  }
  for (; position_ < line_.size(); ++position_) {
    const char c = line_[position_];
    if (kMayEndToken[static_cast<unsigned char>(c)] && (c != '/' || at_comment())) break;
  }
  return line_.substr(begin, position_ - begin);
}

char Scanner::delimiter() {
  skip_blanks();
  if (position_ >= line_.size() || (line_[position_] != ',' && line_[position_] != '=')) return ' ';
  const char found = line_[position_++];
  skip_blanks();
  return found;
}

}  // namespace mase::opendss
