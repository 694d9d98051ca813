#include "opendss/variables.hpp"

#include "opendss/limits.hpp"
#include "opendss/scanner.hpp"
#include "opendss/workspace.hpp"
#include "text/strings.hpp"

namespace mase::opendss {

void Variables::define(std::string_view name, std::string_view text, bool quoted) {
  if (!name.starts_with('@')) throw Mistake("the variable name '{}' must start with @", excerpt(name));
  definitions_[std::string(name)] = {std::string(text), quoted};
}

std::string Variables::expand(std::string_view line) const {
  const std::size_t most = line.size() + kMostExpandedBytes;
  std::string expanded;
  char closer = 0;
  while (!line.empty()) {
    const bool starts_token =
        expanded.empty() || std::string_view(" \t,=|([{\"'").find(expanded.back()) != std::string_view::npos;
    if (line[0] == '@' && starts_token) {
      const std::string_view name = line.substr(0, line.find_first_of(" \t,=|.^!)]}\"'"));
      const auto found = definitions_.find(lower_case(name));
      if (found != definitions_.end() && !trim(line.substr(name.size())).starts_with('=')) {
        // Inside brackets the text is spliced in, which suits both arrays and reverse Polish notation.
        const auto& [text, quoted] = found->second;
        expanded += quoted && closer == 0 ? "{" + text + "}" : text;
        if (expanded.size() > most)
          throw Mistake("variables add over {} bytes to the line", kMostExpandedBytes);
        line.remove_prefix(name.size());
        continue;
      }
    }
    if (closer == 0 && starts_token) {
      closer = closing_quote(line[0]);
    } else if (line[0] == closer) {
      closer = 0;
    }
    expanded += line[0];
    line.remove_prefix(1);
  }
  return expanded;
}

}  // namespace mase::opendss
