#pragma once

#include "state/factor.hpp"

namespace starinv {

/// Measures the errors of a factor that its condition estimate does not clear, and mends its
/// determinant. Fails if refinement does not converge: the matrix is then singular to rounding, and
/// else its inertia is that of the factor. Collective.
template <class T>
void examine_doubts(FactorState<T>& state);

}  // namespace starinv
