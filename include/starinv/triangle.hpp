// From a matrix with both triangles to the form on which the library has the least to do.
#pragma once

#include "starinv/matrix.hpp"

namespace starinv {

/// The lower triangle of a whole matrix, with no transposing. Nothing unless the rows of each
/// column increase strictly, and the two triangles are exact mirror images in the sense of
/// `a.symmetry`. Give the result to both the analysis and the factorization. Not collective.
template <class T>
STARINV_API std::optional<Matrix<T>> exact_lower_triangle(const MatrixView<T>& a);

}  // namespace starinv
