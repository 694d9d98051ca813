#pragma once

#include "diagnosis/causes/findings.hpp"
#include "diagnosis/losses/losses.hpp"
#include "diagnosis_tables.hpp"
#include "layout.hpp"
#include "series_sums.hpp"

namespace mase::api {

/// A diagnosis in the tables of `mase losses`, but for the outcomes. `means` are of the `mended` network.
LossReport as_losses(const DiagnosisTables& tables, const Network& mended, const MeanPowers& means,
                     const Layout& layout, double least_watts);

}  // namespace mase::api
