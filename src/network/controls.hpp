#pragma once

#include <vector>

namespace mase {

/// Regulator and capacitor controls. Only a load flow runs them.
struct Controls {};

}  // namespace mase
