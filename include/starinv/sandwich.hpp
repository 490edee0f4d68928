// Selected entries of a matrix between two inverses. Both functions are collective. The analysis
// must have the positions of A, those of the middle matrix, and those that are asked for.
#pragma once

#include "starinv/solver.hpp"

namespace starinv {

template <class T>
struct Sandwich {
  std::vector<T> entries;      ///< One for each position, in their order.
  SelectedInverse<T> inverse;  ///< Of A, which is found on the way.
};

/// inv(A) B inv(A)ᴴ. A B that is neither Hermitian nor skew-Hermitian takes two passes.
template <class T>
STARINV_API Sandwich<T> selected_sandwich(const Analysis& analysis, const MatrixView<T>& a,
                                          const MatrixView<T>& b, const PatternView& positions);

/// -inv(A) dA inv(A), the derivative of inv(A) along dA. It costs least if both have one symmetry.
template <class T>
STARINV_API Sandwich<T> selected_inverse_derivative(const Analysis& analysis,
                                                    const MatrixView<T>& a, const MatrixView<T>& da,
                                                    const PatternView& positions);

}  // namespace starinv
