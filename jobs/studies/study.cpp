#include "studies/study.hpp"

#include <fmt/format.h>

#include <cmath>
#include <optional>

#include "inputs.hpp"
#include "partitioned_testbed.hpp"

namespace mase::inline studies {

void Study::declare(api::OptionTable& table) {
  table.number("--draws", draws_, {1, 1e7}, "Monte Carlo draws, which the ranks share");
  table.seed(seed_, "Of all that is drawn");
  declare_own(table);
}

void Study::run(const v2::Network& network, const v2::Context& context, const Print& print) {
  api::Run run(context, v2::NetworkOptions());
  const v2::Readings none;
  api::Inputs inputs(run, network, none);
  std::optional<PartitionedTestbed> testbed;
  run.world.together([&] {
    Problem problem = inputs.read();
    testbed.emplace(run.world, std::move(problem.network), std::move(problem.partition));
  });
  conduct(*testbed, print);
}

std::string cell(double value, int decimals) {
  return std::isnan(value) ? "-" : fmt::format("{:.{}f}", value, decimals);
}

std::string ratio(double part, double whole, int decimals) {
  return cell(whole > 0 ? part / whole : kNaN, decimals);
}

std::vector<Cells> rows_of(std::span<const Cells> columns) {
  std::vector<Cells> rows(columns.front().size());
  for (const Cells& column : columns) {
    for (std::size_t row = 0; row < column.size(); ++row) rows[row].push_back(column[row]);
  }
  return rows;
}

std::string study_table(std::span<const Cells> rows) {
  std::vector<std::size_t> widths;
  for (const Cells& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (std::size_t k = 0; k < row.size(); ++k) widths[k] = std::max(widths[k], row[k].size());
  }
  std::string text;
  for (const Cells& row : rows) {
    for (std::size_t k = 0; k < row.size(); ++k)
      text += k == 0 ? fmt::format("{:<{}}", row[k], widths[k]) : fmt::format("  {:>{}}", row[k], widths[k]);
    text.erase(text.find_last_not_of(' ') + 1);
    text += '\n';
  }
  return text;
}

}  // namespace mase::inline studies
