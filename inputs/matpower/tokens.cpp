#include "matpower/tokens.hpp"

#include <algorithm>

#include "text/strings.hpp"

namespace mase::matpower {
namespace {

bool is_letter(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_';
}

char at(std::string_view text, std::size_t position) {
  return position < text.size() ? text[position] : '\n';
}

std::string_view first_line(std::string_view text) {
  return text.substr(0, text.find('\n'));
}

std::size_t name_length(std::string_view text) {
  std::size_t n = 1;
  while (is_letter(at(text, n)) || is_digit(at(text, n)) ||
         (at(text, n) == '.' && is_letter(at(text, n + 1))))
    ++n;
  return n;
}

bool starts_elementwise_operator(std::string_view text) {
  return text.starts_with(".*") || text.starts_with("./") || text.starts_with(".^");
}

std::size_t symbol_length(std::string_view text) {
  if (starts_elementwise_operator(text)) return 2;
  std::size_t n = 1;
  while ((at(text, n) & 0xC0) == 0x80) ++n;  // Keeps a UTF-8 character whole, for messages.
  return n;
}

}  // namespace

/// Stops before the comment's last line end. Lines that hold only %{ and %} enclose a block; blocks nest.
void Tokens::skip_comment() {
  for (int depth = 0;; ++line_) {
    const std::string_view line = first_line(rest_);
    if (trim(line) == "%{" && (line_start_ || depth > 0)) ++depth;
    if (trim(line) == "%}" && depth > 0) --depth;
    rest_.remove_prefix(line.size());
    if (depth == 0 || rest_.empty()) return;
    rest_.remove_prefix(1);
  }
}

bool Tokens::skip_blanks() {
  const std::size_t before = rest_.size();
  while (!rest_.empty()) {
    if (rest_[0] == ' ' || rest_[0] == '\t') {
      rest_.remove_prefix(1);
    } else if (rest_[0] == '%' || rest_[0] == '#') {
      skip_comment();
    } else if (rest_.starts_with("...")) {
      rest_.remove_prefix(std::min(rest_.size(), first_line(rest_).size() + 1));
      ++line_;
    } else {
      break;
    }
  }
  return rest_.size() != before;
}

/// Letters that touch a number stay with it, so that "1O0" is reported whole.
std::size_t Tokens::number_length() const {
  for (std::size_t n = 1;; ++n) {
    const char c = at(rest_, n);
    const bool exponent_sign = (c == '+' || c == '-') && (rest_[n - 1] == 'e' || rest_[n - 1] == 'E');
    const bool point =
        c == '.' && !starts_elementwise_operator(rest_.substr(n)) && !rest_.substr(n).starts_with("...");
    if (!is_digit(c) && !is_letter(c) && !exponent_sign && !point) return n;
  }
}

/// 0 where the line does not close the quotes. A doubled quote stands for one.
std::size_t Tokens::text_length() const {
  for (std::size_t n = 1; at(rest_, n) != '\n'; ++n) {
    if (rest_[n] == rest_[0] && at(rest_, ++n) != rest_[0]) return n;
  }
  return 0;
}

Token Tokens::take() {
  using Kind = Token::Kind;
  const Token taken = next_;
  const bool after_space = skip_blanks();
  const auto cut = [&](Kind kind, std::size_t length) {
    next_ = {kind, rest_.substr(0, length), line_, after_space};
    rest_.remove_prefix(length);
  };
  const char first = at(rest_, 0);
  // A quote that touches a value transposes it.
  const bool transposes = !after_space && (taken.kind == Kind::name || taken.is(")") || taken.is("]"));
  if (rest_.empty()) {
    cut(Kind::end, 0);
  } else if (first == '\n') {
    cut(Kind::line_end, 1);
    ++line_;
  } else if (is_letter(first)) {
    cut(Kind::name, name_length(rest_));
  } else if (is_digit(first) || (first == '.' && is_digit(at(rest_, 1)))) {
    cut(Kind::number, number_length());
  } else if ((first == '"' || (first == '\'' && !transposes)) && text_length() > 0) {
    cut(Kind::text, text_length());
  } else {
    cut(Kind::symbol, symbol_length(rest_));
  }
  line_start_ = next_.kind == Kind::line_end;
  return taken;
}

bool Tokens::accept(std::string_view symbol) {
  if (!next_.is(symbol)) return false;
  take();
  return true;
}

}  // namespace mase::matpower
