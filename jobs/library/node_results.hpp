#pragma once

#include <vector>

#include "estimation/estimator.hpp"
#include "mase/mase.hpp"

// The group /nodes of a results file, in the public types. All ranks call these, and all get every node.

namespace mase {

std::vector<v1::Node> gather_nodes(Estimator& estimator);

/// After Estimator::compute_statistics().
std::vector<v1::Voltage> gather_voltages(Estimator& estimator);

}  // namespace mase
