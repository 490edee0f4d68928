// The matrices and options on which every question is asked.
#pragma once

#include <type_traits>

#include "support/samples.hpp"

namespace starinv::test {

inline constexpr std::array all_fields{real_symmetric, real_general, complex_symmetric,
                                       complex_hermitian, complex_general};

/// Every grid, with and without subtrees, and with blocks small enough to give a tree of tasks.
inline std::vector<Options> layouts() {
  std::vector<Options> all;
  for (const Grid grid : world_grids()) {
    for (const bool subtrees : {true, false}) {
      Options& options = all.emplace_back(world_options());
      options.grid = grid;
      options.threads = world().size() == 1 ? 2 : 1;
      options.subtrees = subtrees;
      options.block_size = subtrees ? 11 : 5;
      options.tree = subtrees ? Tree::flat : Tree::binary;
    }
  }
  return all;
}

inline std::string name_of(Field field) {
  return (field.complex ? "complex, symmetry " : "real, symmetry ") +
         std::to_string(static_cast<int>(field.symmetry));
}

inline std::string name_of(const Options& options) {
  return std::to_string(options.grid.rows) + "x" + std::to_string(options.grid.columns) +
         (options.subtrees ? "" : " without subtrees");
}

/// Calls body(T{}) with the scalar of that field.
template <class Body>
void in_field(bool complex, Body body) {
  if (complex) {
    body(Complex{});
  } else {
    body(0.0);
  }
}

/// This rank's share of some random positions, which have no symmetry.
inline Pattern random_positions(Index n, int wanted, Random& random) {
  DenseMatrix marks(n);
  for (int k = 0; k < wanted; ++k) marks.values[random() % marks.values.size()] = 1;
  return share_of<double>(marks, world()).pattern;
}

}  // namespace starinv::test
