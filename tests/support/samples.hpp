// Generated matrices, and the comparison that most tests make with them.
#pragma once

#include <functional>

#include "support/dense_matrix.hpp"

namespace starinv::test {

struct Field {
  bool complex = false;
  Symmetry symmetry = Symmetry::symmetric;
};

inline constexpr Field real_symmetric{false, Symmetry::symmetric};
inline constexpr Field complex_symmetric{true, Symmetry::symmetric};
inline constexpr Field complex_hermitian{true, Symmetry::hermitian};
inline constexpr Field real_general{false, Symmetry::general};
inline constexpr Field complex_general{true, Symmetry::general};

/// Tells for i > j whether the matrix has the entries (i,j) and (j,i).
using Shape = std::function<bool(Index i, Index j)>;

/// The 5-point stencil on a grid of this width.
Shape grid_shape(Index width);
Shape random_shape(Index n, double entries_per_row, Random& random);

/// Random values, with a dominant positive diagonal.
DenseMatrix dominant_matrix(Index n, const Shape& shape, Field field, Random& random);

/// A priority list and a mapping with no order in them. The same seed gives the same.
PriorityFunction scattered_numbers(unsigned seed);
MappingFunction scattered_places(unsigned seed);

/// Options for the world's ranks.
Options world_options();
Options with_blocks(Index block_size);

/// The grids to test for the number of ranks: 1x1, 1x2, 2x1, 2x2, 2x3, 3x2 and 4x3 among them.
std::vector<Grid> world_grids();

/// Inverts, and holds all computed entries, those on A's pattern, the trace and the determinant
/// against the dense oracle. Returns the inversion's statistics.
RunStatistics expect_matches_dense(const DenseMatrix& a, bool complex, const Options& options,
                                   double tolerance = 1e-12, Stored stored = Stored::lower);

}  // namespace starinv::test
