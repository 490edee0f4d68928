// K = [A Cᴴ; C 0], for constraints C. Both functions are collective.
#pragma once

#include "sparse/columns.hpp"

namespace starinv {

/// See bordered().
template <class T>
Matrix<T> with_border(const MatrixView<T>& a, const RowsView<T>& c, const Comm& comm, int threads);

/// The tidy lower triangle of C Cᴴ, with the rows of C scaled so that nothing overflows, and what
/// that takes from the logarithm of its determinant. Fails unless K has that form.
template <class T>
std::pair<Matrix<T>, double> gram_of_border(const MatrixView<T>& k, Index constraints,
                                            const Comm& comm, int threads);

/// The tidy lower triangle of [I Cᴴ; C 0].
template <class T>
Matrix<T> identity_with_border(const MatrixView<T>& k, Index constraints, const Comm& comm);

}  // namespace starinv
