#pragma once

#include "state/factor.hpp"

namespace starinv {

/// Fails if the matrix is singular to working precision although no pivot was null: the rounding
/// left in a singular matrix's last pivot grows with its order. Where a pivot is small enough for
/// that, inverse iteration looks for a null vector. Collective.
template <class T>
void require_no_null_vector(const FactorState<T>& state);

}  // namespace starinv
