#pragma once

#include <vector>

#include "base/comm.hpp"

namespace starinv {

struct SymmetricScaling {
  std::vector<double> factors;  ///< Powers of two, so that scaling rounds nothing.
  /// Magnitudes of the scaled diagonal. Empty under `by_diagonal`, where all are near 1.
  std::vector<double> diagonal{};
  /// A unit diagonal balances the matrix, as it does every definite one, whatever the start.
  bool by_diagonal = false;
};

/// Many scalings balance a saddle-point matrix. Starting from the entries as given keeps a tiny
/// regularisation tiny; starting from the diagonal keeps a tiny (1,1) block from looking like zero.
enum class ScalingStart { entries, diagonal };

/// S such that every row of S A S has its largest entry near 1, from A's sorted lower triangle.
/// Collective. Fails if a row is zero, or a Hermitian diagonal is not real.
template <class T>
SymmetricScaling scale_symmetrically(const MatrixView<T>& lower, const Comm& comm, int threads,
                                     ScalingStart start = ScalingStart::entries);

struct GeneralScaling {
  std::vector<double> rows;  ///< Powers of two, as are the columns'.
  std::vector<double> columns;
  double least_diagonal;  ///< The least magnitude on the scaled diagonal.
};

/// R and C such that every row and column of R A C has its largest entry near 1. Collective. Fails
/// if a row or a column is zero.
template <class T>
GeneralScaling scale_generally(const MatrixView<T>& a, const Comm& comm);

}  // namespace starinv
