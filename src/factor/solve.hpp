#pragma once

#include "state/factor.hpp"

namespace starinv {

enum class Precision {
  as_needed,
  extended,  ///< The solutions are followed by as many vectors, with what rounding took from them.
};

/// X with op(A) X = B, laid out as for Factorization::solve. Unless an estimate clears it, it is
/// refined in double-double, and fails if its error stays above the limit. Collective.
template <class T, class U>
std::vector<U> solve(const FactorState<T>& state, std::span<const U> b, Index sides,
                     Op op = Op::none, Precision precision = Precision::as_needed);

}  // namespace starinv
