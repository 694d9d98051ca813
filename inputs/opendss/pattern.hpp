#pragma once

#include <regex.h>

#include <string_view>

namespace mase::opendss {

/// BatchEdit's regular expression: a POSIX extended one, with \d, \w and \s besides.
class Pattern {
 public:
  explicit Pattern(std::string_view text);
  ~Pattern() { regfree(&compiled_); }
  Pattern(const Pattern&) = delete;
  Pattern& operator=(const Pattern&) = delete;

  [[nodiscard]] bool found_in(std::string_view name) const;

 private:
  regex_t compiled_{};
};

}  // namespace mase::opendss
