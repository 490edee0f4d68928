// K = [A Cᴴ; C 0], for constraints C. The functions are collective.
#pragma once

#include "sparse/columns.hpp"

namespace starinv {

/// See bordered().
template <class T>
Matrix<T> with_border(const MatrixView<T>& a, const RowsView<T>& c, const Comm& comm, int threads);

template <class T>
struct Gram {
  /// The tidy lower triangle of C Cᴴ, with the rows of C scaled so that nothing overflows. None if
  /// constraints that share a column would make it far larger than K.
  std::optional<Matrix<T>> matrix;
  double log_of_scaling = 0;  ///< What that takes from the logarithm of its determinant.
};

/// Fails unless K has that form, with no constraint of zeros.
template <class T>
Gram<T> gram_of_border(const MatrixView<T>& k, Index constraints, const Comm& comm, int threads);

/// The tidy lower triangle of [I Cᴴ; C 0].
template <class T>
Matrix<T> identity_with_border(const MatrixView<T>& k, Index constraints, const Comm& comm);

}  // namespace starinv
