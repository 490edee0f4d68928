#pragma once

#include "state/inverse.hpp"

namespace starinv {

/// Fails unless the diagonals of A X and of B Z' agree. B is the input of `x`. Collective.
template <class T>
void check_sandwich(const InverseState<T>& z, const InverseState<T>& x);

}  // namespace starinv
