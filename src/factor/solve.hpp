#pragma once

#include "state/factor.hpp"

namespace starinv {

/// X with op(A) X = B, laid out as for Factorization::solve. Refines the solution, and fails if its
/// backward error stays large. Collective.
template <class T, class U>
std::vector<U> solve(const FactorState<T>& state, std::span<const U> b, Index sides,
                     Op op = Op::none);

}  // namespace starinv
