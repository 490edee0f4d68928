#pragma once

#include "state/factor.hpp"

namespace starinv {

/// See Factorization::solve. Refines the solution, and fails if its backward error stays large.
template <class T>
std::vector<T> solve(const FactorState<T>& state, std::span<const T> b, Index right_hand_sides);

}  // namespace starinv
