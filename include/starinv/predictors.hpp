/// @file
/// diag(B inv(A) Bᴴ), the variances of predictors B x.
///
/// From the inverse, a row of w entries needs a dense block of order w. One solve gives the same
/// for any w.
#pragma once

#include "starinv/solver.hpp"

namespace starinv {

/// For this rank's rows of any B, each in the cheapest way. `keep` is as for invert(). Collective.
template <class T, AtLeast<T> U = T>
STARINV_API std::vector<U> predictor_variances(Factorization<T>& factor, const RowsView<U>& b,
                                               KeepFactor keep = KeepFactor::no);

/// The rows of B with more entries than this are expected to be cheaper by solves, so a
/// Request does not announce them. `a` is this rank's part of A. Local.
STARINV_API Offset predictor_width_limit(const PatternView& a, std::span<const Offset> row_starts,
                                         std::span<const Index> columns);

/// By one solve for each row, whatever that costs. Collective.
template <class T>
STARINV_API std::vector<T> solved_variances(const Factorization<T>& factor, const RowsView<T>& b);

}  // namespace starinv
