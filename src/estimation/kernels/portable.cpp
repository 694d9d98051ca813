#include "estimation/kernels/instruction_sets.hpp"

#define MASE_INSTRUCTION_SET portable
#define MASE_LANES 2
#include "estimation/kernels/passes.inc"
