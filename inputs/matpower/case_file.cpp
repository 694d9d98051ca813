#include "matpower/case_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <map>

#include "matpower/interpreter.hpp"
#include "matpower/mat_file.hpp"
#include "text/line_reader.hpp"

namespace mase::matpower {
namespace {

constexpr std::size_t kMaxFileBytes = std::size_t{256} << 20;

/// With every digit written out, so many fill the largest text.
constexpr std::size_t kMostBinaryNumbers = 10'000'000;

bool is_binary(const std::filesystem::path& path) {
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored)) return false;
  std::string start(64, '\0');
  std::ifstream file(path, std::ios::binary);
  start.resize(file.read(start.data(), std::ssize(start)).gcount());
  return is_mat_file(path, start);
}

std::string read_text(const std::filesystem::path& path, Notes& notes) {
  LineReader reader(path, notes);
  std::string text;
  while (const auto line = reader.next()) {
    text.append(*line).push_back('\n');
    if (text.size() > kMaxFileBytes) {
      throw InputError(path.string(), 0,
                       fmt::format("a case file may have at most {} MiB", kMaxFileBytes >> 20));
    }
  }
  return text;
}

Matrix take_table(Fields& fields, std::string_view name, int least_columns, const std::string& file) {
  const auto found = fields.find(name);
  if (found == fields.end()) {
    throw InputError(file, 0, fmt::format("mpc.{} is never set; is this a MATPOWER case?", name));
  }
  Matrix table = std::move(found->second);
  fields.erase(found);
  if (table.cells.empty()) return {};
  if (table.columns < least_columns) {
    throw InputError(
        file, table.cells[0].line,
        fmt::format("mpc.{} has {} columns and needs at least {}", name, table.columns, least_columns));
  }
  return table;
}

void account_for_the_rest(const Fields& fields, const std::string& file, Notes& notes) {
  std::string unused;
  for (const auto& [name, table] : fields) {
    if (table.cells.empty()) continue;
    unused += (unused.empty() ? "" : ", ") + name;
  }
  if (!unused.empty()) notes.push_back(fmt::format("{}: fields not used: {}.", file, unused));
}

}  // namespace

CaseFile::CaseFile(const std::filesystem::path& path, Notes& notes) : path_(path) {
  const std::string file = path.string();
  const bool binary = is_binary(path);
  text_ = binary ? mat_file_as_text(path, kMostBinaryNumbers) : read_text(path, notes);
  Fields fields = run_case_file(text_, file);
  if (binary) {
    // The user has no such lines to look at.
    for (auto& [name, table] : fields) {
      for (Cell& cell : table.cells) cell.line = 0;
    }
  }
  const Matrix base = take_table(fields, "baseMVA", 1, file);
  if (!base.is_scalar() || !std::isfinite(base.cells[0].value) || base.cells[0].value <= 0) {
    throw InputError(file, base.cells.empty() ? 0 : base.cells[0].line,
                     "mpc.baseMVA must be one positive number");
  }
  base_mva_ = base.cells[0].value;
  buses_ = take_table(fields, "bus", static_cast<int>(BusColumn::base_kv) + 1, file);
  gens_ = take_table(fields, "gen", static_cast<int>(GenColumn::status) + 1, file);
  branches_ = take_table(fields, "branch", static_cast<int>(BranchColumn::status) + 1, file);
  if (fields.contains("dcline"))
    dc_lines_ = take_table(fields, "dcline", static_cast<int>(DcLineColumn::loss_share) + 1, file);
  account_for_the_rest(fields, file, notes);
}

double CaseFile::in_file_units(int row, BranchColumn column, double value) const {
  const Cell& cell = at(row, column);
  return cell.literal.empty() || cell.scale == 0 ? value : value / cell.scale;
}

bool CaseFile::owns_literal(const Cell& cell) const {
  const auto shares = [&](const Cell& other) { return other.literal.data() == cell.literal.data(); };
  return !cell.literal.empty() && cell.scale != 0 &&
         std::count_if(branches_.cells.begin(), branches_.cells.end(), shares) == 1;
}

std::string CaseFile::text_with(std::span<const BranchChange> changes) const {
  // From the last in the text to the first, so that each replacement leaves the other places valid.
  std::map<std::size_t, BranchChange, std::greater<>> by_place;
  for (const BranchChange& change : changes) {
    const Cell& cell = at(change.row, change.column);
    if (!owns_literal(cell)) {
      throw InputError(
          path_.string(), cell.line,
          fmt::format("cannot replace column {} of branch.{}, which the file's code computes; write "
                      "the case as plain tables with MATPOWER's savecase",
                      static_cast<int>(change.column) + 1, change.row + 1));
    }
    by_place[cell.literal.data() - text_.data()] = change;
  }
  std::string text = text_;
  for (const auto& [place, change] : by_place) {
    text.replace(place, at(change.row, change.column).literal.size(),
                 fmt::format("{:.12g}", in_file_units(change.row, change.column, change.value)));
  }
  return text;
}

}  // namespace mase::matpower
