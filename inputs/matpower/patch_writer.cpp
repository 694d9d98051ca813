#include "matpower/patch_writer.hpp"

#include <fmt/format.h>

#include <cmath>
#include <map>
#include <optional>
#include <utility>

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

/// Cells of the branch table, by row and column, as edits change them in turn.
struct EditedBranches {
  const CaseFile& file;
  std::map<std::pair<int, BranchColumn>, double> cells{};

  void scale(int row, BranchColumn column, double factor) {
    const double given = file.at(row, column).value;
    if (given == 0 && column != BranchColumn::tap) return;
    cells.try_emplace({row, column}, given == 0 ? 1 : given).first->second *= factor;
  }

  void scale_impedance(int row, double factor) {
    for (const BranchColumn column : {BranchColumn::r, BranchColumn::x}) scale(row, column, factor);
  }

  // A case has a tap on the from side only. One of t on the other side is 1 / t there, with t^2 times the
  // impedance.
  void set_tap(int row, int terminal, double tap) {
    if (terminal == 0) return void(cells[{row, BranchColumn::tap}] = tap);
    scale(row, BranchColumn::tap, 1 / tap);
    scale_impedance(row, tap * tap);
    scale(row, BranchColumn::b, 1 / (tap * tap));
  }

  /// Returns whether the table has a place for it.
  bool apply(const RecordEdit& edit) {
    using Property = RecordEdit::Property;
    if (!edit.element.starts_with(kBranchPrefix)) return false;
    const int row = std::stoi(edit.element.substr(kBranchPrefix.size())) - 1;
    const Property property = edit.property;
    if (property == Property::length || property == Property::impedance) {
      scale_impedance(row, edit.value);
    } else if (property == Property::constants) {
      scale(row, BranchColumn::r, edit.value);
      scale(row, BranchColumn::x, edit.reactance);
    } else if (property == Property::tap) {
      set_tap(row, edit.terminal, edit.value);
    } else if (property == Property::in_service || property == Property::open) {
      cells[{row, BranchColumn::status}] = edit.value;
    } else {
      return false;
    }
    return true;
  }
};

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

std::string patched_case(const CaseFile& file, std::span<const RecordEdit> edits,
                         std::vector<RecordEdit>& left_out) {
  EditedBranches branches{file};
  for (const RecordEdit& edit : edits) {
    if (!branches.apply(edit)) left_out.push_back(edit);
  }
  std::vector<BranchChange> changes;
  changes.reserve(branches.cells.size());
  for (const auto& [place, value] : branches.cells) changes.push_back({place.first, place.second, value});
  return file.text_with(changes);
}

}  // namespace mase::matpower
