#pragma once

#include "factor/state.hpp"

namespace starinv {

/// Solves with the factor: x holds right-hand sides in the factor's numbering, the same on all
/// ranks, and then the solutions. Collective.
template <class T>
void substitute(const FactorState<T>& state, Dense<T> x);

}  // namespace starinv
