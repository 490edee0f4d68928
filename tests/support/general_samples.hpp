// General matrices that need pivoting, each for a reason of its own.
#pragma once

#include "support/samples.hpp"

namespace starinv::test {

enum class Family { orthogonal, zero_diagonal, random_sparse, convection, skew, shifted_hermitian };
inline constexpr int families = 6;

/// Of about this order. It may be singular.
DenseMatrix general_sample(Family family, Index n, bool complex, Random& random);

/// The ratio of the extreme singular values.
double dense_condition(const DenseMatrix& a);

DenseMatrix from_rows(const std::vector<std::vector<double>>& rows,
                      Symmetry symmetry = Symmetry::general);

}  // namespace starinv::test
