/// @file
/// Linear constraints C x = 0, with their Lagrange multipliers.
///
/// The covariance under them is the leading block of the inverse of K = [A Cᴴ; C 0]. A Request
/// hides the rest. To see it, factorize bordered(A, C), with Options::multipliers set to the number
/// of constraints. Vectors and positions then have K's order, and their last rows are the
/// multipliers.
#pragma once

#include "starinv/matrix.hpp"
#include "starinv/options.hpp"

namespace starinv {

/// K, in A's column ranges, with the further columns on the last rank. `c` has this rank's rows of
/// C, which follow those of the ranks before it. K has A's symmetry wherever C allows that. Of the
/// options it reads the communicator and the symmetry. Collective.
template <class T>
STARINV_API Matrix<T> bordered(const MatrixView<T>& a, const RowsView<T>& c,
                               const Options& options = {});

}  // namespace starinv
