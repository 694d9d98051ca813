#pragma once

#include "diagnosis/causes/demand.hpp"

namespace mase::inline causes {

bool is_daylight(double hour);

/// What a consumer's own readings say of unregistered solar panels. Nothing if they rule them out.
std::optional<ExportHours> find_export_hours(const Demand& demand, const TimeSeries& hours);

}  // namespace mase::inline causes
