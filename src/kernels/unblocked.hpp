// LDLᴴ, or with two sides LDU, of a tiny block, without exchanges. The order may be a run-time or a
// compile-time number, and the block a Dense or an array.
#pragma once

#include "kernels/dense.hpp"

namespace starinv {

inline constexpr Index largest_unblocked = 8;

/// Bounds |l|² |d|, in units of the block's largest diagonal entry. No definite block comes near
/// it.
inline constexpr double growth_limit = 4;

/// The strict lower triangle holds a unit L, and then L⁻¹.
template <class Block, class Order>
void invert_strict_lower(Block a, Order order) {
  for (Index i = 1; i < order; ++i) {
    for (Index k = 0; k < i; ++k) {
      const auto l = a[i][k];
      for (Index j = 0; j < k; ++j) a[i][j] -= times(l, a[k][j]);
      a[i][k] = -l;
    }
  }
}

template <class T, int Sides>
struct Unblocked {
  bool hermitian;
  double null;
  double most;  ///< Bound on |l|² |d|.

  /// Leaves L⁻¹ in each side's strict lower triangle and D⁻¹ in `inverse_d`. Gives up on a null
  /// pivot or on growth.
  template <class Block, class Order>
  bool factor(BySide<Block> a, Order order, T* inverse_d) const {
    T column[Sides][largest_unblocked];
    bool stable = true;
    for (Index k = 0; k < order; ++k) {
      const T d = hermitian ? std::real(a[0][k][k]) : a[0][k][k];
      if (!(magnitude(d) > null)) return false;
      inverse_d[k] = is_complex<T> ? conjugate(d) / std::norm(d) : 1 / std::real(d);
      for (Index i = k + 1; i < order; ++i) {
        for (int s = 0; s < Sides; ++s) column[s][i] = conjugate_if(hermitian, a[s][i][k]);
        for (int s = 0; s < Sides; ++s) {
          const T l = a[s][i][k] = times(a[s][i][k], inverse_d[k]);
          stable &= !(magnitude(l) * magnitude(column[s][i]) > most);
          for (Index j = k + 1; j <= i; ++j) a[s][i][j] -= times(l, column[Sides - 1 - s][j]);
        }
      }
    }
    for (int s = 0; s < Sides; ++s) invert_strict_lower(a[s], order);
    return stable;
  }
};

}  // namespace starinv
