#include "estimation/kernels/instruction_sets.hpp"

#if defined(__x86_64__)

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx2,fma")
#endif

#define MASE_INSTRUCTION_SET avx2
#define MASE_LANES 4
#include "estimation/kernels/passes.inc"

#if defined(__clang__)
#pragma clang attribute pop
#endif

#endif
