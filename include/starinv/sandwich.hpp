/// @file
/// Selected entries of a matrix between two inverses, at any positions. All functions are
/// collective.
#pragma once

#include "starinv/solver.hpp"

namespace starinv {

/// inv(A) B inv(A)ᴴ for each B: one value for each position. They share one inversion. A B that is
/// neither Hermitian nor skew-Hermitian takes two passes.
template <class T, AtLeast<T> U = T>
STARINV_API std::vector<std::vector<U>> selected_sandwiches(const Factorization<T>& factor,
                                                            const std::vector<MatrixView<U>>& b,
                                                            const PatternView& positions);

/// -inv(A) dA inv(A), the derivative of inv(A) along each dA. It costs least if all have A's
/// symmetry.
template <class T, AtLeast<T> U = T>
STARINV_API std::vector<std::vector<U>> selected_inverse_derivatives(
    const Factorization<T>& factor, const std::vector<MatrixView<U>>& da,
    const PatternView& positions);

/// The entries that were asked for, and the inverse of A that was computed on the way.
template <class T>
struct Sandwich {
  std::vector<T> entries;
  SelectedInverse<T> inverse;
};

/// inv(A) B inv(A)ᴴ in one step from A.
template <class T>
Sandwich<T> selected_sandwich(const Analysis& analysis, const MatrixView<T>& a,
                              const MatrixView<T>& b, const PatternView& positions) {
  Factorization<T> factor = analysis.factorize(a);
  const SelectedInverse<T> inverse = factor.invert(KeepFactor::yes);
  return {std::move(selected_sandwiches(factor, {b}, positions)[0]), inverse};
}

/// -inv(A) dA inv(A) in one step from A.
template <class T>
Sandwich<T> selected_inverse_derivative(const Analysis& analysis, const MatrixView<T>& a,
                                        const MatrixView<T>& da, const PatternView& positions) {
  Factorization<T> factor = analysis.factorize(a);
  const SelectedInverse<T> inverse = factor.invert(KeepFactor::yes);
  return {std::move(selected_inverse_derivatives(factor, {da}, positions)[0]), inverse};
}

}  // namespace starinv
