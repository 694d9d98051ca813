#pragma once

#include <map>

#include "diagnosis/causes/noise.hpp"

namespace mase::inline causes {

/// A bypass that begins within the series fits no lasting one, and would be laid on a neighbour whose days
/// happen to rise alike. This gives each bypass the onset at which it fits best. One that is not in the
/// explanation takes it at once; for one that is, it is set in `amounts`, for the next pass. Returns whether
/// that moved any.
bool date_bypasses(const ZonePass& pass, const ZoneFlow& flow, const Weights& weights,
                   std::span<Unknown> unknowns, Explanation& amounts);

/// A hook beside a consumer has much the same mean and daily course as a bypass there. Only the rest of the
/// meter's swings tell the two apart. For each bypass in the explanation, this is the rise in J if its power
/// did not follow those.
std::map<Cause, double> test_bypasses(const ZonePass& pass, const ZoneFlow& flow, const Weights& weights,
                                      std::span<const Unknown> unknowns, double dispersion);

}  // namespace mase::inline causes
