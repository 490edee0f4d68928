// The versions of the products, and the choice among them.
#pragma once

#include <vector>

#include "kernels/product/strip.hpp"

namespace starinv {

// CMake compiles the first two for their instruction sets.
extern const Kernel avx512_kernel;
extern const Kernel avx2_kernel;
extern const Kernel neon_kernel;
extern const Kernel portable_kernel;

/// Those that this processor runs, the best first.
std::vector<Kernel> usable_kernels();

/// The one of this name, or the best for a null or empty name. Fails unless it is usable.
Kernel find_kernel(const char* name);

/// The one that STARINV_KERNEL named when this first succeeded.
const Kernel& chosen_kernel();

}  // namespace starinv
