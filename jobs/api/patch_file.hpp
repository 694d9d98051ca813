#pragma once

#include "diagnosis/parameters/corrected_inputs.hpp"
#include "inputs.hpp"

// The corrections of a network, in its own format. Only the first rank calls these.

namespace mase::api {

/// `given`, or else a name beside the results. Empty where there is to be no patch.
std::filesystem::path name_patch(NetworkFormat format, const std::filesystem::path& given,
                                 const std::filesystem::path& results);

/// Writes what turns the network's own file into `mended`. Returns a note for each kind of correction that
/// the format cannot hold.
Notes write_mending(const Inputs& inputs, const Network& mended, std::span<const CorrectedParameter> findings,
                    const std::filesystem::path& patch);

}  // namespace mase::api
