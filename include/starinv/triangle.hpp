/// @file
/// Between a matrix with both triangles and the form on which the library has the least to do.
#pragma once

#include <limits>

#include "starinv/options.hpp"

namespace starinv {

/// Judges a matrix by its values, whatever its mark; docs/reference/symmetry.md has the rule. If it
/// is symmetric or Hermitian to rounding, the result is its lower triangle, marked so: give that to
/// both the analysis and the factorization. If it is general, there is none. One stored triangle
/// means what the option `symmetry` says, and is an error without it. Collective; it also reads the
/// options `communicator`, `threads` and `on_message`. Messages use the `name`. Values that
/// were computed with a larger `epsilon`, as in single precision, are judged by that rounding.
template <class T>
STARINV_API std::optional<Matrix<T>> symmetric_half(
    const MatrixView<T>& a, const Options& options = {}, std::string_view name = "the matrix",
    double epsilon = std::numeric_limits<double>::epsilon());

/// The way back, for a result such as a density matrix: its values at positions in either triangle,
/// which are in its own column ranges. Collective.
template <class T>
STARINV_API std::vector<T> values_at(const MatrixView<T>& half, const PatternView& positions,
                                     MPI_Comm communicator = MPI_COMM_NULL);

}  // namespace starinv
