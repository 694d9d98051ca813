#include "text/csv_cells.hpp"

#include "support/csv_text.hpp"
#include "text/strings.hpp"

namespace mase::inline inputs {

std::vector<std::string> split_cells(std::string_view line) {
  std::vector<std::string> cells(1);
  bool quoted = false;
  for (std::size_t k = 0; k < line.size(); ++k) {
    if (line[k] == '"' && !(quoted && line.substr(k).starts_with("\"\""))) {
      quoted = !quoted;
    } else if (!quoted && (line[k] == ',' || line[k] == ';' || line[k] == '\t')) {
      cells.emplace_back();
    } else {
      cells.back() += line[k];
      k += line[k] == '"' ? 1 : 0;
    }
  }
  if (quoted) throw RowError("a quote is not closed");
  for (std::string& cell : cells) cell = std::string(unguarded(trim(cell)));
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  return cells;
}

}  // namespace mase::inline inputs
