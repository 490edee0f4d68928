// How a matrix gets into the storage of its factor.
#pragma once

#include "state/factor.hpp"

namespace starinv {

/// Gives the state a storage for its plan that holds the scaled matrix. Collective.
template <class T>
void load(FactorState<T>& state);

}  // namespace starinv
