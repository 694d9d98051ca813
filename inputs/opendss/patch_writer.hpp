#pragma once

#include <span>
#include <string>
#include <vector>

#include "diagnosis/parameters/corrected_inputs.hpp"
#include "network/record_edit.hpp"
#include "opendss/nameplate.hpp"

namespace mase::opendss {

/// A script that makes these corrections when it runs after the network's own. `network` is as read.
std::string patch_script(const Network& network, std::span<const CorrectedParameter> parameters);

/// The same for the edits of a diagnosis, whose `findings` become comments. Those that no script can make are
/// added to `left_out`.
std::string patch_script(const Network& network, std::span<const RecordEdit> edits, const Nameplates& plates,
                         std::span<const CorrectedParameter> findings, std::vector<RecordEdit>& left_out);

}  // namespace mase::opendss
