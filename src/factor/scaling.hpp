#pragma once

#include <vector>

#include "base/comm.hpp"

namespace starinv {

struct SymmetricScaling {
  std::vector<double> factors;   ///< Powers of two, so that scaling rounds nothing.
  std::vector<double> diagonal;  ///< Magnitudes of the scaled diagonal.
};

/// S such that every row of S A S has its largest entry near 1, from A's sorted lower triangle.
/// Collective. Fails if a row is zero, or a Hermitian diagonal is not real.
template <class T>
SymmetricScaling scale_symmetrically(const MatrixView<T>& lower, const Comm& comm, int threads);

}  // namespace starinv
