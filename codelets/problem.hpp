#pragma once

#include "kernels/pivot.hpp"
#include "layout/layout.hpp"

namespace starinv {

/// What all tasks of one factorization or inversion share on a rank.
struct Problem {
  const Layout& layout;
  Symmetry symmetry;
  Scalars scalars;
  void* storage;

  // Of a factorization.
  Stability stability{};
  std::span<const char>
      kept{};  ///< By supernode: an earlier attempt has factored it. May be empty.

  Symmetry of_factor = symmetry;  ///< In a sandwich, that of A.
  const Pages* pages = nullptr;   ///< Those of the storage, to be pinned for devices.

  std::size_t bytes(Offset size) const { return size * bytes_of(scalars); }
  std::size_t largest_message() const { return bytes(layout.largest_message()); }
};

}  // namespace starinv
