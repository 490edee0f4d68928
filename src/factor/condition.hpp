// Inverse iteration with a finished factor. Both functions are collective.
#pragma once

#include "state/factor.hpp"

namespace starinv {

/// Up to this order a few more solves, or a second try, take no time worth saving.
inline constexpr Index few_rows = 5'000;

/// Sets the condition estimate, unless the purpose or the options forgo it. Fails if the matrix has
/// a null vector: in a large matrix the rounding errors of all earlier pivots hide a zero one.
template <class T>
void examine_condition(FactorState<T>& state, Purpose purpose);

/// Where a null pivot has shown a row, or of a general matrix a column, to depend on others.
struct NullPivot {
  Index position;  ///< In the whole factor's numbering.
  bool of_column = false;
};

/// The factor has a small pivot in the place of the null one, and so gives the null vector.
template <class T>
[[noreturn]] void fail_singular(const FactorState<T>& state, NullPivot pivot);

}  // namespace starinv
