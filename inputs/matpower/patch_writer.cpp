#include "matpower/patch_writer.hpp"

#include <fmt/core.h>

#include <cmath>
#include <optional>

namespace mase::matpower {
namespace {

constexpr std::string_view kBranchPrefix = "branch.";

/// The cell that holds the parameter, with its corrected value.
std::optional<BranchChange> change_of(const CaseFile& file, const CorrectedParameter& parameter) {
  if (!parameter.element.starts_with(kBranchPrefix)) return {};
  const int row = std::stoi(parameter.element.substr(kBranchPrefix.size())) - 1;
  if (parameter.name == "tap") {
    if (parameter.terminal != 0) return {};
    return BranchChange{row, BranchColumn::tap, parameter.estimate};
  }
  const BranchColumn column = parameter.name == "r"   ? BranchColumn::r
                              : parameter.name == "x" ? BranchColumn::x
                                                      : BranchColumn::b;
  return BranchChange{row, column, file.at(row, column).value * parameter.estimate / parameter.original};
}

}  // namespace

void to_file_units(const CaseFile& file, std::span<CorrectedParameter> parameters) {
  for (CorrectedParameter& parameter : parameters) {
    const std::optional<BranchChange> change = change_of(file, parameter);
    if (!change || change->column == BranchColumn::tap) continue;
    const double per_unit = file.at(change->row, change->column).value;
    const double original = file.in_file_units(change->row, change->column, per_unit);
    parameter.sigma *= std::abs(original / parameter.original);
    parameter.estimate *= original / parameter.original;
    parameter.original = original;
    parameter.units = original == per_unit ? "pu" : "the file's";
  }
}

std::string patched_case(const CaseFile& file, std::span<const CorrectedParameter> parameters, Notes& notes) {
  std::vector<BranchChange> changes;
  for (const CorrectedParameter& parameter : parameters) {
    if (const std::optional<BranchChange> change = change_of(file, parameter)) {
      changes.push_back(*change);
    } else {
      notes.push_back(
          fmt::format("{}: a case file has no place for the {} of {}; set it by a row of the readings.",
                      file.path().string(), parameter.name, parameter.element));
    }
  }
  return file.text_with(changes);
}

}  // namespace mase::matpower
