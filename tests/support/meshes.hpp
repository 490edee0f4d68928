// Square meshes that are too large for a dense oracle. Rank 0 holds all their columns.
#pragma once

#include <functional>

#include "starinv/starinv.hpp"

namespace starinv::test {

/// The 5-point stencil with free edges; entry(i, j) gives its values. A general one gets both
/// triangles.
Matrix<double> mesh(Index side, Symmetry symmetry,
                    const std::function<double(Index i, Index j)>& entry);

/// The entries of that mesh's Laplacian, which is singular.
double laplacian_entry(Index side, Index i, Index j);

/// The diagonal of the inverse of that Laplacian plus a shift, from its cosine modes. Without a
/// shift it leaves out the constant mode, which gives the pseudo-inverse.
std::vector<double> laplacian_variances(Index side, double shift);

}  // namespace starinv::test
