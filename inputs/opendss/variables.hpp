#pragma once

#include <functional>
#include <map>
#include <string>
#include <string_view>

namespace mase::opendss {

/// The script's `Var @name=value` definitions.
class Variables {
 public:
  void define(std::string_view name, std::string_view text, bool quoted);

  /// The line with each defined @name replaced, except where it is being assigned.
  [[nodiscard]] std::string expand(std::string_view line) const;

 private:
  struct Definition {
    std::string text;
    bool quoted = false;
  };

  std::map<std::string, Definition, std::less<>> definitions_;
};

}  // namespace mase::opendss
