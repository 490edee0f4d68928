// Solves with a definite matrix on one rank. They are backward stable whatever the right-hand side,
// so one residual proves the factor for all of them.
#pragma once

#include "state/factor.hpp"

namespace starinv {

template <class T>
bool takes_definite_solves(const FactorState<T>& state);

/// Returns whether the estimate clears the solutions. `room` holds as many values as b.
template <class T>
bool solve_definite(const FactorState<T>& state, const T* b, T* x, Index columns, T* room);

}  // namespace starinv
