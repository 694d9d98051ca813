#pragma once

#include <span>
#include <vector>

#include "diagnosis/parameters/corrected_inputs.hpp"
#include "matpower/case_file.hpp"
#include "network/record_edit.hpp"

namespace mase::matpower {

/// Turns r, x and b from SI into the units that the case file's own numbers have.
void to_file_units(const CaseFile& file, std::span<CorrectedParameter> parameters);

/// A copy of the case with these corrections, in any units, and all else as it was. Adds a note for
/// each that a case file cannot hold.
std::string patched_case(const CaseFile& file, std::span<const CorrectedParameter> parameters, Notes& notes);

/// The same for edits of the case's network. Those that a case file cannot hold are added to `left_out`.
std::string patched_case(const CaseFile& file, std::span<const RecordEdit> edits,
                         std::vector<RecordEdit>& left_out);

}  // namespace mase::matpower
