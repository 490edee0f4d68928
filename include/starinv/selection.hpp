/// @file
/// Inverses of which little is wanted, and many inverses at once. All functions are collective.
#pragma once

#include "starinv/solver.hpp"

namespace starinv {

/// inv(A) at any positions, in their order. It takes the cheapest of an inversion along the paths
/// from them to the root, solves, and a wider analysis. `keep` is as for invert().
template <class T>
STARINV_API std::vector<T> inverse_entries(Factorization<T>& factor, const PatternView& positions,
                                           KeepFactor keep = KeepFactor::no);

/// The diagonal, in this rank's columns. Unlike invert(), it spares a general matrix the entries
/// between the blocks of its triangular form.
template <class T>
STARINV_API std::vector<T> inverse_diagonal(Factorization<T>& factor,
                                            KeepFactor keep = KeepFactor::no);

/// Whole blocks inv(A)(S,S), each by rows, one after another. This rank's sets S are
/// the runs of `indices` between the `starts`.
template <class T>
STARINV_API std::vector<T> inverse_blocks(Factorization<T>& factor, std::span<const Offset> starts,
                                          std::span<const Index> indices,
                                          KeepFactor keep = KeepFactor::no);

/// Calls take(k, the inverse of matrix(k)) for k from 0 up to `count`. The matrices have one
/// symmetry, and the tasks of as many overlap as the workers can use and the memory holds.
template <class T>
STARINV_API void for_each_inverse(
    const Analysis& analysis, Index count, const std::function<Matrix<T>(Index)>& matrix,
    const std::function<void(Index, const SelectedInverse<T>&)>& take);

}  // namespace starinv
