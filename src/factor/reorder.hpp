// Vectors on one rank, between the caller's form and that of a solve. The caller has them one after
// another, and a solve by rows, scaled, and in the factor's order.
#pragma once

#include "state/factor.hpp"

namespace starinv {

/// The largest magnitude in each column.
struct ColumnSizes {
  std::vector<double> given;
  std::vector<double> scaled;
};

/// For a symmetric or Hermitian matrix, as is the next.
template <class T>
ColumnSizes into_factor_order(const FactorState<T>& state, const T* given, Dense<T> ordered);

template <class T>
ColumnSizes from_factor_order(const FactorState<T>& state, Dense<T> ordered, T* given);

}  // namespace starinv
