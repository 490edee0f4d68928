// What our own build of StarPU has beyond an installed one. cmake/starpu/Patches.cmake gives the
// reasons.
#pragma once

namespace starinv {

#ifdef STARINV_OWN_STARPU
inline constexpr bool has_own_starpu = true;
#else
inline constexpr bool has_own_starpu = false;
#endif

/// Fails if the process has bound us to another StarPU than we were compiled for, whose structures
/// would have other sizes.
void require_matching_starpu();

/// While this lives, our own StarPU records a device's failure and goes on. Any other aborts.
class SurvivedFaults {
 public:
  SurvivedFaults();
  SurvivedFaults(const SurvivedFaults&) = delete;
  SurvivedFaults& operator=(const SurvivedFaults&) = delete;
  ~SurvivedFaults();
};

}  // namespace starinv
