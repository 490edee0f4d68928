#pragma once

#include <algorithm>
#include <cmath>

#include "kernels/pivot.hpp"
#include "kernels/product/skipping.hpp"
#include "layout/layout.hpp"

namespace starinv {

/// What the tasks of a solve need beside the vectors, which are the storage of their Problem.
struct Solving {
  void* factor = nullptr;
  Index columns = 0;
  int lower_side = 0;  ///< That serves as L. With side 1 it solves with the transpose.
  int upper_side = 0;
  bool divides = true;  ///< By D.
};

/// What all tasks of one factorization, inversion or solve share on a rank.
struct Problem {
  const Layout& layout;
  Symmetry symmetry;
  Scalars scalars;
  void* storage;

  // Of a factorization.
  Stability stability{};

  Symmetry of_factor = symmetry;  ///< In a sandwich, that of A.
  const Pages* pages = nullptr;   ///< Those of the storage, to be pinned for devices.
  Solving solving{};
  Skipping* skipping = nullptr;  ///< Null if all terms count.

  std::size_t bytes(Offset size) const { return size * bytes_of(scalars); }
  /// A solve sends the rows of one supernode, whose pivot block is a tile.
  std::size_t largest_message() const {
    const Offset tile = layout.largest_message();
    return bytes(std::max(tile, static_cast<Offset>(std::sqrt(tile)) * solving.columns));
  }
};

}  // namespace starinv
