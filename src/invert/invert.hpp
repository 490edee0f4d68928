#pragma once

#include "starinv/scheduling.hpp"
#include "state/inverse.hpp"

namespace starinv {

/// Overwrites the factor that each holds with its selected inverse, by the engine that the options
/// name. As StarPU tasks they overlap, and the times and counts go to the first. Collective.
template <class T>
void invert(std::span<InverseState<T>> batch);

/// Collective.
Bounds bounds_of(const InversionRecord& run, const Comm& comm);

}  // namespace starinv
