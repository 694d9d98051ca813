#pragma once

#include <cstddef>
#include <optional>
#include <string_view>

namespace mase::opendss {

/// `name=text`, or a bare `text`. Quotes and brackets are removed.
struct Parameter {
  std::string_view name;
  std::string_view text;
  bool quoted = false;
};

/// The character that closes the quote or bracket `c`, or 0 if `c` opens none.
char closing_quote(char c);

/// Splits a command, or the inside of an array, into parameters. Spaces, tabs and commas separate them;
/// "!" and "//" start a comment. Brackets of one kind do not nest.
class Scanner {
 public:
  explicit Scanner(std::string_view line) : line_(line) { skip_blanks(); }

  std::optional<Parameter> next();
  [[nodiscard]] bool done() const { return position_ >= line_.size() || at_comment(); }

 private:
  [[nodiscard]] bool at_comment() const;
  void skip_blanks();
  std::string_view token(bool& quoted);
  char delimiter();

  std::string_view line_;
  std::size_t position_ = 0;
};

}  // namespace mase::opendss
