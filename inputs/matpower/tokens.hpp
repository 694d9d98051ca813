#pragma once

#include <cstdint>
#include <string_view>

namespace mase::matpower {

/// A piece of MATLAB text.
struct Token {
  enum class Kind : std::uint8_t { name, number, text, symbol, line_end, end };

  Kind kind = Kind::end;
  std::string_view spelling;  ///< Points into the source. A name includes its fields: "mpc.bus".
  long line = 0;
  bool after_space = false;  ///< Within brackets, spaces part the elements.

  [[nodiscard]] bool is(std::string_view symbol) const { return kind == Kind::symbol && spelling == symbol; }
};

/// Cuts MATLAB source into tokens, without its comments and continuation marks. A copy is a bookmark.
class Tokens {
 public:
  explicit Tokens(std::string_view source) : rest_(source) { take(); }

  [[nodiscard]] const Token& peek() const { return next_; }
  Token take();
  /// Takes the next token if it is this symbol.
  bool accept(std::string_view symbol);

 private:
  bool skip_blanks();
  void skip_comment();
  [[nodiscard]] std::size_t number_length() const;
  [[nodiscard]] std::size_t text_length() const;

  std::string_view rest_;
  long line_ = 1;
  bool line_start_ = true;
  Token next_;
};

}  // namespace mase::matpower
