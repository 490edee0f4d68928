// Variances of wide predictors.
//
// SelectedInverse::predictor_variances() needs inv(A) at every pair of a row's columns, so a row of
// w entries adds a dense block of order w to the factor. One solve gives the same for any w.
#pragma once

#include "starinv/solver.hpp"

namespace starinv {

/// The rows of B with more entries than this are expected to be cheaper by solved_variances():
/// leave them out of predictor_pattern(). `a` is this rank's part of A. Local.
STARINV_API Offset predictor_width_limit(const PatternView& a, std::span<const Offset> row_starts,
                                         std::span<const Index> columns);

/// diag(B inv(A) Bᵀ) for this rank's rows of B, by one solve for each. The analysis need not know
/// them. Collective.
template <class T>
STARINV_API std::vector<T> solved_variances(const Factorization<T>& factor, const RowsView<T>& b);

}  // namespace starinv
