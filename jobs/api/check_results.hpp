#pragma once

#include "run.hpp"

// `mase check` of a results file, which is given in the network's place.

namespace mase::api {

/// By its first bytes or, since they may be damaged, by its extension.
bool names_results(Run& run, const v2::Network& given);

/// The ranks share the reading. A file that differs from its checksums is an InputError that says where.
v2::Results check_results(Run& run, const v2::Network& given, const v2::Readings& readings);

}  // namespace mase::api
