#pragma once

#include "state/blocks.hpp"

namespace starinv {

struct Determinant {
  double log_abs = 0;
  Complex phase = 1;
  std::optional<Inertia> inertia;
  double smallest_pivot = 0;      ///< In the scaled matrix.
  double largest_multiplier = 0;  ///< 0 if all are harmless, or if they are not known.
  Index multipliers = 0;
  double gram_log_abs = 0;  ///< Of C Cᴴ, for the constraints C.

  /// That of Nᴴ A N, for an orthonormal basis N of the null space of the constraints.
  Determinant constrained() const {
    Determinant rest{log_abs - gram_log_abs, multipliers % 2 == 0 ? phase : -phase, inertia};
    if (rest.inertia)
      rest.inertia = {inertia->positive - multipliers, inertia->negative - multipliers};
    return rest;
  }

  bool definite() const { return inertia && (inertia->positive == 0 || inertia->negative == 0); }
};

/// What a Factorization holds.
template <class T>
struct detail::FactorState : Blocks<T> {
  bool consumed = false;  ///< The storage has gone to an inverse.
  Determinant determinant{};
  FactorStatistics statistics{};
};

using detail::FactorState;

/// Matrices of one analysis and one symmetry, whose tasks overlap. The times and counts of a shared
/// run go to the first.
template <class T>
using Batch = std::vector<std::shared_ptr<FactorState<T>>>;

}  // namespace starinv
