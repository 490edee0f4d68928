// How a matrix gets into the storage of its factor.
#pragma once

#include "state/factor.hpp"

namespace starinv {

/// Gives the state a storage for its plan that holds the scaled matrix. Collective.
template <class T>
void load(FactorState<T>& state);

/// The same after the delays have turned the old plan into the state's. Branches of subtrees that
/// no delay touches keep their factor. Returns Problem::kept. Collective.
template <class T>
std::vector<char> reload(FactorState<T>& state, const Plan& old);

}  // namespace starinv
