#pragma once

#include <memory>

#include "exact_estimator.hpp"
#include "results/sheet.hpp"

namespace mase {

/// The group /areas, with the costs that the estimator has counted so far. It must not outlive the estimator.
std::unique_ptr<Sheet> make_area_sheet(const ExactEstimator& estimator);

/// The series of the group /snapshots.
std::unique_ptr<Sheet> make_snapshot_sheet();

}  // namespace mase
